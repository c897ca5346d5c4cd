"""No decision for a group that has lost so many rows, or so one-sidedly, that the rest would mislead.

The rule is ours. Lost failures need none here: they are unknown states, which hold back lengthening.
"""

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.decision.revisions import revise
from metrospan.transforms.policy import Policy

WITHHELD = ("rows_rejected", "loss_one_sided")
_COUNTS = ("n_visits", "n_rejected", "n_lost_passes", "n_lost_failures", "n_earlier_passes", "n_earlier_failures")
# Fewer rejected rows are no large loss, however small the group is.
_LEAST_REJECTED = 5
_ESTIMATES = ("estimate_days", "estimate_lower_days", "estimate_upper_days")


def withhold_for_losses(
    recommendations: pl.DataFrame, hierarchy: Hierarchy, losses: pl.DataFrame | None, policy: Policy
) -> pl.DataFrame:
    """Add `n_rejected_rows`, and take the decision and the estimate from each group with a large or one-sided loss.

    `losses` has the `_COUNTS` by cell. The earlier passes and failures were judged by a limit that has since been
    tightened, so that only the failures are still spans.
    """
    if losses is None:
        return recommendations.with_columns(n_rejected_rows=pl.lit(0, pl.Int64), withheld_for=pl.lit(None, pl.String))
    by_group = hierarchy.members.join(hierarchy.locate(losses), on="cell").group_by("group").agg(pl.col(_COUNTS).sum())
    rejected = pl.col("n_rejected")
    is_large = (rejected >= _LEAST_REJECTED) & (rejected > policy.max_rejected_share * (rejected + pl.col("n_visits")))
    judged = (
        recommendations.join(by_group, on="group", how="left", maintain_order="left")
        .with_columns(
            n_rejected_rows=rejected.fill_null(0),
            withheld_for=pl.when(is_large).then(pl.lit(WITHHELD[0])).when(_is_one_sided()).then(pl.lit(WITHHELD[1])),
        )
        .drop(_COUNTS)
    )
    stands = pl.col("withheld_for").is_null()
    return keep_withheld(
        judged.with_columns(
            pl.when(stands).then(pl.col(_ESTIMATES)),
            estimate_status=pl.when(stands).then("estimate_status").otherwise(pl.lit("rows_lost")),
            has_fit=pl.col("has_fit") & stands,
        )
    )


def keep_withheld(recommendations: pl.DataFrame) -> pl.DataFrame:
    """Undo what another step has decided for those groups. A statutory maximum and a starting interval still hold."""
    current = pl.col("current_days")
    is_over_maximum = (pl.col("reason_code") == "over_maximum") & (current > pl.col("max_days"))
    is_starting = current.is_null() & pl.col("recommended_days").is_not_null()
    withheld = recommendations.drop_nulls("withheld_for").filter(~(is_over_maximum | is_starting).fill_null(False))
    if withheld.is_empty():
        return recommendations
    return revise(
        recommendations, withheld.select("group", recommended_days=current, method=None, reason_code="withheld_for")
    )


def _is_one_sided() -> pl.Expr:
    """Whether a group is to be shortened, but would meet its target if the loss had not taken passes above all."""
    target, spans = pl.col("reliability_target"), pl.col("n_spans")
    passes = spans - pl.col("n_failures") + pl.col("n_lost_passes")
    trials = spans + pl.col("n_lost_passes") + pl.col("n_lost_failures")
    earlier_passes, earlier_failures = pl.col("n_earlier_passes"), pl.col("n_earlier_failures")
    return (
        pl.col("reason_code").is_in(["below_target", "far_below_target"])
        & ((pl.col("observed_share") < target) | (earlier_failures > 0))
        # Both under the present limit alone, and with the earlier spans as they were recorded.
        & (passes >= target * (trials - earlier_failures))
        & (passes + earlier_passes >= target * (trials + earlier_passes))
    )
