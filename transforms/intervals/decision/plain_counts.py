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
    """
    counts = _RunningCounts(spans)
    *of_own, own_recent = counts.limits(
        steps.select("step_days", holder="group"), own.rename({"group": "holder"}), policy
    )
    *of_sample, sample_recent = counts.limits(
        steps.select("step_days", holder="sample"), samples.rename({"sample": "holder"}), policy
    )
    is_longer = pl.col("step_days") > pl.col("current_days")
    lowest = pl.min_horizontal("observed_share_upper", pl.Series(np.min([*of_own, *of_sample], axis=0)))
    return steps.with_columns(
        plain_upper=pl.when(is_longer).then(lowest),
        recent_upper=pl.when(is_longer).then(pl.Series(np.minimum(own_recent, sample_recent))),
    ).with_columns(
        # What speaks against one step speaks against the longer ones too.
        pl.col("plain_upper").cum_min().over("group").fill_null(pl.Series(of_sample[0]))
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
        terms = np.stack([n_spans, n_failures, n_recent_failures, n_recent * days, n_recent * days**2])
        self._keys = cell.astype(np.int64) * _CELL_STRIDE + days
        self._running = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))

    def limits(self, steps: pl.DataFrame, members: pl.DataFrame, policy: Policy) -> Floats:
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
        no_longer_upper, as_long_upper = (
            share_limits(n - failures, n)[1] for n, failures, *_ in (no_longer, no_longer - much_shorter)
        )
        # The kindest law of ageing: shorter spans count in proportion, and longer ones by their square.
        exposure = shorter[3] / days + (every[4] - shorter[4]) / days**2
        fewest = np.where(every[2] > 0, gammaincinv(np.maximum(every[2], 1), TAIL_95), 0)
        limits = np.stack([no_longer_upper, as_long_upper, np.exp(-fewest / np.maximum(exposure, 1e-9))])
        return limits.take(steps.join(distinct, on=steps.columns, maintain_order="left")["row"].to_numpy(), axis=1)


def tried_intervals(
    spans: pl.DataFrame, in_service: pl.DataFrame, members: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """Each sample's `tried_days`: the longest interval that enough spans were assigned, and have served.

    Enough is `min_spans`, or one for every second instrument `in_service`.
    """
    served = spans.filter(pl.col("days") >= (1 - policy.near_tolerance) * pl.col("assigned_days"))
    counts = served.group_by("cell", "assigned_days").len().cast({"cell": pl.Int64})
    sizes = members.join(in_service.group_by("cell").len().cast({"cell": pl.Int64}), on="cell")
    needed = sizes.group_by("sample").agg(needed=(pl.col("len").sum() / 2).clip(upper_bound=policy.min_spans))
    return (
        members.join(counts, on="cell")
        .join(needed, on="sample", how="left")
        .sort("assigned_days", descending=True)
        .filter(pl.col("len").cum_sum().over("sample") >= pl.col("needed").fill_null(1))
        .group_by("sample")
        .agg(tried_days=pl.col("assigned_days").max().cast(pl.Float64))
    )


def is_tried(days: pl.Expr) -> pl.Expr:
    return (days <= pl.col("tried_days") * (1 + SAME_STEP)).fill_null(False)
