"""What the interval report shows of the readings."""

from typing import Any

import polars as pl

from metrospan.reports.charts.drift import trend_chart
from metrospan.reports.content import Listing
from metrospan.reports.evidence import Frames
from metrospan.reports.intervals.groups import for_each
from metrospan.reports.ties import count_rows
from metrospan.transforms.ladder import DAYS_PER_YEAR
from metrospan.transforms.margins.decisions import CONDITIONS

_MOST_CHARTS = 4
_MOST_FLAGGED = 15


def measured_content(finest: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    trends, conditions = frames["drift_trends"], frames["conditions"]
    # Groups with no limit have a trend, but no recommendation.
    pools = frames["recommendations"].filter("is_pooled").select("level", "group_name")
    undecided = trends.join(pl.concat([pools, finest.select(pools.columns)]), on=pools.columns, how="anti")
    trends = pl.concat([for_each(finest, trends), undecided], how="diagonal")
    charts = []
    for trend in (
        trends.filter("is_worst_point")
        .unique(pools.columns, keep="first", maintain_order=True)
        .head(_MOST_CHARTS)
        .to_dicts()
    ):
        is_its = (pl.col(name).eq_missing(trend[name]) for name in ("level", "group_name", "point", "unit"))
        charts.append((trend, trend_chart(trend, frames["drift_samples"].filter(is_its).to_dicts())))
    counts = {name: count_rows(conditions, decision=name) for name in CONDITIONS}
    counts["flagged"] = count_rows(conditions, is_flagged=True)
    return {
        "governed": Listing(finest.drop_nulls("drift_finding")),
        "trends": Listing(
            trends.with_columns(
                (pl.col(f"{name}_per_day") * DAYS_PER_YEAR).alias(f"{name}_per_year") for name in ("slope", "slope_sd")
            )
        ),
        "trend_charts": charts,
        "conditions": counts if conditions.height else None,
        "flagged": Listing(conditions.filter("is_flagged"), _MOST_FLAGGED),
    }
