"""The groups of an interval report, in the order in which it takes them."""

import polars as pl

from metrospan.transforms.intervals.decision.recommendation import DECISIONS

NAME = ("level", "group_name")
IS_CHANGED = pl.col("recommended_days").ne_missing(pl.col("current_days"))


def changes_first(recommendations: pl.DataFrame) -> pl.DataFrame:
    """To shorten, to lengthen, to start and to keep, and within each the groups with the most instruments first."""
    order = (pl.col("decision").cast(pl.Enum(DECISIONS)), ~IS_CHANGED, -pl.col("n_instruments"), -pl.col("n_spans"))
    return recommendations.sort(order, maintain_order=True)


def for_each(groups: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    return groups.select(NAME).join(table, on=NAME, maintain_order="left_right")
