"""The faults that real exports have, added to a faultless log."""

import numpy as np
import polars as pl


def add_anomalies(log: pl.DataFrame, seed: int, rate: float = 0.002) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The log as text with about `rate` of each fault, and a later export that overlaps and corrects it."""
    random = np.random.default_rng(seed)

    def chance(probability: float, frame: pl.DataFrame = log) -> pl.Series:
        return pl.Series(random.random(frame.height) < probability)

    def spoil(column: str, value: str | pl.Expr, is_spoiled: pl.Expr | pl.Series) -> pl.Expr:
        return (
            pl.when(is_spoiled).then(pl.lit(value) if isinstance(value, str) else value).otherwise(column).alias(column)
        )

    instrument = pl.struct("model", "serial").rank("dense")
    visit = pl.int_range(pl.len()).over("model", "serial")
    every = max(round(0.2 / rate), 2)
    passed = pl.col("result") == "pass"
    spoiled = log.with_columns(
        # A limit of another kind, since the results were not simulated under a wider or a tighter one.
        spoil("limit", "1%", (instrument % every == 0) & (visit < 2)),
        spoil("result", "functional", passed & pl.col("adjusted").eq("yes") & chance(rate)),
    ).filter(~((instrument % every == 1) & visit.is_between(1, 3)))  # Three lost records break a history.

    failed = spoiled.filter(~passed & chance(0.3, spoiled))
    retests = failed.with_columns(
        date=pl.col("date") + pl.duration(days=pl.lit(pl.Series(random.integers(0, 10, failed.height)))),
        result=pl.lit("pass"),
        certificate=pl.col("certificate") + "R",
    )
    rows = pl.concat([spoiled, retests]).sort("date", maintain_order=True)

    recent = rows.tail(rows.height // 50)
    later = recent.with_columns(spoil("date", pl.col("date") - pl.duration(days=1), chance(0.05, recent)))

    text = rows.cast(pl.String)
    return text.with_columns(
        spoil("serial", "N/A", chance(rate, text)),
        spoil("date", "0" + pl.col("date").str.slice(0, 3) + pl.col("date").str.slice(4), chance(rate / 4, text)),
        pl.when(chance(rate, text))
        .then(pl.lit("pending"))
        .when(chance(rate / 4, text))
        .then(pl.lit("see note"))
        .otherwise("result")
        .alias("result"),
    ), later.cast(pl.String)
