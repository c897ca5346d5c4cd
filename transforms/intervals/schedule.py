"""Each instrument's due date and risk, and each group's workload, as they follow from the decisions."""

from datetime import date

import numpy as np
import polars as pl

from metrospan.transforms.hierarchy import is_in_service
from metrospan.transforms.intervals.constants import FEWEST_OWN_FAILURES
from metrospan.transforms.intervals.decision.steps import candidate_steps
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.intervals.risk import Risks, ratio_quantile
from metrospan.transforms.ladder import DAYS_PER_YEAR, ROUNDING, SAME_STEP, is_about
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy

_OF_INSTRUMENT = (
    *("instrument_id", "serial", "region", "cell", "finest", "last_verified_on", "last_result", "age_days"),
    *("assigned_days", "max_days", "service_status", "n_failures", "rate_ratio", "ratio_shape", "tried_longer_days"),
)
_OF_GROUP = (
    *("current_days", "decision", "reason_code", "estimate_days", "estimate_status", "is_leaning", "withheld_for"),
    *("decide_by", "reliability_target"),
)


def schedule(
    instruments: pl.DataFrame, decisions: pl.DataFrame, fit: PooledFit, as_of: date, policy: Policy
) -> pl.DataFrame:
    """The rows of `results.due`: one for each instrument, in the region where it was verified last.

    `instruments` are the assignments, with their `finest` group and their own records.
    """
    governing = decisions.select(
        "group",
        *_OF_GROUP,
        group_days="recommended_days",
        left_shorter_days="tried_shorter_days",
        left_longer_days="tried_longer_days",
        is_ordered=(pl.col("reason_code") == "override")
        | (pl.col("governing_days") == pl.col("recommended_days")).fill_null(False),
    )
    days, has_left = _own_days(policy), pl.col("service_status").is_in(["retired", "failed"]).fill_null(False)
    rows = (
        instruments.select(*_OF_INSTRUMENT, "is_latest_region", is_in_service=is_in_service("region").fill_null(True))
        .filter("is_latest_region")
        .join(governing, left_on="finest", right_on="group", maintain_order="left")
        .with_columns(
            recommended_days=pl.when(days.is_not_null()).then(pl.min_horizontal(days, "max_days")),
            elapsed_days=(pl.lit(as_of) - pl.col("last_verified_on")).dt.total_days(),
        )
    )
    rows = _shorten_the_worse(rows, fit, policy).cast({"recommended_days": pl.Int32})
    risks = Risks(rows, decisions, fit)
    return (
        rows.with_columns(
            due_on=pl.col("last_verified_on") + pl.duration(days="recommended_days"),
            assigned_due_on=pl.col("last_verified_on") + pl.duration(days="assigned_days"),
            **risks.present(),
            mean_risk_assigned=risks.mean("assigned_days"),
            mean_risk_recommended=risks.mean("recommended_days"),
        )
        .with_columns(pl.when(~has_left).then(pl.col("due_on", "assigned_due_on", "^risk_now.*$", "^mean_risk_.*$")))
        .with_columns(
            pl.when(pl.col("withheld_for").is_null()).then("rate_ratio"),
            is_overdue=(pl.col("assigned_due_on") < as_of) & ~has_left,
            service_status=pl.col("service_status").fill_null(
                pl.when("is_in_service").then(pl.lit("in_service")).otherwise(pl.lit("presumed_retired"))
            ),
            risk_status=pl.when(has_left)
            .then(pl.lit("out_of_service"))
            .when(pl.col("estimate_status").is_in(["no_spans", "rows_lost"]))
            .then("estimate_status")
            .when(pl.col("risk_now").is_null())
            .then(pl.lit("beyond_data"))
            .when("is_leaning")
            .then(pl.lit("borrowed"))
            .otherwise(pl.lit("ok")),
        )
        .drop(governing.columns[1:])
    )


