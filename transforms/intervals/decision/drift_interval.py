"""Compares the interval from drift with the one from passes and failures. The shorter governs.

A trend sees trouble before the first failure, but it is blind to sudden failures, so it can shorten an interval or hold
one back, and never lengthen one.
"""

import polars as pl

from metrospan.transforms.hierarchy import GROUP_KEY
from metrospan.transforms.intervals.decision.revisions import revise
from metrospan.transforms.ladder import ROUNDING, step_down
from metrospan.transforms.policy import Policy

DRIFT_COLUMNS = {"drift_days": pl.Float64(), "drift_point": pl.String(), "drift_finding": pl.String()}
# The smallest lot of Efremov, 5.4.2.
_FEWEST_INSTRUMENTS = 3
_GOVERNING = ("drift_far_too_fast", "drift_too_fast", "drift_bars_step", "age_bars_step", "margin_bars_step")


def weigh_drift(decisions: pl.DataFrame, groups: pl.DataFrame, trends: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Fill the `DRIFT_COLUMNS`, and revise the decisions that drift governs."""
    evidence = _evidence(groups, trends.filter(pl.col("level") != "serial"))
    rows = decisions.drop(*DRIFT_COLUMNS).join(evidence, on="group").drop_nulls("current_days")
    if rows.is_empty():
        return decisions
    drift, current, proposed = pl.col("drift_days"), pl.col("current_days"), pl.col("recommended_days")
    shorter = step_down(
        rows["drift_days"].to_numpy(), rows["current_days"].to_numpy(), policy.ladder_days, policy.min_factor
    )
    is_too_fast = (pl.col("upper_days") * ROUNDING < current) & (pl.col("shorter_days") < proposed)
    # The drift interval counts from an adjustment, and instruments that went without one have used some of it.
    life = pl.col("unadjusted_life_days")
    allowed = pl.min_horizontal(drift, life)
    steps = (pl.when(step <= allowed * ROUNDING).then(step) for step in policy.ladder_days)
    finding = (
        pl.when(pl.lit(not policy.drift_governs))
        .then(pl.lit("shown_only"))
        .when(is_too_fast & (pl.col("shorter_days") > drift * ROUNDING))
        .then(pl.lit("drift_far_too_fast"))
        .when(is_too_fast)
        .then(pl.lit("drift_too_fast"))
        .when(pl.col("is_margin_missed") & (proposed > current))
        .then(pl.lit("margin_bars_step"))
        .when((drift * ROUNDING < proposed) & (proposed > current))
        .then(pl.lit("drift_bars_step"))
        .when((life * ROUNDING < proposed) & (proposed > current))
        .then(pl.lit("age_bars_step"))
        .when("is_margin_missed")
        .then(pl.lit("margin_not_met"))
        .when((drift * ROUNDING < proposed) & (proposed >= current))
        .then(pl.lit("not_proven_shorter"))
        .when(drift.is_not_null() | (pl.col("covered") * policy.extrapolation_limit >= proposed))
        .then(pl.lit("no_shorter"))
        .otherwise(pl.lit("cannot_tell"))
    )
    rows = rows.with_columns(shorter_days=shorter).with_columns(drift_finding=finding)
    code = pl.col("drift_finding")
    days = (
        pl.when(code.str.ends_with("too_fast"))
        .then("shorter_days")
        .when(code.is_in(["drift_bars_step", "age_bars_step"]))
        .then(pl.max_horizontal(current, *steps))
        .otherwise(current)
    )
    changes = rows.filter(code.is_in(_GOVERNING)).select(
        "group",
        recommended_days=days,
        reason_code=code,
        method=pl.lit("drift"),
        is_trial=pl.col("is_trial") & (days > current),
        is_step_limited=code == "drift_far_too_fast",
        recommended_share_lower=pl.when(days > current).then("recommended_share_lower"),
    )
    return revise(decisions.update(rows.select("group", *DRIFT_COLUMNS), on="group"), changes)


def _evidence(groups: pl.DataFrame, trends: pl.DataFrame) -> pl.DataFrame:
    """Each group's worst point. A region with too few measured instruments takes that of all regions."""
    named = groups.select("group", *GROUP_KEY, fewest=pl.col("n_instruments").clip(upper_bound=_FEWEST_INSTRUMENTS))
    is_regional, status = pl.col("region").is_not_null(), pl.col("status")
    candidates = pl.concat(
        [
            named.join(trends, on=GROUP_KEY, nulls_equal=True).with_columns(is_own=True),
            named.filter(is_regional)
            .join(trends.filter(~is_regional).drop("region"), on=GROUP_KEY[1:])
            .with_columns(is_own=False, fewest=pl.lit(_FEWEST_INSTRUMENTS, named.schema["fewest"])),
        ]
    )
    is_usable = (pl.col("n_instruments") >= pl.col("fewest")) & ~status.is_in(["too_few_visits", "no_limit"])
    usable = candidates.filter(is_usable).filter(pl.col("is_own") == pl.col("is_own").any().over("group", "point"))
    worst = (
        usable.sort("interval_days", status != "margin_not_met", "point", nulls_last=True)
        .group_by("group")
        .agg(
            pl.col("upper_days", "unadjusted_life_days").min(),
            drift_days=pl.col("interval_days").first(),
            drift_point=pl.col("point").filter(status != "beyond_data").first(),
            is_margin_missed=(status == "margin_not_met").any(),
            covered=pl.col("covered_days").min(),
        )
    )
    return candidates.select("group").unique().join(worst, on="group", how="left")
