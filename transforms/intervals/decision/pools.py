"""Groups that hold others: what their parts can bear, and which of them governs (JJF 1139 draft, E.1)."""

import polars as pl

from metrospan.transforms.hierarchy import POOLING_LEVELS, Hierarchy
from metrospan.transforms.policy import Policy

MEMBERS_COLUMNS = ("members_days", "members_drift_days")


def with_members_days(
    groups: pl.DataFrame, decided: pl.DataFrame, hierarchy: Hierarchy, policy: Policy
) -> pl.DataFrame:
    """Fill `members_days`, the longest interval that every finest part of a pool can bear, and name the weakest.

    A part can bear none if it is shortened or gets no decision. Otherwise it can bear its override, at most the largest
    change, and no interval from which it would be shortened. What their drift allows is `members_drift_days`.
    """
    days, current, override = pl.col("recommended_days"), pl.col("current_days"), pl.col("override_days")
    bearable = pl.when(pl.col("decide_by") == "pooled").then("bearable_days").otherwise("pass_fail_days")
    is_stopped = (days < current) | pl.col("withheld_for").is_not_null()
    parts = decided.filter(~pl.col("is_pooled"), pl.col("region").is_not_null()).select(
        "group",
        n_held="n_instruments",
        limiting_region="region",
        limiting_group="group_name",
        members_days=pl.coalesce(
            override, pl.when(is_stopped).then(0), pl.min_horizontal(bearable, current * policy.max_factor)
        ),
        members_drift_days=pl.when(override.is_null() & policy.drift_governs).then("drift_allowed_days"),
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


def follow_pools(decided: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """Give each group the interval of the pool that governs it by `decide_at` and `regional_intervals`, if one does.

    A group that gets no decision follows none, and its own statutory maximum still holds.
    """
    if policy.regional_intervals and (decided["decide_at"] == POOLING_LEVELS[-1]).all():
        return decided.with_columns(
            pl.lit(None, pl.String).alias(f"governing_{key}") for key in ("region", "level", "group")
        )
    wanted_depth = pl.col("decide_at").replace_strict({level: depth for depth, level in enumerate(POOLING_LEVELS)})
    is_in_scope = pl.col("region_pool").eq_missing(pl.col("region") if policy.regional_intervals else None)
    pools = decided.select(
        pl.col(
            "group",
            "region",
            "level",
            "group_name",
            "depth",
            "n_instruments",
            "recommended_days",
            "is_trial",
            "is_step_limited",
            "method",
        ).name.suffix("_pool")
    )
    followers = (
        decided.filter(pl.col("withheld_for").is_null())
        .drop("pool")
        .join(hierarchy.nesting, on="group")
        .join(pools.drop_nulls("recommended_days_pool"), left_on="pool", right_on="group_pool")
        .filter(is_in_scope, pl.col("depth_pool") >= pl.min_horizontal(wanted_depth, "depth"))
        .sort("depth_pool", "pool")
        .unique("group", keep="first")
    )
    # A pool of one part has nothing to add to that part's reason.
    is_same = (pl.col("n_instruments_pool") == pl.col("n_instruments")) & (
        pl.col("recommended_days_pool") == pl.col("recommended_days")
    )
    changes = followers.filter(~is_same).select(
        "group",
        recommended_days=pl.min_horizontal("recommended_days_pool", "max_days"),
        reason_code=pl.lit("follows_pool"),
        **{name: f"{name}_pool" for name in ("is_trial", "is_step_limited", "method")},
    )
    governing = followers.select(
        "group", governing_region="region_pool", governing_level="level_pool", governing_group="group_name_pool"
    )
    decided = decided.update(changes, on="group", include_nulls=True)
    return decided.join(governing, on="group", how="left", maintain_order="left")