def _shorten_the_worse(rows: pl.DataFrame, fit: PooledFit, policy: Policy) -> pl.DataFrame:
    """Give an instrument that is plainly worse than its group the longest step at which it meets the target.

    It is plainly worse if the lower limit of its ratio, at the level at which a group is shortened, is over 1 and takes
    it under the target. It is then not lengthened either.
    """
    is_free = ~pl.col("is_ordered") & (pl.col("decide_by") == "pooled") & pl.col("withheld_for").is_null()
    worse = rows.with_row_index("row").filter(
        is_free, pl.col("n_failures") >= FEWEST_OWN_FAILURES, pl.col("rate_ratio") > 1
    )
    worse = worse.drop_nulls("recommended_days")
    lower = worse["rate_ratio"].to_numpy() * ratio_quantile(worse["ratio_shape"].to_numpy(), policy.significance / 2)
    worse = worse.with_columns(lower=lower).filter(pl.col("lower") > 1)
    rows, allowed = rows.with_columns(has_own_interval=False), 1 - pl.col("reliability_target")
    if worse.is_empty():
        return rows
    start = worse.select(pl.min_horizontal("assigned_days", "recommended_days")).to_series().to_numpy().astype(float)
    steps = candidate_steps(start, np.full(len(start), np.nan), policy)
    steps = pl.concat(
        [steps, worse.select(group=pl.int_range(pl.len(), dtype=pl.UInt32), step_days="recommended_days")]
    )
    steps = steps.hstack(worse[steps["group"]].with_columns(start=start[steps["group"].to_numpy()]))
    distinct = steps.select("finest", "step_days").unique(maintain_order=True)
    failing = 1 - fit.shares(distinct["finest"].to_numpy(), distinct["step_days"].to_numpy()).expected
    step, is_given = pl.col("step_days"), pl.col("step_days") == pl.col("recommended_days")
    is_open = (step <= pl.col("start")) & (step >= pl.col("assigned_days") * policy.min_factor / ROUNDING)
    chosen = (
        steps.join(distinct.with_columns(failing=failing), on=["finest", "step_days"])
        .filter((is_given & (pl.col("failing") * pl.col("lower") > allowed)).any().over("row"), is_open)
        .group_by("row")
        .agg(
            given=pl.col("recommended_days").first(),
            recommended_days=pl.coalesce(
                step.filter(pl.col("failing") * pl.col("rate_ratio") <= allowed).max(), step.min()
            ),
        )
        .filter(pl.col("recommended_days") < pl.col("given"))
        .select("row", "recommended_days", has_own_interval=True)
    )
    return rows.with_row_index("row").update(chosen, on="row").drop("row")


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
    It rejoins the group if it only lags behind the group's last change. Only an override raises it by more than twice.
    """
    assigned, recommended = pl.col("assigned_days"), pl.col("group_days")
    is_too_long = (assigned > recommended * (1 + policy.near_tolerance)) & (assigned > pl.col("estimate_days"))
    # One that has been on a longer interval was cut for a reason.
    is_behind = is_about(assigned, pl.col("left_shorter_days")) & pl.col("tried_longer_days").is_null()
    is_lagging = (is_behind | is_about(assigned, pl.col("left_longer_days"))) & pl.col("withheld_for").is_null()
    most = assigned * policy.max_factor
    joined = pl.when(recommended > most * ROUNDING).then(most).otherwise(recommended)
    return (
        pl.when((pl.col("reason_code") == "override") | assigned.is_null() | is_too_long)
        .then(recommended)
        .when("is_ordered")
        .then(joined)
        .when(pl.col("decision") == "shorten")
        .then(pl.min_horizontal(assigned, recommended))
        .when(is_lagging & ~is_about(assigned, recommended))
        .then(joined)
        .when((pl.col("decision") == "lengthen") & (assigned >= pl.col("current_days") * (1 - SAME_STEP)))
        .then(pl.max_horizontal(assigned, recommended))
        .otherwise(assigned)
    )
