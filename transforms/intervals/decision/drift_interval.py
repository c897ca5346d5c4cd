"""Compares the interval from drift with the one from passes and failures. The shorter governs.

A trend sees trouble before the first failure, but it is blind to sudden failures, so it can shorten an interval or hold
one back, and never lengthen one.
"""

import polars as pl

from metrospan.transforms.hierarchy import GROUP_KEY
from metrospan.transforms.intervals.constants import FEWEST_MEASURED
from metrospan.transforms.ladder import ROUNDING
from metrospan.transforms.policy import Policy

_COLUMNS = {
    **dict.fromkeys(("drift_days", "drift_upper_days", "unadjusted_life_days", "drift_covered_days"), pl.Float64()),
    "drift_point": pl.String(),
    **dict.fromkeys(("has_trend", "is_margin_missed"), pl.Boolean()),
}


def with_drift(groups: pl.DataFrame, trends: pl.DataFrame | None) -> pl.DataFrame:
    """Add each group's drift interval at its worst point, and the longest step that drift allows it to rise to."""
    if trends is None:
        groups = groups.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in _COLUMNS.items())
    else:
        evidence = _evidence(groups.drop_nulls("current_days"), trends.filter(pl.col("level") != "serial"))
        groups = groups.join(evidence, on="group", how="left", maintain_order="left")
    # The drift interval counts from an adjustment, and instruments that went without one have used some of it.
    allowed = pl.min_horizontal("drift_days", "unadjusted_life_days")
    return groups.with_columns(drift_allowed_days=pl.when("is_margin_missed").then(0).otherwise(allowed))


def drift_finding(policy: Policy) -> pl.Expr:
    """What drift has done to the decision, as a code."""
    drift, current, proposed = pl.col("drift_days"), pl.col("current_days"), pl.col("pass_fail_days")
    governs, is_shorter = pl.col("recommended_days") < proposed, pl.col("recommended_days") < current
    findings = {
        "shown_only": pl.lit(not policy.drift_governs),
        "drift_far_too_fast": governs & is_shorter & (pl.col("recommended_days") > drift * ROUNDING),
        "drift_too_fast": governs & is_shorter,
        "margin_bars_step": governs & pl.col("is_margin_missed"),
        "drift_bars_step": governs & (drift * ROUNDING < proposed),
        "age_bars_step": governs,
        "margin_not_met": pl.col("is_margin_missed"),
        "not_proven_shorter": (drift * ROUNDING < proposed) & (proposed >= current),
        "no_shorter": drift.is_not_null() | (pl.col("drift_covered_days") * policy.extrapolation_limit >= proposed),
        "cannot_tell": pl.lit(True),
    }
    return pl.when("has_trend").then(pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in findings.items()))


def _evidence(groups: pl.DataFrame, trends: pl.DataFrame) -> pl.DataFrame:
    """Each group's worst point. A region with too few measured instruments takes that of all regions."""
    named = groups.select("group", *GROUP_KEY, fewest=pl.col("n_instruments").clip(upper_bound=FEWEST_MEASURED))
    is_regional, status = pl.col("region").is_not_null(), pl.col("status")
    candidates = pl.concat(
        [
            named.join(trends, on=GROUP_KEY, nulls_equal=True).with_columns(is_own=True),
            named.filter(is_regional)
            .join(trends.filter(~is_regional).drop("region"), on=GROUP_KEY[1:])
            .with_columns(is_own=False, fewest=pl.lit(FEWEST_MEASURED, named.schema["fewest"])),
        ]
    )
    is_usable = (pl.col("n_instruments") >= pl.col("fewest")) & ~status.is_in(["too_few_visits", "no_limit"])
    usable = candidates.filter(is_usable).filter(pl.col("is_own") == pl.col("is_own").any().over("group", "point"))
    worst = (
        usable.sort("interval_days", status != "margin_not_met", "point", nulls_last=True)
        .group_by("group")
        .agg(
            pl.col("unadjusted_life_days").min(),
            drift_upper_days=pl.col("upper_days").min(),
            drift_days=pl.col("interval_days").first(),
            drift_point=pl.col("point").filter(status != "beyond_data").first(),
            is_margin_missed=(status == "margin_not_met").any(),
            drift_covered_days=pl.col("covered_days").min(),
        )
    )
    return candidates.select("group", has_trend=True).unique().join(worst, on="group", how="left")
