"""What a sampling report shows, picked from a campaign's results."""

from typing import Any

import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.reports.charts.sampling import (
    MOST_CURVES,
    MOST_DOTS,
    MOST_NUMBERED,
    population_chart,
    risk_chart,
    value_chart,
)
from metrospan.reports.content import Content, Listing
from metrospan.reports.evidence import Evidence
from metrospan.reports.language.wording import Wording
from metrospan.reports.ties import count_rows, first_row
from metrospan.transforms.sampling.design import listed
from metrospan.transforms.sampling.plans import period_at

_MOST_CHARTED = 8
# A plan is useful only if it lists every population, so this limit is high.
_MOST_POPULATIONS = 300
_MOST_MEASURED = 200
_MOST_MEMBERS = 14
# Notes with these codes are repeated with the conclusion.
_WARNINGS = r"^(failed_|fit_misses|not_tested|tested_unit|short_gap|implausible|dates_apart|remarks|plan_too_lax)"
_ABOUT_THE_PLAN = r"^(plan_|limited_by_|outside_plan)"


def units_to_test(pending: pl.DataFrame, number: int) -> dict[str, Any]:
    """A plan's sampled units, or their stand-ins where they have been retired."""
    return listed(pending.filter(round=number, purpose="sample")["unit"].unique(maintain_order=True))


def recorded_keys(campaigns: pl.DataFrame) -> CampaignKeys:
    return CampaignKeys.model_validate_json(campaigns["settings"].item())


def inspected_rounds(rounds: pl.DataFrame) -> pl.DataFrame:
    """The rounds after the baseline that have tests."""
    return rounds.filter(pl.col("round") > 0, pl.col("n_tested") > 0)


def content(evidence: Evidence, wording: Wording) -> Content:
    frames, keys = evidence.frames, recorded_keys(evidence.frames["campaigns"])
    inspected = inspected_rounds(frames["rounds"])
    inspection = next(iter(inspected.tail(1).to_dicts()), None)
    number = inspection["round"] if inspection else 1
    notes = pl.concat([frames["events"], frames["notes"]], how="diagonal").with_columns(
        is_of_plan=pl.col("code").str.contains(_ABOUT_THE_PLAN)
    )
    baseline = frames["values"].filter(round=0)
    sources = frames["scores"].group_by("index").agg(sources=pl.col("source").unique().sort())
    used = frames["consistency"].filter(pl.col("expert").is_null())
    slots = {
        "keys": keys,
        "titles": {name: each.title or name for name, each in keys.parameters.items()},
        "index_titles": {name: each.title or name for name, each in keys.indices.items()},
        "n_units": first_row(frames["rounds"].filter(round=number), frames)["n_units"],
        "baseline_dates": (baseline["valued_on"].min(), baseline["valued_on"].max()),
        "retired": listed(unit for unit, since in keys.retired.items() if since <= number + bool(inspection)),
        "weights": Listing(frames["weights"].join(sources, on="index", maintain_order="left")),
        "parameters": {
            "rows": [{"name": name, "limits": limits} for name, limits in keys.parameters.items()],
            "n_omitted": 0,
        },
        "comparisons": Listing(used.filter(pl.col("items").list.len() > 1), used.height),
        "judgements": Listing(frames["judgements"].filter(pl.col("n_experts") > 1)),
        "plan": _plan(frames, number, notes),
        "inspection": inspection,
        "rounds": Listing(inspected),
        "populations": Listing(frames["populations"].filter(pl.col("round") >= number)),
        "next_plan": _plan(frames, number + 1, notes),
        "general_notes": notes.filter(
            pl.col("round").is_null() | ((pl.col("round") == 0) & (not inspection))
        ).to_dicts(),
        "findings": notes.filter(round=number, is_of_plan=False).to_dicts(),
        "warnings": notes.filter(pl.col("code").str.contains(_WARNINGS), pl.col("round") >= number).to_dicts(),
        "files": Listing(frames["files"]),
        "period_at": period_at,
        "most_dots": MOST_DOTS,
        "most_numbered": MOST_NUMBERED,
        "most_curves": MOST_CURVES,
    }
    return Content(
        title=wording.say("sampling.report_title", round=number) if inspection else wording.say("sampling.plan_title"),
        scope=wording.name(frames["campaigns"]["title"].item(), 160),
        basis=wording.say("sampling.basis", as_of=evidence.subject.as_of),
        first_on=frames["values"].select(pl.col("valued_on").min()).item(),
        last_on=frames["values"].select(pl.col("valued_on").max()).item(),
        slots=slots | (_results(frames, keys, number) if inspection else {}),
        is_simulated=evidence.settings.simulated or keys.simulated,
    )


