"""Spans put into bins for the charts. Fits use exact times, never these."""

import polars as pl

from metrospan.transforms.arrays import Floats
from metrospan.transforms.binomial import share_limits
from metrospan.transforms.intervals.evidence import SPAN_COUNTS

_MOST_BINS = 10


def bin_spans(spans: pl.DataFrame, column: str, current_days: Floats, failing: Floats) -> pl.DataFrame:
    """Observed and expected shares by bins of `column`. `failing` is each span's probability of failure.

    Bins are centred on multiples of a quarter, a half, one, two... current intervals, where visits cluster.
    """
    ratio = pl.col("ratio")
    width = 2 ** (ratio.quantile(0.99, "lower").over("group") / _MOST_BINS).log(2).ceil().clip(lower_bound=-2)
    bins = (
        spans.select("group", "in_tolerance", days=column, failing=failing)
        .with_columns(ratio=pl.col("days") / current_days[spans["group"].to_numpy()])
        .with_columns(bin=(ratio / width + 0.5).floor().clip(upper_bound=_MOST_BINS))
        .group_by("group", "bin")
        .agg(
            *SPAN_COUNTS,
            mean_days=pl.col("days").mean(),
            observed_share=pl.col("in_tolerance").mean(),
            expected_share=1 - pl.col("failing").sort().mean(),
        )
        .sort("group", "bin")
    )
    lower, upper = share_limits(bins["n_spans"] - bins["n_failures"], bins["n_spans"])
    return bins.with_columns(observed_share_lower=lower, observed_share_upper=upper).fill_nan(None)
