"""The groups of an interval report, in the order in which it takes them."""

import polars as pl

from metrospan.config.settings import Analysis
from metrospan.transforms.intervals.decision.recommendation import DECISIONS

NAME = ("level", "group_name")
IS_CHANGED = pl.col("recommended_days").ne_missing(pl.col("current_days"))
# Counting unknown states as failures lowers the share visibly, or has changed the decision.
_IS_SWAYED = (pl.col("n_spans") > 0) & (pl.col("observed_share") - pl.col("cautious_share") >= 0.005)
_IS_SWAYED |= pl.col("reason_code").str.starts_with("unknown_states")


def with_flags(recommendations: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """Add the flags that the charts, the sentences and the templates all ask for."""
    has_data_for_s3 = (pl.col("n_spans") >= analysis.min_fit_spans) & (
        pl.col("n_failures") >= analysis.min_fit_failures
    )
    return recommendations.with_columns(
        is_fitted=has_data_for_s3, is_swayed_by_unknown_states=_IS_SWAYED.fill_null(False)
    )


def changes_first(recommendations: pl.DataFrame) -> pl.DataFrame:
    """To shorten, to lengthen, to start and to keep, and within each the groups with the most instruments first."""
    order = (pl.col("decision").cast(pl.Enum(DECISIONS)), ~IS_CHANGED, -pl.col("n_instruments"), -pl.col("n_spans"))
    return recommendations.sort(order, maintain_order=True)


def for_each(groups: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """The rows of `table` that belong to these groups, in the order of the groups."""
    return groups.select(NAME).join(table, on=NAME, maintain_order="left_right")
