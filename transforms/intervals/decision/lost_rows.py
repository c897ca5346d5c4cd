"""No decision for a group that has lost so many rows, or so one-sidedly, that the rest would mislead.

The rule is ours. Lost failures need none here: they are unknown states, which hold back lengthening.
"""

import numpy as np
import polars as pl

from metrospan.transforms.fleet import Located
from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.constants import FEWEST_REJECTED
from metrospan.transforms.numerics.binomial import share_limits
from metrospan.transforms.policy import Policy

WITHHELD = ("rows_rejected", "loss_one_sided")
# The earlier passes and failures were judged by a limit that has since been tightened, so only the failures are spans.
_COUNTS = ("n_visits", "n_rejected", "n_lost_passes", "n_lost_failures", "n_earlier_passes", "n_earlier_failures")


def with_losses(
    groups: pl.DataFrame, hierarchy: Hierarchy, losses: pl.DataFrame | None, policy: Policy
) -> pl.DataFrame:
    """Add `n_rejected_rows` and the two findings on each group's loss. `losses` has the `_COUNTS` by cell."""
    if losses is None:
        return groups.with_columns(n_rejected_rows=pl.lit(0, pl.Int64), is_large_loss=False, is_loss_decisive=False)
    sums = hierarchy.members.join(hierarchy.locate(losses), on="cell").group_by("group").agg(pl.col(_COUNTS).sum())
    groups = groups.join(sums, on="group", how="left", maintain_order="left")
    return groups.with_columns(*_findings(policy), n_rejected_rows=pl.col("n_rejected").fill_null(0)).drop(_COUNTS)


def misleading_cells(located: Located, losses: pl.DataFrame | None, policy: Policy) -> pl.Series:
    """The cells whose spans are kept out of the pooled model, so that their loss misleads no other group."""
    if losses is None:
        return pl.Series(dtype=pl.UInt32)
    spans, cells = located.spans, located.hierarchy.locate(losses)
    failures = np.bincount(spans.frame.filter(~pl.col("in_tolerance"))["cell"].to_numpy(), minlength=len(spans.sizes))
    n_spans, n_failures = (counts[cells["cell"].to_numpy()] for counts in (spans.sizes, failures))
    cells = cells.with_columns(
        n_spans=n_spans, n_failures=n_failures, upper=share_limits(n_spans - n_failures, n_spans)[1]
    )
    targets = located.assignments.group_by("cell").agg(pl.col("reliability_target").max())
    cells = cells.join(targets, on="cell", how="left").with_columns(_findings(policy))
    is_plainly_below = pl.col("upper") < pl.col("reliability_target")
    return cells.filter(pl.col("is_large_loss") | (pl.col("is_loss_decisive") & is_plainly_below))["cell"]


def withheld_for() -> pl.Expr:
    """Why a group gets no decision, from what it would be given otherwise."""
    is_cut = (pl.col("pass_fail_days") < pl.col("current_days")) & ~pl.col("deciding_rule").eq_missing("maximum")
    is_cut |= pl.col("observed_share_upper") < pl.col("reliability_target")
    return pl.when("is_large_loss").then(pl.lit(WITHHELD[0])).when("is_loss_decisive", is_cut).then(pl.lit(WITHHELD[1]))


def _findings(policy: Policy) -> tuple[pl.Expr, pl.Expr]:
    """Whether the loss is large, and whether the group would meet its target if it had not taken passes above all."""
    target, spans, rejected = pl.col("reliability_target"), pl.col("n_spans"), pl.col("n_rejected")
    passes = spans - pl.col("n_failures") + pl.col("n_lost_passes")
    trials = spans + pl.col("n_lost_passes") + pl.col("n_lost_failures")
    earlier_passes, earlier_failures = pl.col("n_earlier_passes"), pl.col("n_earlier_failures")
    is_large = (rejected >= FEWEST_REJECTED) & (rejected > policy.max_rejected_share * (rejected + pl.col("n_visits")))
    is_decisive = (
        ((spans - pl.col("n_failures") < target * spans) | (earlier_failures > 0))
        # Both under the present limit alone, and with the earlier spans as they were recorded.
        & (passes >= target * (trials - earlier_failures))
        & (passes + earlier_passes >= target * (trials + earlier_passes))
    )
    return is_large.fill_null(False).alias("is_large_loss"), is_decisive.fill_null(False).alias("is_loss_decisive")
