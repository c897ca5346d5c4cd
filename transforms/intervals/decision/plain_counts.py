"""The figures that come from counting spans: upper limits of the share, and which intervals have been tried."""

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from metrospan.transforms.intervals.constants import ABOUT_AS_LONG
from metrospan.transforms.intervals.pooled.scenarios import DAYS_UNTIL_DUE
from metrospan.transforms.ladder import SAME_STEP
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.binomial import TAIL_95, share_limits
from metrospan.transforms.numerics.tallies import number_rows
from metrospan.transforms.policy import Policy

# No span is this many days long.
_CELL_STRIDE = 2**20


def with_upper_limits(
    steps: pl.DataFrame, spans: pl.DataFrame, own: pl.DataFrame, samples: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """Add the upper 95% limit of the share at each step by counting, in all years and in the latest.

    `own` and `samples` have the cells of each group and of each sample. A longer step takes the lower of the two.
    The others take the sample's, so that one region's bad luck shortens nothing that its like regions speak for.

    `is_seen_above` says that the share at that step is significantly above the target, that the latest year is not
    significantly below it, and that no cut has been advised.
    """
    counts = _RunningCounts(spans)
    alone, alike = (
        counts.limits(steps.select("step_days", holder=key), members.rename({key: "holder"}), policy)
        for key, members in (("group", own), ("sample", samples))
    )
    is_longer, target = pl.col("step_days") > pl.col("current_days"), pl.col("reliability_target")
    lowest = pl.min_horizontal(
        "observed_share_upper", *(limits[name] for limits in (alone, alike) for name in ("no_longer", "as_long"))
    )
    is_above = (pl.lit(alike["as_long_lower"]) > target) & (pl.lit(alike["recent_count"]) >= target)
    return steps.with_columns(
        plain_upper=pl.when(is_longer).then(lowest),
        recent_upper=pl.when(is_longer).then(pl.min_horizontal(alone["recent"], alike["recent"])),
        is_seen_above=is_above & (pl.col("standing_days") >= pl.col("current_days")).fill_null(True),
    ).with_columns(
        # What speaks against one step speaks against the longer ones too.
        pl.col("plain_upper").cum_min().over("group").fill_null(alike["no_longer"])
    )


class _RunningCounts:
    """Running sums over the spans in the order of cell and length, so that any range of lengths is a difference."""

    def __init__(self, spans: pl.DataFrame) -> None:
        failed, is_recent = ~spans["in_tolerance"].to_numpy(), spans["is_recent"].to_numpy()
        (cell, days), position = number_rows(
            [spans["cell"].to_numpy(), spans.select(DAYS_UNTIL_DUE).to_series().to_numpy()]
        )
        days = days.astype(np.int64)
        n_spans, n_failures, n_recent, n_recent_failures = (
            np.bincount(position[kept], minlength=len(days))
            for kept in (slice(None), failed, is_recent, is_recent & failed)
        )
        terms = np.stack([n_spans, n_failures, n_recent_failures, n_recent * days, n_recent * days**2, n_recent])
        self._keys = cell.astype(np.int64) * _CELL_STRIDE + days
        self._running = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))

    def limits(self, steps: pl.DataFrame, members: pl.DataFrame, policy: Policy) -> pl.DataFrame:
        """For each step of a `holder`: of the spans no longer than it, those about as long, and the latest year's."""
        distinct = steps.unique(maintain_order=True).with_row_index("row")
        pairs = distinct.join(members, on="holder", maintain_order="left")
        row, days = pairs["row"].to_numpy(), distinct["step_days"].to_numpy()
        first_key = pairs["cell"].to_numpy().astype(np.int64) * _CELL_STRIDE
        before = self._running[:, np.searchsorted(self._keys, first_key)]

        def up_to(multiple: float) -> Floats:
            last_key = first_key + np.minimum(days[row] * multiple, _CELL_STRIDE - 1).astype(np.int64)
            sums = self._running[:, np.searchsorted(self._keys, last_key, "right")] - before
            return np.stack([np.bincount(row, values, len(days)) for values in sums]).astype(float)

        much_shorter, shorter, no_longer, every = map(up_to, (ABOUT_AS_LONG, 1, 1 + policy.near_tolerance, np.inf))
        as_long = no_longer - much_shorter
        # The kindest law of ageing: shorter spans count in proportion, and longer ones by their square.
        exposure = shorter[3] / days + (every[4] - shorter[4]) / days**2
        fewest = np.where(every[2] > 0, gammaincinv(np.maximum(every[2], 1), TAIL_95), 0)
        as_long_lower = share_limits(as_long[0] - as_long[1], as_long[0], policy.significance / 2)[0]
        limits = {
            "no_longer": share_limits(no_longer[0] - no_longer[1], no_longer[0])[1],
            "as_long": share_limits(as_long[0] - as_long[1], as_long[0])[1],
            "as_long_lower": np.where(as_long[0] >= policy.min_spans, as_long_lower, 0),
            "recent": np.exp(-fewest / np.maximum(exposure, 1e-9)),
            "recent_count": share_limits(every[5] - every[2], every[5], policy.significance / 2)[1],
        }
        return pl.DataFrame(limits)[steps.join(distinct, on=steps.columns, maintain_order="left")["row"]]


def tried_intervals(
    spans: pl.DataFrame, in_service: pl.DataFrame, members: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """Each `holder`'s `tried_days`: the longest interval that enough spans were assigned, and have served.

    Enough is `min_spans`, or one for every second instrument `in_service`.
    """
    members = members.cast(pl.Int64)
    served = spans.filter(pl.col("days") >= (1 - policy.near_tolerance) * pl.col("assigned_days"))
    counts = served.group_by("cell", "assigned_days").len().cast({"cell": pl.Int64})
    sizes = members.join(in_service.group_by("cell").len().cast({"cell": pl.Int64}), on="cell")
    needed = sizes.group_by("holder").agg(needed=(pl.col("len").sum() / 2).clip(upper_bound=policy.min_spans))
    return (
        members.join(counts, on="cell")
        .join(needed, on="holder", how="left")
        .sort("assigned_days", descending=True)
        .filter(pl.col("len").cum_sum().over("holder") >= pl.col("needed").fill_null(1))
        .group_by("holder")
        .agg(tried_days=pl.col("assigned_days").max().cast(pl.Float64))
    )


def is_tried(days: pl.Expr) -> pl.Expr:
    return (days <= pl.col("tried_days") * (1 + SAME_STEP)).fill_null(False)
