"""Decides which plan is in force for a round, given the plans that were issued before.

New data never replace an issued plan. Until its units are tested, changed settings or a request to reissue do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from metrospan.transforms.sampling.design import Note, listed
from metrospan.transforms.sampling.plans import Plan
from metrospan.transforms.sampling.unit_states import UnitStates


@dataclass(frozen=True)
class Issuer:
    """`issued` are the campaign's plans, oldest first. A run `is_looking_back` if some tests are after its date."""

    issued: Sequence[Plan]
    as_of: date
    is_reissued: bool
    is_looking_back: bool

    def plan_in_force(self, drawn: Plan, states: UnitStates, tested: set[str]) -> tuple[Plan, Note | None]:
        """The round's plan, and a note if that needs explaining.

        `drawn` is the plan that today's data give. `tested` are the round's units with tests, even after the as-of
        date.
        """
        issued = [plan for plan in self.issued if plan.round == drawn.round]
        # A given division replaces any other, but taking it away does not undo the tests that followed it.
        is_any_origin = tested and not drawn.given_key
        usable = [
            plan
            for plan in issued
            if (is_any_origin or plan.given_key == drawn.given_key) and _is_possible(plan, states)
        ]
        if usable and tested:
            return _carried_out(usable, tested)
        if usable and self.is_looking_back and self.as_of < (usable[-1].issued_on or self.as_of):
            plan = [usable[0], *(plan for plan in usable if (plan.issued_on or self.as_of) <= self.as_of)][-1]
            return plan, _note("plan_of_then", plan)
        if usable and usable[-1] is issued[-1] and usable[-1].design_key == drawn.design_key:
            plan = usable[-1]
            if plan.asks_the_same_as(drawn):
                return plan, None
            if not self.is_reissued:
                code = "plan_too_lax" if (drawn.risk_level or 0) > (plan.risk_level or 0) else "plan_stands"
                return plan, _note(code, plan, **listed(drawn.sampled))
        plan = replace(drawn, revision=len(issued) + 1, issued_on=self.as_of)
        is_another = issued and not issued[-1].asks_the_same_as(plan)
        return plan, _note("plan_replaced", issued[-1]) if is_another else None


def _is_possible(plan: Plan, states: UnitStates) -> bool:
    rows = states.rows_of(plan.division["unit"])
    return bool(states.rows_of(plan.sampled).min() >= 0 and states.is_active[rows[rows >= 0]].any())


def _carried_out(plans: Sequence[Plan], tested: set[str]) -> tuple[Plan, Note | None]:
    """The plan that the tests followed: the latest, unless they do not fit it and exactly match an earlier one."""
    if not tested <= set(plans[-1].sampled):
        for plan in reversed(plans[:-1]):
            if tested == set(plan.sampled):
                return plan, _note("plan_restored", plan)
    return plans[-1], None


def _note(code: str, plan: Plan, **slots: object) -> Note:
    return Note(plan.round, code, {"issued_on": str(plan.issued_on), **slots})
