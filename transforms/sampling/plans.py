"""Which units to test, and when (RSE-STD-2828, 6.1 and 6.2); and keeping to a plan once it is issued."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.transforms.sampling.design import Design
from metrospan.transforms.sampling.fleet import Fleet
from metrospan.transforms.sampling.populations import closest, divide, members

DIVISION_COLUMNS = ("unit", "population", "is_sampled")


@dataclass(frozen=True)
class Demand:
    """What a round must be. The first has no period: it is carried out at once (G.1.2)."""

    n_asked: int
    starts: Sequence[str]
    risk_level: int | None = None
    period_days: int | None = None
    due_on: date | None = None


@dataclass(frozen=True)
class Plan:
    """`division` has the `DIVISION_COLUMNS`. The two keys tell what the plan was drawn under."""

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
        """In the order of their populations."""
        return self.division.filter("is_sampled").sort("population")["unit"].to_list()

    def asks_the_same_as(self, other: "Plan") -> bool:
        return self.due_on == other.due_on and self.division.sort("unit").equals(other.division.sort("unit"))


def period_at(risk_level: int, horizon_days: int) -> int:
    """6.2.2, rounded down."""
    return max(horizon_days // (risk_level + 1), 1)


def next_demand(plan: Plan, risk_level: int, horizon_days: int, inspected_on: date) -> Demand:
    """6.2.1: at level j there are j - 1 more populations. They start from the units just sampled (G.4.1)."""
    period, sampled = period_at(risk_level, horizon_days), plan.sampled
    return Demand(len(sampled) + risk_level - 1, sampled, risk_level, period, inspected_on + timedelta(days=period))


def draw_plan(number: int, demand: Demand, fleet: Fleet, design: Design, given: pl.DataFrame) -> Plan:
    """From what is known before round `number`. A `given` division stands in place of the computed one."""
    division = given.select(DIVISION_COLUMNS).sort("unit") if given.height else _divide(fleet, demand)
    n_populations, limited_by = division["is_sampled"].sum(), None
    if n_populations < demand.n_asked and given.is_empty():
        limited_by = "units" if n_populations == division.height else "identical_units"
    return Plan(
        number,
        division,
        demand.n_asked,
        demand.risk_level,
        demand.period_days,
        demand.due_on,
        limited_by,
        _design_key(design, number),
        _digest(division.write_csv()) if given.height else None,
    )


def standing_plan(
    drawn: Plan, issued: Sequence[Plan], fleet: Fleet, tested: set[str], is_reissued: bool
) -> Plan | None:
    """The one of a round's `issued` plans that holds, oldest first; None if `drawn` must be issued.

    Data never displace a plan. Until its first unit is `tested`, a change of the design does, and so does a request.
    """
    usable = [plan for plan in issued if plan.given_key == drawn.given_key and fleet.rows_of(plan.sampled).min() >= 0]
    if not usable:
        return None
    if tested:
        return max(usable, key=lambda plan: (len(tested.intersection(plan.sampled)), plan.revision))
    latest = usable[-1]
    is_outdated = latest.design_key != drawn.design_key or (is_reissued and not latest.asks_the_same_as(drawn))
    return None if is_outdated or latest is not issued[-1] else latest


def _divide(fleet: Fleet, demand: Demand) -> pl.DataFrame:
    rows = fleet.ranked()
    vectors, is_sound = fleet.scores[rows], fleet.margins[rows].min(axis=1) > 0
    rank = np.full(len(fleet.units) + 1, -1)
    rank[rows] = np.arange(len(rows))
    starts = rank[fleet.rows_of(demand.starts)]
    labels, _ = divide(vectors, demand.n_asked, starts[starts >= 0].tolist())
    is_sampled = np.zeros(len(rows), bool)
    for population in members(labels):
        # A failed unit cannot stand for the others (formula F.2 divides by its margin).
        eligible = population[is_sound[population]] if is_sound[population].any() else population
        is_sampled[eligible[closest(vectors[eligible], vectors[population].mean(axis=0))]] = True
    columns = (fleet.units.gather(rows), (labels + 1).astype(np.int32), is_sampled)
    return pl.DataFrame(dict(zip(DIVISION_COLUMNS, columns, strict=True))).sort("unit")


def _design_key(design: Design, number: int) -> str:
    """Of the settings that this round's plan follows from. Retiring a unit must not upset a plan in the field."""
    similarity = [
        [(index.name, index.is_qualitative, index.under, list(map(tuple, index.bands))) for index in design.indices],
        [(each.items, [matrix.round(6).tolist() for matrix in each.matrices.values()]) for each in design.comparisons],
    ]
    if number == 1:
        return _digest(repr([design.n_populations, design.initial_centres, *similarity]))
    limits = [(parameter.name, parameter.lower, parameter.upper) for parameter in design.parameters]
    return _digest(repr([design.horizon_days, design.risk_bands, limits, *similarity]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