def _plan(frames: dict[str, pl.DataFrame], number: int, notes: pl.DataFrame) -> dict[str, Any] | None:
    plans = frames["plans"].filter(round=number)
    if plans.is_empty():
        return None
    plan, division = plans.row(0, named=True), frames["populations"].filter(round=number)
    nearest_first = division.sort("population", pl.col("distance").round(7), "unit")
    populations = (
        nearest_first.group_by("population", maintain_order=True)
        .agg(
            n_units=pl.len(),
            farthest=pl.col("distance").max(),
            others=pl.col("unit").filter(~pl.col("is_sampled")).head(_MOST_MEMBERS),
        )
        .join(division.filter("is_sampled"), on="population", how="left", maintain_order="left")
    )
    latest = frames["scores"].filter(pl.col("round") < number).unique(["unit", "index"], keep="last")
    vectors = latest.sort("index").pivot("index", index="unit", values="score")
    scores = division.select("unit").join(vectors, on="unit", how="left", maintain_order="left").drop("unit")
    chart, shown_share = population_chart(division, scores.to_numpy())
    return plan | {
        "sampled": units_to_test(frames["pending_tests"], number),
        "populations": Listing(populations, _MOST_POPULATIONS),
        "n_units": count_rows(frames["populations"], round=number),
        "chart": chart,
        "shown_share": shown_share,
        "n_rescored": frames["scores"].filter(round=number - 1)["unit"].n_unique(),
        "notes": notes.filter(round=number, is_of_plan=True).to_dicts(),
    }


def _results(frames: dict[str, pl.DataFrame], keys: CampaignKeys, number: int) -> dict[str, Any]:
    values, risks, curves = (frames[name].filter(round=number) for name in ("values", "risks", "risk_curves"))
    by_risk = risks.sort("risk", descending=True, nulls_last=False, maintain_order=True)
    models = frames["models"].filter(round=number).drop("n_units")
    scales = values.group_by("parameter").agg(scale=pl.col("margin").abs().median() / 10)
    values = values.join(scales, on="parameter", maintain_order="left")
    # The units nearest their limits come first, whatever the parameter's unit of measure.
    predicted = values.filter(source="predicted").sort(pl.col("margin").rank().over("parameter"), maintain_order=True)
    in_order = pl.col("parameter").cast(pl.Enum(list(keys.parameters)))
    predicted = pl.concat([predicted[: Listing.most].sort(in_order, maintain_order=True), predicted[Listing.most :]])
    charted = by_risk["parameter"].unique(maintain_order=True).head(_MOST_CHARTED).to_list()
    charts = [
        {
            "parameter": name,
            "values": value_chart(placed, limits) if placed.height else None,
            "risks": risk_chart(lines, keys.risk_bands, keys.horizon_days) if lines.height else None,
        }
        for name, limits in keys.parameters.items()
        if name in charted
        for placed, lines in [(values.filter(parameter=name).drop_nulls("population"), curves.filter(parameter=name))]
    ]
    return {
        "measured": Listing(
            values.filter(source="measured").sort("population", "unit", nulls_last=True, maintain_order=True),
            _MOST_MEASURED,
        ),
        "predicted": Listing(predicted),
        "n_measured": count_rows(frames["values"], round=number, source="measured"),
        "n_predicted": count_rows(frames["values"], round=number, source="predicted"),
        "risks": Listing(by_risk),
        "models": Listing(
            by_risk.join(models, on=["population", "parameter"], maintain_order="left").join(
                scales, on="parameter", maintain_order="left"
            )
        ),
        "worst": next(iter(by_risk.drop_nulls("risk").head(1).to_dicts()), None),
        "charts": charts,
        "n_uncharted": len(keys.parameters) - len(charts),
    }
