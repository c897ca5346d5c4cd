"""Which units to test, and when (RSE-STD-2828, 6.1 and 6.2)."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.transforms.sampling.design import Design
from metrospan.transforms.sampling.populations import closest, divide, members
from metrospan.transforms.sampling.unit_states import UnitStates, as_date

DIVISION_COLUMNS = ("unit", "population", "is_sampled")
# A change seen over less than this share of the horizon is mostly the error of the two tests.
SHORTEST_SHARE = 0.1


@dataclass(frozen=True)
class PlanRequest:
    """What a round's plan must satisfy: its number of populations, the units to start them from, and its date.

    The first round has no period, because it is carried out at once (G.1.2).
    """

    n_asked: int
    starts: Sequence[str]
    risk_level: int | None = None
    period_days: int | None = None
    due_on: date | None = None


@dataclass(frozen=True)
class Plan:
    """One round's plan. `division` has the `DIVISION_COLUMNS`.

    `design_key` is a hash of the settings that it was drawn under, and `given_key` of the user's own division, if any.
    """

    round: int
    division: pl.DataFrame
    n_asked: int
    risk_level: int | None
    period_days: int | None
    due_on: date | None
    limited_by: str | None
    design_key: str
    given_key: str | None
    revision: int = 0
    issued_on: date | None = None

    @property
    def sampled(self) -> list[str]:
        """The units to test, in the order of their populations."""
        return self.division.filter("is_sampled").sort("population")["unit"].to_list()

    @property
    def facts(self) -> dict[str, object]:
        """The plan as a row of a table, with the sampled units in place of the division."""
        return {name: value for name, value in vars(self).items() if name != "division"} | {"units": self.sampled}

    def asks_the_same_as(self, other: "Plan") -> bool:
        return self.due_on == other.due_on and self.division.sort("unit").equals(other.division.sort("unit"))


def period_at(risk_level: int, horizon_days: int) -> int:
    """The days until the next round, rounded down (6.2.2)."""
    return max(horizon_days // (risk_level + 1), 1)


def next_request(plan: Plan, risk_level: int, horizon_days: int, inspected_on: date) -> PlanRequest:
    """At risk level j there are j - 1 more populations (6.2.1). They start from the units just sampled (G.4.1)."""
    period, sampled = period_at(risk_level, horizon_days), plan.sampled
    return PlanRequest(
        len(sampled) + risk_level - 1, sampled, risk_level, period, inspected_on + timedelta(days=period)
    )


def draw_plan(number: int, request: PlanRequest, states: UnitStates, design: Design, given: pl.DataFrame) -> Plan:
    """Draw the plan from what is known before round `number`. A `given` division replaces the computed one."""
    division = given.select(DIVISION_COLUMNS).sort("unit") if given.height else _divide(states, request, design)
    n_populations, limited_by = division["is_sampled"].sum(), None
    if n_populations < request.n_asked and given.is_empty():
        limited_by = "units" if n_populations == division.height else "identical_units"
    return Plan(
        number,
        division,
        request.n_asked,
        request.risk_level,
        request.period_days,
        request.due_on,
        limited_by,
        _design_key(design, number),
        _digest(division.write_csv()) if given.height else None,
    )


def earliest_day(plan: Plan, states: UnitStates, design: Design) -> date:
    """The earliest day for the first round: the shortest period of 6.2.2 after the baseline, so that a change shows."""
    shortest = max(period_at(len(design.risk_bands) + 1, design.horizon_days), SHORTEST_SHARE * design.horizon_days)
    seen = np.nan_to_num(states.days[states.rows_of(plan.sampled)], nan=np.nanmin(states.days)).max()
    return as_date(seen + np.ceil(shortest))


def _divide(states: UnitStates, request: PlanRequest, design: Design) -> pl.DataFrame:
    rows = states.ranked()
    vectors, is_sound = states.scores[rows], states.margins[rows].min(axis=1) > 0
    seen = states.days[rows].max(axis=1)
    rank = np.full(len(states.units) + 1, -1)
    rank[rows] = np.arange(len(rows))
    starts = rank[states.rows_of(request.starts)]
    labels, _ = divide(vectors, request.n_asked, starts[starts >= 0].tolist())
    is_sampled = np.zeros(len(rows), bool)
    for population in members(labels):
        # A failed unit cannot stand for the others (formula F.2 divides by its margin).
        eligible = population[is_sound[population]] if is_sound[population].any() else population
        # Nor can one that was seen much more lately than the others: its change would be stretched over their time.
        eligible = eligible[seen[eligible] <= np.median(seen[eligible]) + SHORTEST_SHARE * design.horizon_days]
        is_sampled[eligible[closest(vectors[eligible], vectors[population].mean(axis=0))]] = True
    columns = (states.units.gather(rows), (labels + 1).astype(np.int32), is_sampled)
    return pl.DataFrame(dict(zip(DIVISION_COLUMNS, columns, strict=True))).sort("unit")


def _design_key(design: Design, number: int) -> str:
    """A hash of the settings that this round's plan follows from.

    It leaves out the retired units, so that retiring one does not replace a plan that is being carried out.
    """
    indices = [
        (index.name, index.is_qualitative, index.under, list(map(tuple, index.bands))) for index in design.indices
    ]
    comparisons = [
        (each.items, [matrix.round(6).tolist() for matrix in each.matrices.values()]) for each in design.comparisons
    ]
    similarity = [sorted(map(repr, part)) for part in (indices, comparisons)]
    if number == 1:
        return _digest(repr([design.n_populations, design.initial_centres, *similarity]))
    limits = sorted((parameter.name, parameter.lower, parameter.upper) for parameter in design.parameters)
    return _digest(repr([design.horizon_days, design.risk_bands, limits, *similarity]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
