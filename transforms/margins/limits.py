"""Uneven and one-sided limits, in the terms of formulas that were printed for ±limit. The reduction is ours.

Errors are counted from the `centre`, which lies one `limit` inside each limit that there is, and at which an
adjustment is taken to aim. The `side` is 1 if there is only an upper limit, -1 if only a lower, and else 0.
"""

from typing import TypeVar

import polars as pl

from metrospan.transforms.numerics.arrays import Floats

_Values = TypeVar("_Values", pl.Expr, Floats)


def with_centres(sets: pl.DataFrame) -> pl.DataFrame:
    """Add `centre` and `side`. Sets without `lower_limit` and `upper_limit` have ±`limit`."""
    limit, lower, upper = pl.col("limit"), pl.col("lower_limit"), pl.col("upper_limit")
    if "lower_limit" not in sets.columns:
        sets = sets.with_columns(lower_limit=-limit, upper_limit=limit)
    return sets.with_columns(
        centre=pl.coalesce((lower + upper) / 2, upper - limit, lower + limit, 0.0),
        side=lower.is_null().cast(pl.Int8) - upper.is_null().cast(pl.Int8),
    )


def towards_limit(offset: _Values, side: _Values) -> _Values:
    """How far an error that is `offset` from the centre has gone towards the nearer limit."""
    return side * offset + (1 - abs(side)) * abs(offset)


def headroom_of(bias: pl.Expr) -> pl.Expr:
    """The distance from a bias to the nearer limit of its set. It is negative beyond that limit."""
    return pl.col("limit") - towards_limit(bias - pl.col("centre"), pl.col("side"))
