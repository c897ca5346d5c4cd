"""Groups that hold others: what their parts can bear, and which of them governs (JJF 1139 draft, E.1)."""

import polars as pl

from metrospan.transforms.hierarchy import GROUP_KEY, POOLING_LEVELS, Hierarchy
from metrospan.transforms.intervals.decision.plain_counts import is_tried
from metrospan.transforms.ladder import ROUNDING, SAME_STEP
from metrospan.transforms.policy import Policy

MEMBERS_COLUMNS = ("members_days", "members_drift_days")


def with_members_days(
    groups: pl.DataFrame, decided: pl.DataFrame, hierarchy: Hierarchy, policy: Policy
) -> pl.DataFrame:
    """Fill `members_days`, the longest interval that every finest part of a pool can bear, and name the weakest.

    What their drift allows is `members_drift_days`.
    """
    parts = decided.filter(~pl.col("is_pooled"), pl.col("region").is_not_null()).select(
        "group", *_bearable(policy), n_held="n_instruments", limiting_region="region", limiting_group="group_name"
    )
    held = hierarchy.nesting.join(parts, on="group")
    # A pool that is all one part is judged on the same figures as that part.
    limits = (
        held.filter(pl.col("n_held") != groups["n_instruments"].gather(held["pool"]))
        .sort(pl.min_horizontal(MEMBERS_COLUMNS), "group", nulls_last=True)
        .group_by("pool")
        .agg(pl.col("limiting_region", "limiting_group").first(), pl.col(MEMBERS_COLUMNS).min())
    )
    return groups.drop(MEMBERS_COLUMNS).join(
        limits, left_on="group", right_on="pool", how="left", maintain_order="left"
    )


def _bearable(policy: Policy) -> tuple[pl.Expr, pl.Expr]:
    """The `MEMBERS_COLUMNS` of one group.

    It can bear no longer interval if it is shortened or gets no decision. Otherwise it can bear its override, or else
    at most the largest change, and no interval from which it would be shortened.
    """
    current, override = pl.col("current_days"), pl.col("override_days")
    by_results = pl.when(pl.col("decide_by") == "pooled").then("bearable_days").otherwise("pass_fail_days")
    is_stopped = (pl.col("recommended_days") < current) | pl.col("withheld_for").is_not_null()
    days = pl.coalesce(
        override, pl.when(is_stopped).then(0), pl.min_horizontal(by_results, current * policy.max_factor)
    )
    by_drift = pl.when(override.is_null() & policy.drift_governs).then("drift_allowed_days")
    return days.alias(MEMBERS_COLUMNS[0]), by_drift.alias(MEMBERS_COLUMNS[1])


def follow_pools(decided: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """Give each group the interval of the pool that governs it by `decide_at` and `regional_intervals`, if one does.

    A group that gets no decision follows none, and its own statutory maximum still holds. One that is on a shorter
    interval than its pool, and cannot bear the pool's, keeps its own decision.
    """
    if policy.regional_intervals and (decided["decide_at"] == POOLING_LEVELS[-1]).all():
        return decided.with_columns(
            *(pl.lit(None, pl.String).alias(f"governing_{key}") for key in ("region", "level", "group")),
            governing_days=pl.lit(None, pl.Float64),
        )
    wanted_depth = pl.col("decide_at").replace_strict({level: depth for depth, level in enumerate(POOLING_LEVELS)})
    is_in_scope = pl.col("region_pool").eq_missing(pl.col("region") if policy.regional_intervals else None)
    lent = ("recommended_days", "is_step_limited", "method")
    pools = decided.select(pl.col("group", *GROUP_KEY, "depth", "n_instruments", *lent).name.suffix("_pool"))
    followers = (
        decided.filter(pl.col("withheld_for").is_null())
        .drop("pool")
        .join(hierarchy.nesting, on="group")
        .join(pools.drop_nulls("recommended_days_pool"), left_on="pool", right_on="group_pool")
        .filter(is_in_scope, pl.col("depth_pool") >= pl.min_horizontal(wanted_depth, "depth"))
        .sort("depth_pool", "pool")
        .unique("group", keep="first")
    )
    days = pl.min_horizontal("recommended_days_pool", "max_days")
    # A pool of one part has nothing to add to that part's reason.
    is_same = (pl.col("n_instruments_pool") == pl.col("n_instruments")) & (days == pl.col("recommended_days"))
    longest = pl.max_horizontal(
        pl.col("current_days") * (1 + SAME_STEP), pl.min_horizontal(_bearable(policy)) * ROUNDING
    )
    changes = followers.filter(~is_same, (days <= longest).fill_null(True)).select(
        "group",
        recommended_days=days,
        reason_code=pl.lit("follows_pool"),
        is_trial=~is_tried(days),
        is_step_limited="is_step_limited_pool",
        method="method_pool",
    )
    governing = followers.select(
        "group",
        governing_region="region_pool",
        governing_level="level_pool",
        governing_group="group_name_pool",
        governing_days=days,
    )
    decided = decided.update(changes, on="group", include_nulls=True)
    return decided.join(governing, on="group", how="left", maintain_order="left")
