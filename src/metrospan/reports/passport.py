"""The passport of one instrument (Efremov, figure 4-9). Frames in, PDF out; it never opens the store."""

import statistics
from typing import Any

import polars as pl

from metrospan.config.settings import Language, Settings
from metrospan.reports.charts import Row
from metrospan.reports.drift_charts import control_chart, margin_chart
from metrospan.reports.html import render_html
from metrospan.reports.interval_content import Listing
from metrospan.reports.pdf import render_pdf
from metrospan.transforms.intervals.ladder import DAYS_PER_YEAR

_MOST_POINTS = 8
_MOST_SETS = 12
_MOST_VISITS = 8
_FACTS = ("serial", "asset_id", "manufacturer", "model", "similar_group", "instrument_class", "region")


def render_passport(frames: dict[str, pl.DataFrame], language: Language) -> bytes:
    """`frames` holds the result of each SELECT in sql/passport, by its name."""
    return render_pdf(render_html("passport/passport.html.jinja", language, _content(frames)))


def passport_settings(frames: dict[str, pl.DataFrame]) -> Settings:
    """Those of the run that the instrument's results come from."""
    return Settings.recorded(frames["instrument"]["settings"].item())


def _content(frames: dict[str, pl.DataFrame]) -> dict[str, Any]:
    instrument, visits = frames["instrument"].row(0, named=True), frames["visits"]
    margins = frames["margins"].with_columns(speed_per_year=pl.col("speed_per_day") * DAYS_PER_YEAR)
    last = next(iter(frames["decisions"].tail(1).to_dicts()), None)
    last_seen_on = max([*visits["verified_on"], *margins["verified_on"]])
    series = [sets.to_dicts() for sets in margins.partition_by("point", maintain_order=True)]
    series.sort(key=lambda sets: (not last or sets[0]["point"] != last["point"], -sets[-1]["verified_on"].toordinal()))
    if last:
        worst = margins.filter(pl.col("point").eq_missing(last["point"]), verified_on=last["verified_on"])
        last["z_lower"] = worst["z_lower"][0]
    trends = {row["point"]: row for row in frames["trends"].to_dicts()}
    forecast_days = (last and last["assigned_days"]) or 0
    is_withdrawn = last and last["assigned_days"] and not last["next_due_on"]
    dates = [day for day in (instrument["due_on"], last["next_due_on"] if last else None) if day]
    latest = next(iter(visits.tail(1).to_dicts()), None)
    is_superseded = last and last["verified_on"] < last_seen_on
    failure = latest if latest and latest["result"] != "pass" and not latest["is_adjusted"] else None
    is_explained = failure and last and last["decision"] and last["verified_on"] >= failure["verified_on"]
    return {
        "as_of": instrument["as_of"],
        "run_id": instrument["run_id"],
        "settings": passport_settings(frames),
        "instrument": instrument,
        "label": " · ".join(filter(None, (instrument["model"], instrument["asset_id"] or instrument["serial"]))),
        "facts": [(name, instrument[name]) for name in _FACTS if instrument[name] not in (None, "unassigned")],
        "last": last,
        "last_seen_on": last_seen_on,
        "is_superseded": is_superseded,
        "failure": None if is_explained else failure,
        "is_interval_assumed": latest and not latest["is_interval_stated"],
        "due_on": None if is_withdrawn else min(dates, default=None),
        "points": [_point(sets, trends.get(sets[0]["point"]), forecast_days) for sets in series[:_MOST_POINTS]],
        "n_points_omitted": len(series[_MOST_POINTS:]),
        "norms": Listing.of(frames["norms"]),
        "visits": visits.tail(_MOST_VISITS).to_dicts(),
        "n_earlier_visits": max(visits.height - _MOST_VISITS, 0),
        "readings_by_rule": frames["readings_by_rule"].to_dicts(),
        "files": Listing.of(frames["files"]),
    }


def _point(sets: list[Row], trend: Row | None, forecast_days: int) -> dict[str, Any]:
    spreads = [row["sd"] for row in sets if row["sd"]] or [trend and trend["sd"]]
    return {
        "name": sets[0]["point"],
        "unit": sets[-1]["unit"],
        "limit": sets[-1]["limit"],
        "scale": statistics.median_low(spreads),
        "trend": trend,
        "control_chart": control_chart(sets, trend, forecast_days),
        "margin_chart": margin_chart(sets, forecast_days),
        "history": sets[-_MOST_SETS:],
        "n_earlier": len(sets[:-_MOST_SETS]),
    }
