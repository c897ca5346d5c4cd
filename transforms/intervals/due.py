"""What the decisions mean for each instrument, and for the work and the risk of each group."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.grouping import is_in_service
from metrospan.transforms.intervals.batches import Assessed, evaluate
from metrospan.transforms.intervals.estimates import Modelled
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.reach import horizon_days

_DAYS_PER_YEAR = 365.25


def schedule(
    assignments: pl.DataFrame, decisions: pl.DataFrame, assessed: Sequence[Assessed], as_of: date, policy: Policy
) -> pl.DataFrame:
    """A row for each instrument, where it was verified last.

    `assignments` have their `finest` group, and `decisions` the number of the group whose fit gives its risk,
    as `risk_group`.
    """
    assigned, recommended, current = pl.col("assigned_days"), pl.col("group_days"), pl.col("current_days")
    # An instrument on a shorter interval than its group has some reason of its own.
    is_held_short = assigned < current * (1 - policy.near_tolerance)
    is_unchanged = (recommended == current) & (assigned <= current * (1 + policy.near_tolerance))
    days = (
        pl.when(pl.col("reason_code") == "override")
        .then(recommended)
        .when(is_unchanged)
        .then(assigned)
        .when(is_held_short)
        .then(pl.min_horizontal(assigned, recommended))
        .otherwise(recommended)
    )
    columns = ("group", "current_days", "reason_code", "risk_group", "estimate_status")
    rows = (
        assignments.with_columns(is_in_service=is_in_service("finest").fill_null(True))
        .filter("is_latest_region")
        .join(decisions.select(*columns, group_days="recommended_days"), left_on="finest", right_on="group")
        .with_columns(
            recommended_days=pl.when(days.is_not_null()).then(pl.min_horizontal(days, "max_days")).cast(pl.Int32),
            elapsed_days=(pl.lit(as_of) - pl.col("last_verified_on")).dt.total_days(),
        )
    )
    numbers = rows["risk_group"].cast(pl.Int64).fill_null(-1).to_numpy()
    age, elapsed = (rows[column].to_numpy().astype(float) for column in ("age_days", "elapsed_days"))

    def risk(modelled: Modelled, groups: Integers, at: Integers) -> Floats:
        failing = modelled.model.failing(age[at], age[at] + np.maximum(elapsed[at], 1), groups) * (elapsed[at] > 0)
        return np.where(elapsed[at] <= horizon_days(modelled.evidence, policy)[groups], failing, np.nan)

    return rows.with_columns(
        due_on=pl.col("last_verified_on") + pl.duration(days="recommended_days"),
        assigned_due_on=pl.col("last_verified_on") + pl.duration(days="assigned_days"),
        risk_now=pl.Series(evaluate(assessed, numbers, risk), nan_to_null=True),
        mean_risk_assigned=_mean_risk(assessed, numbers, rows["assigned_days"], policy),
        mean_risk_recommended=_mean_risk(assessed, numbers, rows["recommended_days"], policy),
    ).with_columns(
        is_overdue=pl.col("assigned_due_on") < as_of,
        risk_status=pl.when(pl.col("risk_group").is_null())
        .then("estimate_status")
        .when(pl.col("risk_now").is_null())
        .then(pl.lit("beyond_data"))
        .when(pl.col("risk_group") != pl.col("finest"))
        .then(pl.lit("borrowed"))
        .otherwise(pl.lit("ok")),
    )


def workload(due: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Sums over each group's instruments in service. A pool's are those of the decisions that govern its parts."""
    is_assessed = pl.col("mean_risk_assigned").is_not_null() & pl.col("mean_risk_recommended").is_not_null()
    has_intervals = pl.col("assigned_days").is_not_null()
    by_cell = (
        due.filter("is_in_service")
        .group_by("cell")
        .agg(
            n_in_service=pl.len(),
            n_overdue=pl.col("is_overdue").sum(),
            n_scheduled=has_intervals.sum(),
            verifications_per_year_now=(_DAYS_PER_YEAR / pl.col("assigned_days")).sum(),
            verifications_per_year_recommended=(_DAYS_PER_YEAR / pl.col("recommended_days"))
            .filter(has_intervals)
            .sum(),
            n_assessed=is_assessed.sum(),
            out_of_tolerance_now=pl.col("mean_risk_assigned").filter(is_assessed).sum(),
            out_of_tolerance_recommended=pl.col("mean_risk_recommended").filter(is_assessed).sum(),
        )
    )
    sums = members.join(by_cell, on="cell", how="left", maintain_order="left").drop("cell").group_by("group").sum()
    return sums.with_columns(
        pl.when(pl.col("n_scheduled") > 0).then(pl.col("^verifications_per_year_.*$")),
        pl.when(pl.col("n_assessed") > 0).then(pl.col("^out_of_tolerance_.*$")),
    )


def _mean_risk(assessed: Sequence[Assessed], numbers: Integers, days: pl.Series, policy: Policy) -> pl.Series:
    """The long-run probability of being out of tolerance on an average day, at these intervals."""
    wanted = pl.DataFrame({"number": numbers, "days": days.cast(pl.Float64)})
    distinct = wanted.drop_nulls().unique()
    intervals = distinct["days"].to_numpy()

    def mean(modelled: Modelled, groups: Integers, at: Integers) -> Floats:
        is_stated = intervals[at] <= horizon_days(modelled.evidence, policy)[groups]
        return np.where(is_stated, modelled.curve.mean_out_of_tolerance(intervals[at], groups), np.nan)

    found = distinct.with_columns(risk=evaluate(assessed, distinct["number"].to_numpy(), mean)).fill_nan(None)
    return wanted.join(found, on=["number", "days"], how="left", maintain_order="left")["risk"]
