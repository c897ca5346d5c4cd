"""Each group's selected fit as a table, so that a task can return it and it can be cached."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.fit.families import FAMILIES
from metrospan.transforms.intervals.fit.family_fit import Curves
from metrospan.transforms.intervals.methods.estimates import Modelled
from metrospan.transforms.intervals.methods.s2_s3 import by_family
from metrospan.transforms.numerics.arrays import Floats, Integers

_PARAMETERS = tuple(f"parameter_{number}" for number in range(max(family.size for family in FAMILIES)))


def selected_fit_rows(modelled: Modelled) -> pl.DataFrame:
    """A row for each group, with all that later steps need of its fit. `family` is a position in `FAMILIES`, or -1."""
    model, summary = modelled.model, modelled.summary
    parameters = np.full((len(_PARAMETERS), len(model.selected)), np.nan)
    for row, fit in enumerate(model.fits):
        np.copyto(parameters[: fit.family.size], fit.scaled, where=model.selected == row)
    columns = {
        "family": model.selected,
        "unit_days": summary.mean_age_days,
        **dict(zip(_PARAMETERS, parameters, strict=True)),
        "rate_per_day": summary.rate_per_day,
    }
    return pl.DataFrame(columns).with_row_index("group")


class SelectedFits:
    """The curves in a table from `selected_fit_rows`. A group's number is the position of its row."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._family, self._rate = rows["family"].to_numpy(), rows["rate_per_day"].to_numpy()
        parameters = np.stack([rows[name].to_numpy() for name in _PARAMETERS])
        self._curves = [Curves(family, rows["unit_days"].to_numpy(), parameters[: family.size]) for family in FAMILIES]

    def expected_failing(self, start_days: Floats, end_days: Floats, groups: Integers) -> Floats:
        """The probability of failing between two ages, by the group's fit or else at a constant rate."""
        failing = by_family(
            self._curves,
            self._family[groups],
            lambda fit, at: fit.failing(start_days[at], end_days[at], groups[at]).value,
        )
        return or_constant_rate(failing, self._rate[groups], end_days - start_days)


def or_constant_rate(failing: Floats, rate_per_day: Floats, days: Floats) -> Floats:
    """`failing`, with its gaps filled in at a constant failure rate, which still allows for the spans' lengths."""
    return np.where(np.isnan(failing), -np.expm1(-rate_per_day * days), failing)
