"""What the interval report shows of the readings."""

from typing import Any

import polars as pl

from metrospan.reports.drift_charts import trend_chart
from metrospan.reports.interval_content import Evidence, Listing, count_by_status, finest_groups, for_each
from metrospan.transforms.margins.decisions import CONDITIONS

_MOST_CHARTS = 4
_MOST_FLAGGED = 15


def measured_content(evidence: Evidence) -> dict[str, Any]:
    frames, finest = evidence.frames, finest_groups(evidence)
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
    counts = {name: (conditions["decision"] == name).sum() for name in CONDITIONS}
    return {
        "readings_by_rule": frames["readings_by_rule"].to_dicts(),
        "n_readings": count_by_status(frames["readings_by_rule"]),
        "doubts": frames["doubts"].rows(),
        "governed": Listing.of(finest.drop_nulls("drift_finding")),
        "trends": Listing.of(trends),
        "trend_charts": charts,
        "conditions": counts | {"flagged": conditions["is_flagged"].sum()} if conditions.height else None,
        "flagged": Listing.of(conditions.filter("is_flagged"), _MOST_FLAGGED),
    }
