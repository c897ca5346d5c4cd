"""What the spans of each group amount to, before any model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Flags, Floats, Integers

# An age is well covered when this share of the spans, and this many, reach it.
_COVERED_SHARE = 0.20
_COVERED_SPANS = 10
# In a large group this many are enough. They add only so much, since far longer spans may hide unrecorded visits.
_AMPLE_SPANS = 200
_AMPLE_REACH = 1.1
# The data begin at this quantile of the spans' lengths.
_SHORTEST_SHARE = 0.10
# From this adjusted share on, ages are as good as span lengths.
ALWAYS_RENEWED = 0.99
# Ages are alike when the 95th percentile is under this multiple of the 5th.
_SPREAD_RATIO = 1.4

# For `agg`, over spans.
SPAN_COUNTS = (
    pl.len().cast(pl.Int64).alias("n_spans"),
    (~pl.col("in_tolerance")).sum().cast(pl.Int64).alias("n_failures"),
)


@dataclass(frozen=True)
class Counts:
    """Spans and passes per group."""

    trials: Integers
    passes: Integers

    @property
    def failures(self) -> Integers:
        return self.trials - self.passes


@dataclass(frozen=True)
class Evidence:
    """`adjusted_share` is the share of passing instruments that were renewed all the same."""

    counts: Counts
    total_days: Floats
    failed_days: Floats
    mean_age_days: Floats
    adjusted_share: Floats
    shortest_days: Floats
    covered_days: Floats
    has_spread: Flags
    n_ages: Floats


def count_spans(spans: pl.DataFrame, n_groups: int, keep: Flags | bool = True) -> Counts:
    """Count the spans that `keep` marks."""
    group = spans["group"].to_numpy()
    kept = np.broadcast_to(keep, group.shape)
    return Counts(
        np.bincount(group[kept], minlength=n_groups),
        np.bincount(group[kept & spans["in_tolerance"].to_numpy()], minlength=n_groups),
    )


def count_near(spans: pl.DataFrame, current_days: Floats, shortest: float, longest: float) -> Counts:
    """Count the spans whose length lies between two multiples of the current interval."""
    ratio = spans["days"].to_numpy() / current_days[spans["group"].to_numpy()]
    return count_spans(spans, len(current_days), (ratio >= shortest) & (ratio <= longest))


def summarise(spans: pl.DataFrame, tried_days: Floats) -> Evidence:
    """Sums and coverage per group. `tried_days` counts as covered, however many shorter spans there are.

    An age that rests on the `renewal` setting counts towards coverage only with the length of its last
    span: if instruments were in fact adjusted at each visit, nothing older has been seen.
    """
    n_groups = len(tried_days)
    days, age, passed = (pl.col(name) for name in ("days", "age_end_days", "in_tolerance"))
    proven_age = pl.when("is_age_recorded").then(age).otherwise(days)
    rank = pl.max_horizontal(pl.len() * _COVERED_SHARE, pl.min_horizontal(_COVERED_SPANS, pl.len() / 2))
    covered, ample = (
        proven_age.sort(descending=True).get(count.ceil().cast(pl.Int64) - 1)
        for count in (rank, pl.min_horizontal(rank, _AMPLE_SPANS))
    )
    summary = spans.group_by("group").agg(
        total_days=days.cast(pl.Float64).sum(),
        failed_days=days.cast(pl.Float64).filter(~passed).sum(),
        mean_age_days=age.cast(pl.Float64).sum() / pl.len(),
        adjusted_share=pl.col("is_renewed").filter(passed).mean(),
        shortest_days=days.quantile(_SHORTEST_SHARE, "lower"),
        covered_days=pl.min_horizontal(ample, covered * _AMPLE_REACH),
        spread=age.quantile(0.95, "lower") / age.quantile(0.05, "higher"),
        n_ages=age.n_unique(),
    )

    def column(name: str, missing: float = np.nan) -> Floats:
        values = np.full(n_groups, missing, dtype=float)
        values[summary["group"].to_numpy()] = summary[name].cast(pl.Float64).fill_null(missing).to_numpy()
        return values

    return Evidence(
        counts=count_spans(spans, n_groups),
        total_days=column("total_days", 0),
        failed_days=column("failed_days", 0),
        mean_age_days=column("mean_age_days"),
        adjusted_share=column("adjusted_share", 1),
        shortest_days=column("shortest_days"),
        covered_days=np.fmax(column("covered_days"), tried_days),
        has_spread=column("spread", 1) >= _SPREAD_RATIO,
        n_ages=column("n_ages", 0),
    )
