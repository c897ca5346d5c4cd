"""Simulated sampling campaigns: units whose true values are known, inspected as their plans say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.intake.campaigns.tables import SCHEMAS
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.sampling.campaign import Outcome, analyse_campaign
from metrospan.transforms.sampling.design import Design, Records


@dataclass(frozen=True)
class Ageing:
    """One parameter of every unit: it moves from `starts` at `rates` a year, by the `power` of time."""

    starts: Floats
    rates: Floats
    noise: float = 0.0
    power: float = 1.0

    def after(self, days: float) -> Floats:
        return np.asarray(self.starts + self.rates * (days / 365) ** self.power)


@dataclass(frozen=True)
class SimulatedUnits:
    names: pl.Series
    parameters: Mapping[str, Ageing]
    baseline_on: date

    def test(self, number: int, units: Sequence[str], day: date, rng: np.random.Generator) -> pl.DataFrame:
        """Rows of tests.csv."""
        is_tested = self.names.is_in(units)
        return pl.concat(
            pl.DataFrame({"unit": self.names, "value": values.round(6)})
            .filter(is_tested)
            .select(pl.lit(number).alias("round"), "unit", date=day, parameter=pl.lit(name), value="value")
            for name, ageing in self.parameters.items()
            for values in [rng.normal(ageing.after((day - self.baseline_on).days), ageing.noise)]
        )


def play_rounds(
    design: Design,
    tables: Mapping[str, pl.DataFrame],
    units: SimulatedUnits,
    first_days: int,
    n_rounds: int,
    rng: np.random.Generator,
) -> tuple[pl.DataFrame, Outcome]:
    """The tests of the baseline and `n_rounds`, each on the day that it is due, and their analysis.

    `tables` has the `scores` or the `conditions` of round 0.
    """
    scores, conditions, _, divisions = (_as_read(kind, tables.get(kind, pl.DataFrame())) for kind in SCHEMAS)
    records = Records(scores, conditions, pl.DataFrame(), divisions)
    tests = units.test(0, units.names.to_list(), units.baseline_on, rng)
    for number in range(1, n_rounds + 2):
        read = _as_read("tests", tests.rename({"date": "tested_on"}).with_columns(is_repaired=False))
        outcome = analyse_campaign(design, replace(records, tests=read), date.max)
        if number <= n_rounds:
            plan = outcome.new_plans[-1]
            day = plan.due_on or units.baseline_on + timedelta(days=first_days)
            tests = pl.concat([tests, units.test(number, plan.sampled, day, rng)])
    return tests, outcome


def _as_read(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=SCHEMAS[kind]), rows], how="diagonal_relaxed").cast(pl.Schema(SCHEMAS[kind]))
