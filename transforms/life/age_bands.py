"""The spans of each group, merged into a few bands of similar age and length, so that fitting is quick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.sums import steady_sum

_AGE_BANDS_PER_DOUBLING = 4
_LENGTH_BANDS_PER_DOUBLING = 2

# Aggregations that add up the counts of several bands.
TOTALS = (pl.col("n_spans").sum(), pl.col("n_failures").sum())


@dataclass(frozen=True)
class Rows:
    """Named columns in which each group's rows are adjacent. `lengths` has each group's count, which is above 0."""

    columns: dict[str, Floats]
    lengths: Integers

    @classmethod
    def of(cls, frame: pl.DataFrame, names: Sequence[str]) -> "Rows":
        """Take the columns `names` from a frame that is sorted by group."""
        lengths = np.unique(frame["group"].to_numpy(), return_counts=True)[1]
        return cls({name: frame[name].to_numpy().astype(float) for name in names}, lengths)

    @property
    def firsts(self) -> Integers:
        return np.cumsum(self.lengths) - self.lengths

    @property
    def owners(self) -> Integers:
        """The position of each row's group."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.firsts)


def band_of(column: str, per_doubling: int) -> pl.Expr:
    """The number of each value's band on a logarithmic scale. The value 0 gets null, and so a band of its own."""
    value = pl.col(column).cast(pl.Float64)
    return pl.when(value > 0).then(value.log(2) * per_doubling).floor().cast(pl.Int16).alias(f"{column}_band")


def tally(
    spans: pl.DataFrame, members: pl.DataFrame, keys: Sequence[pl.Expr], averaged: Sequence[str] = ()
) -> pl.DataFrame:
    """For each group and value of the keys: `n_spans`, `n_failures`, and the means of the columns `averaged`.

    Each cell is counted once, however many groups it is in.
    """
    names = [key.meta.output_name() for key in keys]
    return (
        spans.lazy()
        .group_by("cell", *keys)
        .agg(
            *(_total(pl.col(name), spans.schema[name]) for name in averaged),
            n_spans=pl.len().cast(pl.Int64),
            n_failures=(~pl.col("in_tolerance")).sum().cast(pl.Int64),
        )
        .join(members.lazy().cast({"cell": spans.schema["cell"]}), on="cell")
        .group_by("group", *names)
        .agg(*TOTALS, *(steady_sum(pl.col(name)) / pl.col("n_spans").sum() for name in averaged))
        .sort("group", *names)
        .collect()
    )


def _total(values: pl.Expr, kind: pl.DataType) -> pl.Expr:
    """Whole numbers add up exactly in any order."""
    return steady_sum(values) if kind.is_float() else values.cast(pl.Int64).sum().cast(pl.Float64)


def age_bands(spans: pl.DataFrame, members: pl.DataFrame, *averaged: str) -> pl.DataFrame:
    """The bands, sorted by group and age. `renewed_pass` is the share of a band that passed and was adjusted."""
    keys = [
        band_of("age_end_days", _AGE_BANDS_PER_DOUBLING),
        band_of("days", _LENGTH_BANDS_PER_DOUBLING),
        (pl.col("age_start_days") == 0).alias("is_fresh"),
    ]
    marked = spans.with_columns(renewed_pass=pl.col("is_renewed") & pl.col("in_tolerance"))
    bands = tally(marked, members, keys, ["age_start_days", "age_end_days", "renewed_pass", *averaged])
    return bands.with_columns(days=pl.col("age_end_days") - pl.col("age_start_days"))


def ranked_value(bands: pl.DataFrame, column: str, rank: pl.Expr) -> pl.Series:
    """For each group, the value of `column` at `rank` among its sorted spans. `rank` may use the group's `total`."""
    return (
        bands.lazy()
        .select("group", column, "n_spans")
        .sort("group", column)
        .with_columns(total=pl.col("n_spans").sum().over("group"), reached=pl.col("n_spans").cum_sum().over("group"))
        .filter(pl.col("reached") >= rank)
        .group_by("group")
        .agg(pl.col(column).min().cast(pl.Float64))
        .sort("group")
        .collect()
        .get_column(column)
    )
