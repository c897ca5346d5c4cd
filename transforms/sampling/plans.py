"""Which units to test, and when (RSE-STD-2828, 6.1 and 6.2)."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.transforms.sampling.design import Design
from metrospan.transforms.sampling.populations import closest, divide, members
from metrospan.transforms.sampling.unit_states import Fleet, as_date

DIVISION_COLUMNS = ("unit", "population", "is_sampled")
# A change seen over less than this share of the horizon is mostly the error of the two tests.
SHORTEST_SHARE = 0.1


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

    @property
    def facts(self) -> dict[str, object]:
        """As a row of a table: the sampled units in place of the division."""
        return {name: value for name, value in vars(self).items() if name != "division"} | {"units": self.sampled}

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
    division = given.select(DIVISION_COLUMNS).sort("unit") if given.height else _divide(fleet, demand, design)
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


def earliest_day(plan: Plan, fleet: Fleet, design: Design) -> date:
    """For the first round: the shortest period of 6.2.2 after its units' baseline, so that a change can show."""
    shortest = max(period_at(len(design.risk_bands) + 1, design.horizon_days), SHORTEST_SHARE * design.horizon_days)
    seen = np.nan_to_num(fleet.days[fleet.rows_of(plan.sampled)], nan=np.nanmin(fleet.days)).max()
    return as_date(seen + np.ceil(shortest))


def _divide(fleet: Fleet, demand: Demand, design: Design) -> pl.DataFrame:
    rows = fleet.ranked()
    vectors, is_sound = fleet.scores[rows], fleet.margins[rows].min(axis=1) > 0
    seen = fleet.days[rows].max(axis=1)
    rank = np.full(len(fleet.units) + 1, -1)
    rank[rows] = np.arange(len(rows))
    starts = rank[fleet.rows_of(demand.starts)]
    labels, _ = divide(vectors, demand.n_asked, starts[starts >= 0].tolist())
    is_sampled = np.zeros(len(rows), bool)
    for population in members(labels):
        # A failed unit cannot stand for the others (formula F.2 divides by its margin).
        eligible = population[is_sound[population]] if is_sound[population].any() else population
        # Nor can one that was seen much more lately than the others: its change would be stretched over their time.
        eligible = eligible[seen[eligible] <= np.median(seen[eligible]) + SHORTEST_SHARE * design.horizon_days]
        is_sampled[eligible[closest(vectors[eligible], vectors[population].mean(axis=0))]] = True
    columns = (fleet.units.gather(rows), (labels + 1).astype(np.int32), is_sampled)
    return pl.DataFrame(dict(zip(DIVISION_COLUMNS, columns, strict=True))).sort("unit")


def _design_key(design: Design, number: int) -> str:
    """Of the settings that this round's plan follows from. Retiring a unit must not upset a plan in the field."""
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
