"""The latest scores and values of a campaign's units, which each round updates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.sampling.design import Parameter


def as_date(day: float) -> date:
    return date(1970, 1, 1) + timedelta(days=int(day))


@dataclass(frozen=True)
class UnitStates:
    """One row for each unit, in the order of `units`. NaN stands for what is not known yet."""

    units: pl.Series
    indices: pl.Series
    parameters: Sequence[Parameter]
    scores: Floats
    values: Floats
    days: Floats  # of each value, since 1970
    is_predicted: Flags
    is_retired: Flags

    @classmethod
    def unknown(cls, units: pl.Series, indices: pl.Series, parameters: Sequence[Parameter]) -> "UnitStates":
        scores, values, days = (np.full((len(units), len(of)), np.nan) for of in (indices, parameters, parameters))
        return cls(
            units, indices, parameters, scores, values, days, np.zeros(values.shape, bool), np.zeros(len(units), bool)
        )

    @property
    def is_active(self) -> Flags:
        return np.asarray(~np.isnan(self.values).any(axis=1) & ~self.is_retired)

    @property
    def margins(self) -> Floats:
        return self._margins_of(self.values)

    def _margins_of(self, values: Floats) -> Floats:
        return np.column_stack([limits.margins(values[:, at]) for at, limits in enumerate(self.parameters)])

    def rows_of(self, units: pl.Series | Sequence[str]) -> Integers:
        """The row of each unit, or -1 for one that is not known."""
        return _positions(pl.Series(units, dtype=pl.String), self.units)

    def take_scores(self, scores: pl.DataFrame) -> None:
        self.scores[self.rows_of(scores["unit"]), _positions(scores["index"], self.indices)] = scores["score"]

    def measured(self, tests: pl.DataFrame) -> tuple[Floats, Floats]:
        """The values and days of one round's tests, laid out as `values` and `days` are."""
        names = pl.Series([parameter.name for parameter in self.parameters])
        cells = self.rows_of(tests["unit"]), _positions(tests["parameter"], names)
        values, days = np.full((2, *self.values.shape), np.nan)
        values[cells], days[cells] = tests["value"], tests["tested_on"].cast(pl.Int32)
        return values, days

    def repaired(self, tests: pl.DataFrame, measured: Floats) -> Flags:
        """The units that the tests say were repaired, and those that were measured as failed and now are sound."""
        is_sound = self._margins_of(measured) > 0
        is_repaired = np.asarray((is_sound & (self.margins <= 0) & ~self.is_predicted).any(axis=1))
        is_repaired[self.rows_of(tests.filter("is_repaired")["unit"])] = True
        return is_repaired

    def ranked(self) -> Integers:
        """The active units in the order that decides ties: the least typical first, and then the worst.

        Names decide only between units that are alike in every score and value.
        """
        rows = np.flatnonzero(self.is_active)
        scores, margins = self.scores[rows], self.margins[rows]
        relative = np.column_stack([margins, self.values[rows]]) / np.tile(np.abs(margins).max(axis=0) + 1e-300, 2)
        oddness = ((scores - scores.mean(axis=0)) ** 2).sum(axis=1)
        keys = np.column_stack([-oddness, scores.sum(axis=1), scores, relative, self.days[rows]]).round(7)
        return pl.DataFrame(keys, orient="row").with_columns(row=rows).sort(pl.all())["row"].to_numpy()


def _positions(names: pl.Series, among: pl.Series) -> Integers:
    known = among.to_frame("name").with_row_index("position")
    found = names.to_frame("name").join(known, on="name", how="left", maintain_order="left")["position"]
    return found.cast(pl.Int64).fill_null(-1).to_numpy()
