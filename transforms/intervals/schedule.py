"""Each instrument's due date and risk, and each group's workload, as they follow from the decisions."""

from datetime import date

import polars as pl

from metrospan.transforms.hierarchy import is_in_service
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.intervals.risk import mean_risk, present_risk
from metrospan.transforms.ladder import DAYS_PER_YEAR, SAME_STEP
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy


def schedule(
    assignments: pl.DataFrame, decisions: pl.DataFrame, fits: SelectedFits, as_of: date, policy: Policy
) -> pl.DataFrame:
    """The rows of `results.due`: one for each instrument, in the region where it was verified last.

    `assignments` have their `finest` group. `decisions` have `risk_group`, the group whose fit gives the risks.
    """
    columns = ("group", "current_days", "decision", "reason_code", "estimate_days", "estimate_status")
    governing = decisions.select(*columns, "risk_group", "adjusted_share", group_days="recommended_days")
    days, has_left = _own_days(policy), pl.col("service_status").is_in(["retired", "failed"]).fill_null(False)
    rows = (
        assignments.with_columns(is_in_service=is_in_service("region").fill_null(True))
        .filter("is_latest_region")
        .join(governing, left_on="finest", right_on="group", maintain_order="left")
        .with_columns(
            recommended_days=pl.when(days.is_not_null()).then(pl.min_horizontal(days, "max_days")).cast(pl.Int32),
            elapsed_days=(pl.lit(as_of) - pl.col("last_verified_on")).dt.total_days(),
            number=pl.col("risk_group").cast(pl.Int64),
        )
    )
    return (
        rows.with_columns(
            due_on=pl.col("last_verified_on") + pl.duration(days="recommended_days"),
            assigned_due_on=pl.col("last_verified_on") + pl.duration(days="assigned_days"),
            risk_now=present_risk(rows, fits),
            mean_risk_assigned=mean_risk(rows, "assigned_days", fits, policy),
            mean_risk_recommended=mean_risk(rows, "recommended_days", fits, policy),
        )
        .with_columns(pl.when(~has_left).then(pl.col("due_on", "assigned_due_on", "risk_now", "^mean_risk_.*$")))
        .with_columns(
            is_overdue=(pl.col("assigned_due_on") < as_of) & ~has_left,
            service_status=pl.col("service_status").fill_null(
                pl.when("is_in_service").then(pl.lit("in_service")).otherwise(pl.lit("presumed_retired"))
            ),
            risk_status=pl.when(has_left)
            .then(pl.lit("out_of_service"))
            .when(pl.col("risk_group").is_null())
            .then("estimate_status")
            .when(pl.col("risk_now").is_null())
            .then(pl.lit("beyond_data"))
            .when(pl.col("risk_group") != pl.col("finest"))
            .then(pl.lit("borrowed"))
            .otherwise(pl.lit("ok")),
        )
        .drop(*columns[1:], "risk_group", "adjusted_share", "group_days", "elapsed_days", "number")
    )


def workload(due: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.workload`: sums over each group's instruments in service.

    Each instrument counts with the interval of its finest group, also in the sums of a pool.
    """
    is_assessed = pl.col("mean_risk_assigned").is_not_null() & pl.col("mean_risk_recommended").is_not_null()
    has_intervals = pl.col("assigned_days").is_not_null()
    by_cell = (
        due.filter("is_in_service")
        .group_by("cell")
        .agg(
            n_in_service=pl.len(),
            n_overdue=pl.col("is_overdue").sum(),
            n_scheduled=has_intervals.sum(),
            verifications_per_year_now=steady_sum(DAYS_PER_YEAR / pl.col("assigned_days")),
            verifications_per_year_recommended=steady_sum(
                (DAYS_PER_YEAR / pl.col("recommended_days")).filter(has_intervals)
            ),
            n_assessed=is_assessed.sum(),
            out_of_tolerance_now=steady_sum(pl.col("mean_risk_assigned").filter(is_assessed)),
            out_of_tolerance_recommended=steady_sum(pl.col("mean_risk_recommended").filter(is_assessed)),
        )
    )
    sums = (
        members.join(by_cell, on="cell", how="left", maintain_order="left")
        .drop("cell")
        .group_by("group")
        .agg(steady_sum(pl.all()))
    )
    return sums.with_columns(
        pl.when(pl.col("n_scheduled") > 0).then(pl.col("^verifications_per_year_.*$")),
        pl.when(pl.col("n_assessed") > 0).then(pl.col("^out_of_tolerance_.*$")),
    )


def _own_days(policy: Policy) -> pl.Expr:
    """An instrument's recommended interval.

    One that is on another interval than its group presumably has a reason, and keeps that interval where it is safe.
    """
    assigned, recommended = pl.col("assigned_days"), pl.col("group_days")
    is_too_long = (assigned > recommended * (1 + policy.near_tolerance)) & (assigned > pl.col("estimate_days"))
    return (
        pl.when((pl.col("reason_code") == "override") | assigned.is_null() | is_too_long)
        .then(recommended)
        .when(pl.col("decision") == "shorten")
        .then(pl.min_horizontal(assigned, recommended))
        .when((pl.col("decision") == "lengthen") & (assigned >= pl.col("current_days") * (1 - SAME_STEP)))
        .then(pl.max_horizontal(assigned, recommended))
        .otherwise(assigned)
    )
