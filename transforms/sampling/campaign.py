"""A whole campaign, round after round (RSE-STD-2828, figure 1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from metrospan.transforms.sampling.design import CampaignError, Design, Index, Note, Records, listed
from metrospan.transforms.sampling.issued_plans import Issuer
from metrospan.transforms.sampling.notes import GAPS, failure_notes, plan_notes, round_notes
from metrospan.transforms.sampling.pending import pending_tests
from metrospan.transforms.sampling.plans import Plan, PlanRequest, draw_plan, earliest_day, next_request
from metrospan.transforms.sampling.rounds import evaluate_round, take_tests
from metrospan.transforms.sampling.scores import grade_table, score_table
from metrospan.transforms.sampling.unit_states import UnitStates
from metrospan.transforms.sampling.weights import consistency_table, index_weights, judgement_table


@dataclass
class Outcome:
    """`tables` are named as in `results`, without "sampling_". `new_plans` are those that this analysis issued."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    new_plans: list[Plan] = field(default_factory=list)


def analyse_campaign(
    design: Design, records: Records, as_of: date, issued: Sequence[Plan] = (), *, is_reissued: bool = False
) -> Outcome:
    """Analyse the rounds in order, up to the first whose tests are not all in.

    `issued` are the plans of earlier runs, oldest first. `is_reissued` asks to replace one that is not yet tested.
    """
    return _Analysis(design, records, as_of, issued, is_reissued).run()


