"""Methods A1 and A2, which respond to each single result (JJF 1139-2005, 5.1.1 and 5.1.2; draft, 5.4.1 and 5.4.2)."""

import numpy as np
import polars as pl

from metrospan.transforms.ladder import whole_days
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.tallies import is_new
from metrospan.transforms.policy import A2Form, Policy

RESPONSE_COLUMNS = {"A1": "a1_days", "A2": "a2_days"}


def a1_decrease(increase: float, target: Floats) -> Floats:
    """The b of formula 2, which balances `increase` when the target is met."""
    return 1 - (1 + increase) ** (-target / (1 - target))


def a1_factor(passed: Flags, increase: float, decrease: Floats) -> Floats:
    """The new interval over the old one, by formula 1."""
    return np.where(passed, 1 + increase, 1 - decrease)


def a2_factor(passed: Flags, n_reversals: Integers, target: Floats, form: A2Form) -> Floats:
    """The new interval over the old one, by formula 3 or 4.

    The increment starts at 1, and is halved at each reversal: a result that differs from the one before.
    """
    response = np.where(passed, target, -target) if form == 3 else passed - target
    return np.asarray(1 + 0.5**n_reversals * response)


def with_responses(spans: pl.DataFrame, assignments: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add the interval that A1 and A2 would assign at the end of each span. An instrument's spans come in order.

    Each step starts from the interval that was really assigned. Compounding the methods' own answers would credit an
    instrument with intervals that it never served.
    """
    assignment, passed, assigned = (spans[name].to_numpy() for name in ("assignment", "in_tolerance", "assigned_days"))
    target = assignments["reliability_target"].to_numpy()
    is_first = is_new(assignments["instrument_id"].rle_id().to_numpy()[assignment])
    # Before its first span, an instrument counts as having passed.
    is_reversal = passed != (np.roll(passed, 1) | is_first)
    n_reversals = np.cumsum(is_reversal)
    n_reversals -= np.maximum.accumulate(np.where(is_first, n_reversals - is_reversal, 0))
    increase = policy.a1_increase
    responded = spans.with_columns(
        a1_days=whole_days(assigned * a1_factor(passed, increase, a1_decrease(increase, target)[assignment])),
        a2_days=whole_days(assigned * a2_factor(passed, n_reversals, target[assignment], policy.a2_form)),
    )
    return responded.cast(dict.fromkeys(RESPONSE_COLUMNS.values(), pl.Int32), strict=False)
