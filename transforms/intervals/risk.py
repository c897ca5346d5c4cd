"""The probability that an instrument is out of tolerance between its verifications.

Each row has the `number` of the group whose fit serves it.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.intervals.batches import Assessed, evaluate
from metrospan.transforms.intervals.estimates import Modelled
from metrospan.transforms.intervals.long_run import mean_share_out_of_tolerance
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.reach import horizon_days
from metrospan.transforms.jets import Jet


def present_risk(rows: pl.DataFrame, assessed: Sequence[Assessed], policy: Policy) -> pl.Series:
    """After `elapsed_days`, for an instrument that was in tolerance at `age_days`."""
    age, elapsed = (rows[column].to_numpy().astype(float) for column in ("age_days", "elapsed_days"))

    def risk(modelled: Modelled, groups: Integers, at: Integers) -> Floats:
        with np.errstate(invalid="ignore"):
            gained = _hazard(modelled, age[at] + elapsed[at], groups) - _hazard(modelled, age[at], groups)
        return np.where(elapsed[at] <= horizon_days(modelled.evidence, policy)[groups], -np.expm1(-gained), np.nan)

    return pl.Series(evaluate(assessed, rows["number"].to_numpy(), risk), nan_to_null=True)


def mean_risk(rows: pl.DataFrame, interval: str, assessed: Sequence[Assessed], policy: Policy) -> pl.Series:
    """On an average day in the long run, at the days in the column `interval` and the row's `adjusted_share`."""
    wanted = rows.select("number", adjusted=pl.col("adjusted_share"), days=pl.col(interval).cast(pl.Float64))
    distinct = wanted.drop_nulls("days").unique(maintain_order=True)
    days, own = distinct["days"].to_numpy(), distinct["adjusted"].to_numpy()

    def mean(modelled: Modelled, groups: Integers, at: Integers) -> Floats:
        shares = mean_share_out_of_tolerance(
            lambda ages, positions: Jet(_hazard(modelled, ages, groups[positions])),
            days[at],
            np.where(np.isnan(own[at]), modelled.evidence.adjusted_share[groups], own[at]),
            policy.service_life_days,
        )
        return np.where(days[at] <= horizon_days(modelled.evidence, policy)[groups], shares, np.nan)

    found = distinct.with_columns(risk=evaluate(assessed, distinct["number"].to_numpy(), mean)).fill_nan(None)
    return wanted.join(found, on=wanted.columns, how="left", nulls_equal=True, maintain_order="left")["risk"]


def _hazard(modelled: Modelled, ages: Floats, groups: Integers) -> Floats:
    """Short of the spans seen, it rises no sooner than at a constant rate: some families start far from R = 1."""
    shortest = modelled.evidence.shortest_days[groups]
    steady = modelled.model.hazard(np.maximum(ages, shortest), groups) * np.minimum(ages / shortest, 1)
    return np.minimum(modelled.model.hazard(np.maximum(ages, 1), groups), steady)
