"""The guard on groups that pool finer groups or several regions (JJF 1139 draft, E.1.2 and E.1.3)."""

import polars as pl

from metrospan.transforms.grouping import GROUP_KEY, LEVEL_COLUMNS, POOLING_LEVELS
from metrospan.transforms.intervals.policy import Policy


def hold_mixed_pools(recommendations: pl.DataFrame, assignments: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Withdraw a pool's longer interval if a part of it speaks against that interval.

    A part does so if it must be shortened, is on another interval, or would miss the target at the longer
    one even with the upper limit of its share and a constant failure rate.
    """
    parts = recommendations.select(
        part_region="region",
        part_level="level",
        part_name="group_name",
        part_decision="decision",
        part_days="current_days",
        part_share="observed_share_upper",
    )
    ratio = pl.col("part_days") / pl.col("current_days")
    objects = (
        (pl.col("part_decision") == "shorten")
        | ~ratio.is_between(1 - policy.near_tolerance, 1 + policy.near_tolerance)
        | (pl.col("part_share") ** (pl.col("recommended_days") / pl.col("part_days")) < policy.reliability_target)
    )
    is_itself = (pl.col("level") == pl.col("part_level")) & pl.col("region").eq_missing(pl.col("part_region"))
    held = (
        recommendations.filter(pl.col("decision") == "lengthen")
        .join(_pools_and_parts(assignments), on=GROUP_KEY, nulls_equal=True)
        .filter(~is_itself)
        .join(parts, on=["part_region", "part_level", "part_name"], nulls_equal=True)
        .filter(objects)
        .select(*GROUP_KEY, is_held=pl.lit(True))
        .unique()
    )

    def if_held(value: pl.Expr, column: str) -> pl.Expr:
        return pl.when("is_held").then(value).otherwise(column).alias(column)

    return (
        recommendations.join(held, on=GROUP_KEY, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(
            if_held(pl.col("current_days"), "recommended_days"),
            if_held(pl.lit("keep"), "decision"),
            if_held(pl.lit(False), "is_trial"),
            if_held(pl.lit("members_differ"), "reason_code"),
        )
        .drop("is_held")
    )


def _pools_and_parts(assignments: pl.DataFrame) -> pl.DataFrame:
    combinations = assignments.select("region", *(LEVEL_COLUMNS[level] for level in POOLING_LEVELS)).unique()
    here, everywhere = pl.col("region"), pl.lit(None, pl.String)
    return pl.concat(
        combinations.select(
            region=region,
            level=pl.lit(level),
            group_name=LEVEL_COLUMNS[level],
            part_region=part_region,
            part_level=pl.lit(part_level),
            part_name=LEVEL_COLUMNS[part_level],
        )
        for position, level in enumerate(POOLING_LEVELS)
        for part_level in POOLING_LEVELS[position:]
        for region, part_region in ((here, here), (everywhere, here), (everywhere, everywhere))
    ).unique()
