"""The guard on groups that pool finer groups or several regions (JJF 1139 draft, E.1.2 and E.1.3)."""

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.decision.revisions import is_about, revise
from metrospan.transforms.policy import Policy


def hold_mixed_pools(recommendations: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """Withdraw a pool's longer interval if a part of it speaks against that interval.

    A part does so if it must be shortened, has lost too many rows, is held to less by an override or by drift, is on
    another interval, or would miss the target at the longer one even with the upper limit of its share and a constant
    failure rate. In a pool that is not homogeneous, so does any part with failures that is not lengthened as far.
    """
    longer, days = pl.col("recommended_days"), pl.col("current_days_part")
    is_held_down = (pl.col("reason_code_part") == "override") | pl.col("method_part").eq_missing("drift")
    objects = (
        (pl.col("decision_part") == "shorten")
        | pl.col("withheld_for_part").is_not_null()
        | (is_held_down & (pl.col("recommended_days_part") < longer))
        | ~is_about(days, pl.col("current_days"), policy.near_tolerance)
        | (pl.col("observed_share_upper_part") ** (longer / days) < pl.col("reliability_target_part"))
        | (~pl.col("is_homogeneous") & (pl.col("n_failures_part") > 0) & (pl.col("recommended_days_part") < longer))
    )
    held = (
        recommendations.filter(pl.col("reason_code") != "override", decision="lengthen")
        .join(hierarchy.nesting.rename({"group": "part"}), left_on="group", right_on="pool")
        .join(recommendations, left_on="part", right_on="group", suffix="_part")
        .filter(objects)
        .unique("group")
    )
    return revise(
        recommendations, held.select("group", recommended_days="current_days", reason_code=pl.lit("members_differ"))
    )
