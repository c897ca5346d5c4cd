"""Each group's counts and the ages that its bands cover, and the statuses that say whether these are enough."""

import polars as pl

from metrospan.transforms.life.age_bands import TOTALS, ranked_value
from metrospan.transforms.life.reach import Reach
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy

# As for the interval methods: an age is well covered when this share of the spans, and this many, reach it.
_COVERED_SHARE = 0.20
_COVERED_SPANS = 10
_YOUNGEST_SHARE = 0.10
# Ages are alike when the 95th percentile is under this multiple of the 5th.
_SPREAD_RATIO = 1.4


def summarise(bands: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """One row for each group that has bands, in order: its settings, its counts, and the ages that it covers."""
    age, total = "age_end_days", pl.col("total")
    covering = pl.max_horizontal(total * _COVERED_SHARE, pl.min_horizontal(_COVERED_SPANS, total / 2))
    return (
        bands.group_by("group")
        .agg(*TOTALS, mean_age=per_span(age))
        .sort("group")
        .with_columns(
            youngest=ranked_value(bands, age, total * _YOUNGEST_SHARE),
            oldest=ranked_value(bands, age, (total - covering).floor() + 1),
            has_spread=ranked_value(bands, age, total * 0.95)
            >= ranked_value(bands, age, (total * 0.05).floor() + 1) * _SPREAD_RATIO,
        )
        # Where most instruments stood idle, the hours that are covered are still their mean.
        .with_columns(oldest=pl.when(oldest=0).then("mean_age").otherwise("oldest"))
        .join(groups, on="group", maintain_order="left")
    )


def per_span(column: str) -> pl.Expr:
    """An aggregation over bands: the mean of `column` over their spans."""
    return steady_sum(pl.col(column) * pl.col("n_spans")) / pl.col("n_spans").sum()


def reach_of(summary: pl.DataFrame, policy: Policy) -> Reach:
    return Reach(summary["youngest"].to_numpy(), summary["oldest"].to_numpy(), policy)


def count_status(policy: Policy) -> pl.Expr:
    """The status "ok" if the counts are enough to fit one parameter, or else the reason why they are not."""
    spans, failures = pl.col("n_spans"), pl.col("n_failures")
    return first_reason(
        too_few_spans=spans < policy.min_spans,
        no_failures=failures == 0,
        no_passes=failures == spans,
        too_few_failures=failures < policy.min_fit_failures,
    )


def first_reason(**reasons: pl.Expr) -> pl.Expr:
    """A status: the name of the first condition that holds, or "ok"."""
    return pl.coalesce(*(pl.when(holds).then(pl.lit(name)) for name, holds in reasons.items()), pl.lit("ok"))


def either(status: pl.Expr, other: pl.Expr | pl.Series) -> pl.Expr:
    """`status`, or `other` where it is "ok"."""
    return pl.when(status == "ok").then(other).otherwise(status)
