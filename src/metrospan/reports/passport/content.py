"""What the passport of one instrument shows (Efremov, figure 4-9)."""

import statistics
from typing import Any

import polars as pl

from metrospan.reports.charts.drift import control_chart, margin_chart
from metrospan.reports.content import Content, Listing
from metrospan.reports.evidence import Evidence, Row
from metrospan.reports.language.wording import UNASSIGNED, Wording
from metrospan.reports.ties import first_row, tied
from metrospan.transforms.ladder import DAYS_PER_YEAR

_MOST_POINTS = 8
_MOST_SETS = 12
_MOST_VISITS = 8
_FACTS = ("serial", "asset_id", "manufacturer", "model", "similar_group", "instrument_class", "region")


def content(evidence: Evidence, wording: Wording) -> Content:
    frames, as_of = evidence.frames, evidence.subject.as_of
    instrument, visits = first_row(frames["instrument"], frames), frames["visits"]
    # A failure in the log stands, whatever the readings would allow.
    is_overruled = pl.col("verified_on").is_in(
        frames["decisions"].filter(status="visit_failed")["verified_on"].implode()
    )
    margins = frames["margins"].with_columns(
        speed_per_year=pl.col("speed_per_day") * DAYS_PER_YEAR,
        decision=pl.when(is_overruled).then(pl.lit("failed")).otherwise("decision"),
    )
    last = next(iter(tied(frames["decisions"].tail(1).to_dicts(), frames)), None)
    days = [*visits["verified_on"], *margins["verified_on"]]
    last_seen_on = max(days)
    series = [tied(sets.to_dicts(), frames) for sets in margins.partition_by("point", maintain_order=True)]
    series.sort(key=lambda sets: (not last or sets[0]["point"] != last["point"], -sets[-1]["verified_on"].toordinal()))
    if last:
        worst = margins.filter(pl.col("point").eq_missing(last["point"]), verified_on=last["verified_on"])
        last["z_lower"] = first_row(worst, frames)["z_lower"]
    trends = {row["point"]: row for row in frames["trends"].to_dicts()}
    forecast_days = (last and last["assigned_days"]) or 0
    is_withdrawn = last and last["assigned_days"] and not last["next_due_on"]
    dates = [day for day in (instrument["due_on"], last["next_due_on"] if last else None) if day]
    latest = next(iter(visits.tail(1).to_dicts()), None)
    is_superseded = last and last["verified_on"] < last_seen_on
    failure = latest if latest and latest["result"] != "pass" and not latest["is_adjusted"] else None
    is_explained = failure and last and last["decision"] and last["verified_on"] >= failure["verified_on"]
    slots = {
        "instrument": instrument,
        "facts": [(name, instrument[name]) for name in _FACTS if instrument[name] not in (None, UNASSIGNED)],
        "last": last,
        "last_seen_on": last_seen_on,
        "is_superseded": is_superseded,
        "failure": None if is_explained else failure,
        "is_interval_assumed": latest and not latest["is_interval_stated"],
        "due_on": None if is_withdrawn else min(dates, default=None),
        "points": [_point(sets, trends.get(sets[0]["point"]), forecast_days) for sets in series[:_MOST_POINTS]],
        "n_points_omitted": len(series[_MOST_POINTS:]),
        "norms": Listing(
            frames["norms"].with_columns(permitted_speed_per_year=pl.col("permitted_speed_per_day") * DAYS_PER_YEAR)
        ),
        "margins": Listing(margins),
        "visits": Listing(visits.reverse(), _MOST_VISITS),
        "readings_by_rule": Listing(frames["readings_by_rule"]),
        "files": Listing(frames["files"]),
    }
    names = filter(None, (instrument["model"], instrument["asset_id"] or instrument["serial"]))
    return Content(
        title=wording.say("passport.title"),
        scope=" · ".join(wording.name(name, 80) for name in names),
        basis=wording.sentences(wording.say("passport.basis", as_of=as_of), wording.say("passport.advice")),
        first_on=min(days),
        last_on=last_seen_on,
        slots=slots,
        is_simulated=evidence.settings.simulated,
    )


def _point(sets: list[Row], trend: Row | None, forecast_days: int) -> dict[str, Any]:
    spreads = [row["sd"] for row in sets if row["sd"]] or [trend and trend["sd"]]
    return {
        "name": sets[0]["point"],
        "unit": sets[-1]["unit"],
        "limit": sets[-1]["limit"],
        "latest": sets[-1],
        "scale": statistics.median_low(spreads),
        "trend": trend,
        "control_chart": control_chart(sets, trend, forecast_days),
        "margin_chart": margin_chart(sets, forecast_days),
        "history": {"rows": sets[-_MOST_SETS:], "n_omitted": len(sets[:-_MOST_SETS])},
    }