class _Analysis:
    def __init__(
        self, design: Design, records: Records, as_of: date, issued: Sequence[Plan], is_reissued: bool
    ) -> None:
        self.design, self.records, self.as_of = design, records, as_of
        self.tests = records.tests.filter(pl.col("tested_on") <= as_of)
        self.issuer = Issuer(issued, as_of, is_reissued, self.tests.height < records.tests.height)
        self.parameters = pl.DataFrame({"parameter": [parameter.name for parameter in design.parameters]})
        self.outcome = Outcome()
        self.parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.scores = self._score()
        units, indices = (self.scores[column].unique().sort() for column in ("unit", "index"))
        self.states = UnitStates.unknown(units, indices, design.parameters)

    def run(self) -> Outcome:
        if n_later := self.records.tests.height - self.tests.height:
            self.outcome.notes.append(Note(None, "after_as_of", {"n": n_later, "as_of": str(self.as_of)}))
        request = PlanRequest(self.design.n_populations, self.design.initial_centres) if self._take_baseline() else None
        number = 0
        while request:
            number += 1
            self.states.take_scores(self.scores.filter(round=number - 1))
            retired = self.states.rows_of([unit for unit, since in self.design.retired.items() if since <= number])
            self.states.is_retired[retired[retired >= 0]] = True
            request = self._inspect(self._plan(number, request))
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
        """Record the tests of round 0, and return whether every unit has all of them."""
        tests = self.tests.filter(round=0)
        values = take_tests(self.states, tests)
        self._add(0, "values", values)
        self.outcome.notes += failure_notes(0, values)
        retired = [unit for unit, since in self.design.retired.items() if since == 1]
        units = self.scores.filter(~pl.col("unit").is_in(retired), round=0).select(pl.col("unit").unique().sort())
        missing = units.join(self.parameters, how="cross", maintain_order="left_right").join(
            tests, on=["unit", "parameter"], how="anti", maintain_order="left"
        )
        self._add(0, "pending_tests", missing.with_columns(purpose=pl.lit("baseline")))
        self._add_round(0, "incomplete" if missing.height else "complete", tests, units.height)
        if missing.height:
            self.outcome.notes.append(Note(0, "no_baseline", listed(missing["unit"].unique(maintain_order=True))))
        return missing.is_empty()

    def _plan(self, number: int, request: PlanRequest) -> Plan:
        states, given = self.states, self.records.divisions.filter(round=number)
        active = states.units.filter(states.is_active)
        if active.is_empty() or (given.height and not given["unit"].is_in(active.implode()).any()):
            raise CampaignError(f"every unit of round {number} is retired")
        drawn = draw_plan(number, request, states, self.design, given)
        tested = set(self.records.tests.filter(pl.col("unit").is_in(active.implode()), round=number)["unit"])
        plan, note = self.issuer.plan_in_force(drawn, states, tested)
        if not any(plan is issued for issued in self.issuer.issued):
            self.outcome.new_plans.append(plan)
        self.outcome.notes += filter(None, (note, *plan_notes(plan, active)))
        facts = plan.facts | {
            "n_populations": len(plan.sampled),
            "origin": "given" if plan.given_key else "computed",
            "earliest_on": earliest_day(plan, states, self.design) if number == 1 else None,
            "is_current": plan.asks_the_same_as(drawn),
        }
        self._add(number, "plans", pl.DataFrame([facts]))
        self._add(number, "populations", self._with_distances(plan))
        return plan

    def _with_distances(self, plan: Plan) -> pl.DataFrame:
        """The plan's units that are in service, each with its distance from the sampled one (formula E.1)."""
        rows = self.states.rows_of(plan.division["unit"])
        sampled = plan.division.select(pl.col("unit").filter("is_sampled").first().over("population")).to_series()
        distances = np.linalg.norm(self.states.scores[rows] - self.states.scores[self.states.rows_of(sampled)], axis=1)
        division = plan.division.with_columns(distance=pl.Series(distances).fill_nan(None))
        return division.filter((rows >= 0) & self.states.is_active[rows]).sort("population", "unit")

    def _inspect(self, plan: Plan) -> PlanRequest | None:
        """Evaluate the plan's round. Returns the request for the next plan, or None while this round is still open."""
        number, design, tests = plan.round, self.design, self.tests.filter(round=plan.round)
        division = self.parts["populations"][-1]
        of_plan = tests.join(division, on="unit", how="semi")
        is_closed = tests.height and (number in design.closed_rounds or (self.tests["round"] > number).any())
        if of_plan.is_empty() and not is_closed:
            populations = division.select(pl.col("population").unique().sort())
            wanted = populations.join(self.parameters, how="cross", maintain_order="left_right")
            self._add(number, "pending_tests", pending_tests(self.states, division, wanted, tests))
            self._add(number, "values", values := take_tests(self.states, tests))
            self.outcome.notes += failure_notes(number, values)
            self._add_round(number, "planned", of_plan, division.height)
            return None
        found = evaluate_round(plan, tests, self.states, design)
        self.outcome.notes += round_notes(plan, found.tables, design)
        for name, rows in found.tables.items():
            self._add(number, name, rows)
        risks = found.tables["risks"]
        gaps = risks.filter(pl.col("status").is_in(GAPS)).sort("population", maintain_order=True)
        if gaps.height and not is_closed:
            self.outcome.notes.append(Note(number, "round_open", {}))
            if self.issuer.is_reissued:
                self.outcome.notes.append(Note(number, "plan_not_reissued", {}))
            self._add(
                number, "pending_tests", pending_tests(self.states, division, gaps["population", "parameter"], tests)
            )
            self._add_round(number, "incomplete", tests, division.height, inspected_on=found.inspected_on)
            return None
        # If any risk is unknown, the next round is planned as for the highest risk level.
        is_known = not risks["risk"].has_nulls()
        level = cast(int, risks["risk_level"].max()) if is_known else len(design.risk_bands) + 1
        outcome = {
            "inspected_on": found.inspected_on,
            "risk": risks["risk"].max() if is_known else None,
            "risk_level": level,
        }
        self._add_round(number, "closed" if gaps.height else "complete", tests, division.height, **outcome)
        return next_request(plan, level, design.horizon_days, found.inspected_on)

    def _add_round(self, number: int, status: str, tests: pl.DataFrame, n_units: int, **outcome: object) -> None:
        facts = {"status": status, "n_units": n_units, "n_tested": tests["unit"].n_unique()}
        unknown = {"inspected_on": tests["tested_on"].max(), "risk": None, "risk_level": None}
        self._add(number, "rounds", pl.DataFrame([facts | unknown | outcome]))

    def _add(self, number: int, name: str, rows: pl.DataFrame) -> None:
        self.parts[name].append(rows.with_columns(round=pl.lit(number, pl.Int32)) if rows.width else rows)
