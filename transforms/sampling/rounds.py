"""Evaluating one round: from its tests to values, models and risks (RSE-STD-2828, annex F)."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any, cast

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.sampling.design import Design, Parameter
from metrospan.transforms.sampling.fleet import Fleet
from metrospan.transforms.sampling.plans import Plan
from metrospan.transforms.sampling.populations import members
from metrospan.transforms.sampling.prediction import Progression, progress
from metrospan.transforms.sampling.risk import Outlook, outlooks, risk_level

_CURVE_STEPS = 40
_RISK_TYPES = {
    "risk": pl.Float64,
    "risk_level": pl.Int32,
    "risk_now": pl.Float64,
    "projected_share": pl.Float64,
    "reference_unit": pl.String,
}


@dataclass
class _Rows:
    values: list[pl.DataFrame] = field(default_factory=list)
    records: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))


def take_tests(fleet: Fleet, tests: pl.DataFrame) -> pl.DataFrame:
    """Take tests as they are, with nothing predicted from them. Returns their rows of results.sampling_values."""
    measured, days = fleet.measured(tests)
    parts = []
    for at, parameter in enumerate(fleet.parameters):
        rows = np.flatnonzero(~np.isnan(measured[:, at]))
        fleet.values[rows, at], fleet.days[rows, at] = measured[rows, at], days[rows, at]
        parts.append(_value_rows(fleet, at, parameter, rows).with_columns(source=pl.lit("measured")))
    return pl.concat(parts)


def evaluate_round(plan: Plan, tests: pl.DataFrame, fleet: Fleet, design: Design) -> dict[str, pl.DataFrame]:
    """Bring `fleet` up to the round, and return its `values`, `models`, `risks` and `risk_curves`."""
    inspected = cast(date, tests["tested_on"].max()).toordinal() - date(1970, 1, 1).toordinal()
    ahead = np.unique(np.linspace(0, 2 * design.horizon_days, _CURVE_STEPS + 1).round().astype(np.int64))
    ranked, planned = fleet.ranked(), fleet.rows_of(plan.division["unit"])
    # A unit of the plan that is no longer known lands in the spare last place.
    numbers, is_sampled = np.zeros(len(fleet.units) + 1, np.int64), np.zeros(len(fleet.units) + 1, bool)
    numbers[planned], is_sampled[planned] = plan.division["population"], plan.division["is_sampled"]
    ranked = ranked[numbers[ranked] > 0]
    populations = [ranked[positions] for positions in members(numbers[ranked])]
    (measured, days), found = fleet.measured(tests), _Rows()
    for at, parameter in enumerate(fleet.parameters):
        progressions = [
            progress(
                parameter,
                (fleet.values[rows, at], fleet.days[rows, at]),
                (measured[rows, at], days[rows, at]),
                fleet.scores[rows],
                np.flatnonzero(is_sampled[rows]),
            )
            for rows in populations
        ]
        views = outlooks(parameter, progressions, (inspected + ahead).astype(float), inspected + design.horizon_days)
        for rows, progression, outlook in zip(populations, progressions, views, strict=True):
            fleet.values[rows, at], fleet.days[rows, at] = progression.values, progression.days
            key = {"population": int(numbers[rows[0]]), "parameter": parameter.name}
            reference = None if progression.reference is None else fleet.units[int(rows[progression.reference])]
            _add_values(found, _value_rows(fleet, at, parameter, rows), key, progression, reference)
            _add_outlook(found, key, outlook, ahead, design)
            found.records["risks"][-1] |= {"reference_unit": reference} | _counts(parameter, progression)
    outside = take_tests(fleet, tests.join(fleet.units.gather(ranked).to_frame("unit"), on="unit", how="anti"))
    risks = pl.DataFrame(found.records["risks"], schema_overrides=_RISK_TYPES)
    models = pl.DataFrame(found.records["models"])
    curves = pl.DataFrame(found.records["risk_curves"])
    return {
        "values": pl.concat([*found.values, outside], how="diagonal"),
        "models": models.with_columns(pl.col("started_on").cast(pl.Date)) if models.height else models,
        "risks": risks,
        "risk_curves": curves.explode("days_ahead", "risk") if curves.height else curves,
    }


def _value_rows(fleet: Fleet, at: int, parameter: Parameter, rows: Integers) -> pl.DataFrame:
    values: Floats = fleet.values[rows, at]
    margins = parameter.margins(values)
    return pl.DataFrame(
        {
            "unit": fleet.units.gather(rows),
            "parameter": pl.repeat(parameter.name, len(rows), dtype=pl.String, eager=True),
            "valued_on": pl.Series(fleet.days[rows, at].astype(np.int32)).cast(pl.Date),
            "value": values,
            "margin": margins,
            "is_failed": margins <= 0,
        }
    )


def _add_values(
    found: _Rows, values: pl.DataFrame, key: dict[str, Any], progression: Progression, reference: str | None
) -> None:
    sources = pl.Series(["carried", "predicted", "measured"]).gather(
        progression.is_predicted + 2 * progression.is_measured
    )
    found.values.append(
        values.with_columns(
            population=pl.lit(key["population"], pl.Int32),
            source=sources,
            reference_unit=pl.when(sources == "predicted").then(pl.lit(reference, pl.String)),
            previous_value=progression.previous,
        )
    )


def _add_outlook(found: _Rows, key: dict[str, Any], outlook: Outlook, ahead: Integers, design: Design) -> None:
    risk = now = level = None
    if outlook.risks is not None:
        risk, now = float(outlook.risks[ahead == design.horizon_days][0]), float(outlook.risks[0])
        level = risk_level(risk, design.risk_bands)
        found.records["risk_curves"].append(key | {"days_ahead": ahead.tolist(), "risk": outlook.risks.tolist()})
    if outlook.model:
        found.records["models"].append(key | outlook.model)
    figures = {"risk": risk, "risk_level": level, "risk_now": now, "projected_share": outlook.projected_share}
    found.records["risks"].append(key | figures | {"horizon_days": design.horizon_days, "status": outlook.status})


def _counts(parameter: Parameter, progression: Progression) -> dict[str, int]:
    return {
        "n_units": len(progression.values),
        "n_measured": int(progression.is_measured.sum()),
        "n_failed": int((parameter.margins(progression.values) <= 0).sum()),
    }
