"""Evaluating one round: from its tests to values, models and risks (RSE-STD-2828, annex F)."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Integers
from metrospan.transforms.sampling.design import Design, Parameter
from metrospan.transforms.sampling.plans import Plan
from metrospan.transforms.sampling.populations import members
from metrospan.transforms.sampling.prediction import Progression, predict_values
from metrospan.transforms.sampling.risk import Outlook, outlooks, risk_level
from metrospan.transforms.sampling.unit_states import UnitStates, as_date

_CURVE_STEPS = 40
_RISK_TYPES = {
    **dict.fromkeys(("risk", "risk_now", "projected_share"), pl.Float64()),
    **dict.fromkeys(("risk_level", "elapsed_days", "typical_days"), pl.Int32()),
    "reference_unit": pl.String(),
}


@dataclass(frozen=True)
class Evaluation:
    """`tables` has the round's `values`, `models`, `risks` and `risk_curves`."""

    inspected_on: date
    tables: dict[str, pl.DataFrame]


def take_tests(states: UnitStates, tests: pl.DataFrame) -> pl.DataFrame:
    """Record the tests in `states` without predicting from them. Returns their rows of results.sampling_values."""
    measured, days = states.measured(tests)
    parts = []
    for at in range(len(states.parameters)):
        rows = np.flatnonzero(~np.isnan(measured[:, at]))
        states.values[rows, at], states.days[rows, at], states.is_predicted[rows, at] = (
            measured[rows, at],
            days[rows, at],
            False,
        )
        parts.append(_value_rows(states, at, rows).with_columns(source=pl.lit("measured")))
    return _with_origins(pl.concat(parts), tests)


def evaluate_round(plan: Plan, tests: pl.DataFrame, states: UnitStates, design: Design) -> Evaluation:
    """Update `states` with the round's tests, and compute its risks.

    The round's date is that of the last test that anything is predicted from.
    """
    ranked, planned = states.ranked(), states.rows_of(plan.division["unit"])
    # A unit of the plan that is no longer known has the row -1, so the arrays have a spare last element for it.
    numbers, is_sampled = np.zeros(len(states.units) + 1, np.int64), np.zeros(len(states.units) + 1, bool)
    numbers[planned], is_sampled[planned] = plan.division["population"], plan.division["is_sampled"]
    ranked = ranked[numbers[ranked] > 0]
    populations = [ranked[positions] for positions in members(numbers[ranked])]
    measured, days = states.measured(tests)
    is_repaired = states.repaired(tests, measured)
    progressions = [
        [
            predict_values(
                parameter,
                (states.values[rows, at], states.days[rows, at]),
                (measured[rows, at], days[rows, at]),
                states.scores[rows],
                is_sampled[rows],
                is_repaired[rows],
            )
            for rows in populations
        ]
        for at, parameter in enumerate(states.parameters)
    ]
    dated = [each.days[each.reference] for row in progressions for each in row if each.reference is not None]
    inspected = int(max(dated, default=np.nanmax(days)))
    ahead = np.unique(np.linspace(0, 2 * design.horizon_days, _CURVE_STEPS + 1).round().astype(np.int64))
    values: list[pl.DataFrame] = []
    found: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for at, parameter in enumerate(states.parameters):
        views = outlooks(
            parameter, progressions[at], (inspected + ahead).astype(float), inspected + design.horizon_days
        )
        for rows, progression, outlook in zip(populations, progressions[at], views, strict=True):
            number = int(numbers[rows[0]])
            reference = None if progression.reference is None else states.units[int(rows[progression.reference])]
            advanced = _advance(states, at, rows, progression, reference)
            values.append(advanced.with_columns(population=pl.lit(number, pl.Int32), is_repaired=is_repaired[rows]))
            key = {"population": number, "parameter": parameter.name}
            basis = _basis(parameter, progression) | {"reference_unit": reference}
            found["risks"].append(key | basis | _risk(outlook, ahead, design))
            if outlook.model:
                found["models"].append(key | outlook.model)
            if outlook.risks is not None:
                found["risk_curves"].append(key | {"days_ahead": ahead.tolist(), "risk": outlook.risks.tolist()})
    outside = take_tests(states, tests.join(states.units.gather(ranked).to_frame("unit"), on="unit", how="anti"))
    curves = pl.DataFrame(found["risk_curves"])
    tables = {
        "values": pl.concat([_with_origins(pl.concat(values), tests), outside], how="diagonal"),
        "models": pl.DataFrame(found["models"]),
        "risks": pl.DataFrame(found["risks"], schema_overrides=_RISK_TYPES),
        "risk_curves": curves.explode("days_ahead", "risk") if curves.height else curves,
    }
    return Evaluation(as_date(inspected), tables)


def _value_rows(states: UnitStates, at: int, rows: Integers) -> pl.DataFrame:
    parameter, values = states.parameters[at], states.values[rows, at]
    margins = parameter.margins(values)
    return pl.DataFrame(
        {
            "unit": states.units.gather(rows),
            "parameter": pl.repeat(parameter.name, len(rows), dtype=pl.String, eager=True),
            "valued_on": pl.Series(states.days[rows, at].astype(np.int32)).cast(pl.Date),
            "value": values,
            "margin": margins,
            "is_failed": margins <= 0,
        }
    )


def _with_origins(values: pl.DataFrame, tests: pl.DataFrame) -> pl.DataFrame:
    return values.join(
        tests["unit", "parameter", "file", "row"], on=["unit", "parameter"], how="left", maintain_order="left"
    )


def _advance(
    states: UnitStates, at: int, rows: Integers, progression: Progression, reference: str | None
) -> pl.DataFrame:
    was_predicted, is_predicted = states.is_predicted[rows, at], progression.is_predicted
    states.values[rows, at], states.days[rows, at] = progression.values, progression.days
    states.is_predicted[rows, at] = (was_predicted | is_predicted) & ~progression.is_measured
    sources = pl.Series(["carried", "predicted", "measured"]).gather(is_predicted + 2 * progression.is_measured)
    return _value_rows(states, at, rows).with_columns(
        source=sources,
        reference_unit=pl.when(sources == "predicted").then(pl.lit(reference, pl.String)),
        previous_value=progression.previous,
        previous_margin=states.parameters[at].margins(progression.previous),
        is_previous_predicted=was_predicted,
    )


def _risk(outlook: Outlook, ahead: Integers, design: Design) -> dict[str, Any]:
    risk = now = level = None
    if outlook.risks is not None:
        risk, now = float(outlook.risks[ahead == design.horizon_days][0]), float(outlook.risks[0])
        level = risk_level(risk, design.risk_bands)
    figures = {"risk": risk, "risk_level": level, "risk_now": now, "projected_share": outlook.projected_share}
    return figures | {"horizon_days": design.horizon_days, "status": outlook.status}


def _basis(parameter: Parameter, progression: Progression) -> dict[str, int | None]:
    elapsed, reference = progression.days - progression.previous_days, progression.reference
    return {
        "n_units": len(progression.values),
        "n_measured": int(progression.is_measured.sum()),
        "n_failed": int((parameter.margins(progression.values) <= 0).sum()),
        "elapsed_days": None if reference is None else int(elapsed[reference]),
        "typical_days": None if reference is None else int(np.median(elapsed[progression.was_sound])),
    }
