"""Reduces each series to sums, so that the trend of any group follows from adding up the sums of its series."""

import polars as pl

from metrospan.transforms.numerics.sums import sum_in_order

# A history shorter than this share of its peers' gets less weight, because its slope is mostly noise.
_FULL_HISTORY = 0.5
_SQUARES = ("t", "y", "sxx", "sxy", "syy")


def series_sums(sets: pl.DataFrame) -> pl.DataFrame:
    """One row of sums for each `series` that has a slope.

    Errors are divided by `scale`. Series with the same `peers` are of one model and test point.

    Sums that start with `w_` are weighted so that each instrument counts once, however often it was adjusted. Otherwise
    the slow drifters, which are left alone for longest, would set the trend.
    """
    col = pl.col
    n, t, y, sxx, assumed = col("n"), col("t"), col("y"), col("sxx"), col("n_assumed_starts")
    slope = col("sxy") / sxx
    start = y - slope * t
    leverage = 1 / n + t**2 / sxx
    stretches = _stretch_sums(sets).filter(sxx > 0)
    history = stretches.group_by("series", "peers").agg(col("span").sum(), total_sxx=sum_in_order(sxx))
    full = (col("span") / (_FULL_HISTORY * col("span").median().over("peers"))).clip(upper_bound=1) ** 3
    weighted = {
        "one": pl.lit(1.0),
        "own": col("weight"),
        "peer": col("full"),
        "span": col("span"),
        "t": t,
        "y": y,
        "tt": t**2 + sxx / n,
        "ty": t * y + col("sxy") / n,
        "yy": y**2 + col("syy") / n,
        "measured": 1 - assumed / n,
        "within": col("within_ss") / col("n_readings"),
        "per_reading": (n - assumed) / col("n_readings"),
        "a": start,
        "aa": start**2,
        "b": slope,
        "bb": slope**2,
        "ab": start * slope,
        # What the noise of one visit adds to the last three. An assumed start has none.
        "noise_aa": leverage - assumed * leverage**2,
        "noise_bb": 1 / sxx - assumed * (t / sxx) ** 2,
        "noise_ab": -t / sxx * (1 - assumed * leverage),
    }
    return (
        stretches.join(history.select("series", "total_sxx", full=full), on="series", maintain_order="left")
        .with_columns(weight=col("full") * sxx / col("total_sxx"))
        .select(
            "series",
            "n_readings",
            "n_assumed_starts",
            "sxx",
            "sxy",
            "syy",
            "within_ss",
            n_stretches=pl.lit(1, pl.Int64),
            n_visits=n - assumed,
            explained=slope * col("sxy"),
            **{f"w_{name}": col("weight") * value for name, value in weighted.items()},
        )
        .group_by("series")
        .agg(sum_in_order(pl.all()))
        .with_columns(n_instruments=pl.lit(1, pl.Int64))
    )


def _stretch_sums(sets: pl.DataFrame) -> pl.DataFrame:
    """Each stretch's means, and its sums of squares about them. An assumed start is one more point, at (0, 0).

    Visits are weighted by their numbers of readings, as in the book's regression, with weights that average 1.
    """
    col = pl.col
    is_head = col("stretch").ne_missing(col("stretch").shift())
    error, count = col("bias") / col("scale"), col("n_readings")
    within_ss = (col("sample_sd") / col("scale")).fill_null(0) ** 2 * (count - 1)
    # Errors are taken relative to the stretch's first, so that constant errors sum to exactly 0.
    origin = pl.when(is_head).then(pl.when("is_start_assumed").then(0.0).otherwise(error)).forward_fill()
    t, y, n = col("t"), col("y"), col("n")
    return (
        sets.lazy()
        .select(
            *("stretch", "series", "peers", "is_start_assumed", count.cast(pl.Int64)),
            origin=origin,
            t=col("age_days").cast(pl.Float64),
            y=error - origin,
            within_ss=within_ss,
        )
        .with_columns(span=t, t=count * t, y=count * y, sxx=count * t**2, sxy=count * t * y, syy=count * y**2)
        .group_by("stretch", maintain_order=True)
        .agg(
            col("series", "peers", "origin").first(),
            sum_in_order(col(*_SQUARES, "n_readings", "within_ss")),
            col("span").max(),
            n=pl.len().cast(pl.Int64),
            n_assumed_starts=col("is_start_assumed").first().cast(pl.Int64),
        )
        .with_columns(col(_SQUARES) * n / count, n=n + col("n_assumed_starts"))
        .with_columns(
            sxx=col("sxx") - t**2 / n,
            sxy=col("sxy") - t * y / n,
            syy=col("syy") - y**2 / n,
            t=t / n,
            y=y / n + col("origin"),
        )
        .sort("stretch")
        .collect()
    )
