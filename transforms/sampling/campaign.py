"""A whole campaign, round after round (RSE-STD-2828, figure 1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from typing import cast

import numpy as np
import polars as pl

from metrospan.transforms.sampling.design import CampaignError, Design, Index, Note, Records, listed
from metrospan.transforms.sampling.findings import GAPS, failure_notes, plan_notes, round_notes
from metrospan.transforms.sampling.fleet import Fleet
from metrospan.transforms.sampling.plans import Demand, Plan, draw_plan, next_demand, standing_plan
from metrospan.transforms.sampling.rounds import evaluate_round, take_tests
from metrospan.transforms.sampling.scores import grade_table, score_table
from metrospan.transforms.sampling.weights import consistency_table, index_weights, judgement_table


@dataclass
class Outcome:
    """`tables` are named as in `results`, less "sampling_". `new_plans` are issued by this analysis."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    new_plans: list[Plan] = field(default_factory=list)


def analyse_campaign(
    design: Design, records: Records, as_of: date, issued: Sequence[Plan] = (), *, is_reissued: bool = False
) -> Outcome:
    """Everything up to the first round whose tests are not all in. `issued` plans come oldest first."""
    return _Analysis(design, records, as_of, issued, is_reissued).run()


class _Analysis:
    def __init__(
        self, design: Design, records: Records, as_of: date, issued: Sequence[Plan], is_reissued: bool
    ) -> None:
        self.design, self.records, self.as_of = design, records, as_of
        self.issued, self.is_reissued = issued, is_reissued
        self.tests = records.tests.filter(pl.col("tested_on") <= as_of)
        self.outcome = Outcome()
        self.parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.scores = self._score()
        units, indices = (self.scores[column].unique().sort() for column in ("unit", "index"))
        self.fleet = Fleet.unknown(units, indices, design.parameters)

    def run(self) -> Outcome:
        if n_later := self.records.tests.height - self.tests.height:
            self.outcome.notes.append(Note(None, "after_as_of", {"n": n_later, "as_of": str(self.as_of)}))
        demand = Demand(self.design.n_populations, self.design.initial_centres) if self._take_baseline() else None
        for number in count(1):
            if demand is None:
                break
            self.fleet.take_scores(self.scores.filter(round=number - 1))
            retired = self.fleet.rows_of([unit for unit, since in self.design.retired.items() if since <= number])
            self.fleet.is_retired[retired[retired >= 0]] = True
            if not self.fleet.is_active.any():
                raise CampaignError(f"every unit is retired from round {number}")
            demand = self._inspect(self._plan(number, demand))
        parts = {name: [rows for rows in frames if rows.height] for name, frames in self.parts.items()}
        self.outcome.tables |= {name: pl.concat(rows, how="diagonal_relaxed") for name, rows in parts.items() if rows}
        return self.outcome

    def _score(self) -> pl.DataFrame:
        design, records = self.design, self.records
        indices = design.indices or [Index(name) for name in records.scores["index"].unique().sort()]
        weights = index_weights(indices, design.comparisons)
        grades = grade_table(records.scores, weights)
        scores = score_table(records.scores, grades, records.conditions, indices)
        checks = consistency_table(design.comparisons)
        if checks.height and len(experts := checks.filter(~pl.col("is_consistent"))["expert"].unique().sort()):
            self.outcome.notes.append(Note(None, "inconsistent_experts", listed(experts)))
        if not design.indices and records.scores["expert"].is_not_null().any():
            self.outcome.notes.append(Note(None, "all_quantitative", {}))
        tables = {"weights": weights, "judgements": judgement_table(design.comparisons), "consistency": checks}
        self.outcome.tables |= tables | {"grades": grades, "scores": scores}
        return scores

    def _take_baseline(self) -> bool:
        """Whether it is complete."""
        tests = self.tests.filter(round=0)
        values = take_tests(self.fleet, tests)
        self._add_values(0, values, tests)
        self.outcome.notes += failure_notes(0, values)
        names = pl.DataFrame({"parameter": [parameter.name for parameter in self.design.parameters]})
        units = self.scores.filter(round=0).select(pl.col("unit").unique().sort())
        missing = units.join(names, how="cross", maintain_order="left_right").join(
            tests, on=["unit", "parameter"], how="anti", maintain_order="left"
        )
        self._add(0, "pending_tests", missing)
        self._add_round(0, "incomplete" if missing.height else "complete", tests, units.height)
        if missing.height:
            self.outcome.notes.append(Note(0, "no_baseline", listed(missing["unit"].unique(maintain_order=True))))
        return missing.is_empty()

    def _plan(self, number: int, demand: Demand) -> Plan:
        fleet = self.fleet
        drawn = draw_plan(number, demand, fleet, self.design, self.records.divisions.filter(round=number))
        issued = [plan for plan in self.issued if plan.round == number]
        # Tests after the as-of date count here: a look back must not displace a plan that was carried out.
        tested = set(self.records.tests.filter(round=number)["unit"])
        plan = standing_plan(drawn, issued, fleet, tested, self.is_reissued)
        if plan is None:
            plan = replace(drawn, revision=len(issued) + 1, issued_on=self.as_of)
            self.outcome.new_plans.append(plan)
            if issued and not issued[-1].asks_the_same_as(plan):
                self.outcome.notes.append(Note(number, "plan_replaced", {"issued_on": str(issued[-1].issued_on)}))
        self.outcome.notes += plan_notes(plan, drawn, fleet.units.filter(fleet.is_active), bool(tested))
        facts = {name: value for name, value in vars(plan).items() if name != "division"}
        origin = "given" if plan.given_key else "computed"
        facts |= {"units": plan.sampled, "n_populations": len(plan.sampled), "origin": origin}
        self._add(number, "plans", pl.DataFrame([facts | {"is_current": plan.asks_the_same_as(drawn)}]))
        self._add(number, "populations", self._with_distances(plan))
        return plan

    def _with_distances(self, plan: Plan) -> pl.DataFrame:
        """The plan's units that are in service, each with its distance from the sampled one (formula E.1)."""
        rows = self.fleet.rows_of(plan.division["unit"])
        sampled = plan.division.select(pl.col("unit").filter("is_sampled").first().over("population")).to_series()
        distances = np.linalg.norm(self.fleet.scores[rows] - self.fleet.scores[self.fleet.rows_of(sampled)], axis=1)
        division = plan.division.with_columns(distance=pl.Series(distances).fill_nan(None))
        return division.filter((rows >= 0) & self.fleet.is_active[rows]).sort("population", "unit")

    def _inspect(self, plan: Plan) -> Demand | None:
        """What the next round must be, if this one is over."""
        number, design, tests = plan.round, self.design, self.tests.filter(round=plan.round)
        division = self.parts["populations"][-1]
        if tests.is_empty():
            names = pl.DataFrame({"parameter": [parameter.name for parameter in design.parameters]})
            wanted = division.select(pl.col("population").unique().sort())
            self._add_pending(plan, wanted.join(names, how="cross", maintain_order="left_right"))
            self._add_round(number, "planned", tests, division.height)
            return None
        tables = evaluate_round(plan, tests, self.fleet, design)
        self.outcome.notes += round_notes(plan, tables, design)
        self._add_values(number, tables.pop("values"), tests)
        for name, rows in tables.items():
            self._add(number, name, rows)
        risks = tables["risks"]
        gaps = risks.filter(pl.col("status").is_in(GAPS)).sort("population", maintain_order=True)
        is_closed = number in design.closed_rounds or (self.tests["round"] > number).any()
        if gaps.height and not is_closed:
            self.outcome.notes.append(Note(number, "round_open", {}))
            self._add_pending(plan, gaps.select("population", "parameter"))
            self._add_round(number, "incomplete", tests, division.height)
            return None
        # What the data cannot tell is planned for as the worst.
        is_known = not risks["risk"].has_nulls()
        level = cast(int, risks["risk_level"].max()) if is_known else len(design.risk_bands) + 1
        risk = risks["risk"].max() if is_known else None
        self._add_round(number, "closed" if gaps.height else "complete", tests, division.height, risk, level)
        return next_demand(plan, level, design.horizon_days, cast(date, tests["tested_on"].max()))

    def _add_pending(self, plan: Plan, wanted: pl.DataFrame) -> None:
        """For each `wanted` population and parameter: the sampled unit, or the nearest one that can stand in for it."""
        division, fleet = self.parts["populations"][-1], self.fleet
        before = pl.concat(self.parts["values"], how="diagonal").filter(pl.col("round") < plan.round)
        failed = before.group_by("unit", "parameter").agg(pl.col("is_failed").last())
        rank = fleet.units.gather(fleet.ranked()).to_frame("unit").with_row_index("rank")
        candidates = wanted.with_row_index("place").join(division, on="population").join(rank, on="unit")
        ordered = candidates.join(failed, on=["unit", "parameter"]).sort(
            "place", "is_failed", ~pl.col("is_sampled"), pl.col("distance").round(7), "rank"
        )
        chosen = ordered.filter(pl.col("place").is_first_distinct())
        self._add(plan.round, "pending_tests", chosen.select("unit", "population", "parameter"))

    def _add_values(self, number: int, values: pl.DataFrame, tests: pl.DataFrame) -> None:
        origins = tests.select("unit", "parameter", "file", "row")
        self._add(number, "values", values.join(origins, on=["unit", "parameter"], how="left", maintain_order="left"))

    def _add_round(
        self, number: int, status: str, tests: pl.DataFrame, n_units: int, risk: object = None, level: int | None = None
    ) -> None:
        facts = {"status": status, "n_units": n_units, "n_tested": tests["unit"].n_unique()}
        facts |= {"inspected_on": tests["tested_on"].max(), "risk": risk, "risk_level": level}
        self._add(number, "rounds", pl.DataFrame([facts]))

    def _add(self, number: int, name: str, rows: pl.DataFrame) -> None:
        self.parts[name].append(rows.with_columns(round=pl.lit(number, pl.Int32)) if rows.width else rows)
