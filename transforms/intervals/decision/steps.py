"""Each group's candidate steps, with the figures that the rules judge them by."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.intervals.pooled.scenarios import DOUBTS
from metrospan.transforms.ladder import ROUNDING, nominal_days, whole_days
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.policy import Policy


def candidate_steps(current_days: Floats, max_days: Floats, policy: Policy) -> pl.DataFrame:
    """A row for each `step_days` that the `group` at each position could take, rising, the current interval included.

    They are the ladder's steps within the limits on one change. Where it has no real cut, and where an interval off the
    ladder has no step in reach, the steps are multiples of the interval.
    """
    ladder, current = np.asarray(policy.ladder_days, dtype=float), current_days[:, None]
    nominal = nominal_days(current_days, policy.ladder_days)[:, None]
    is_shorter = (ladder < nominal) & (ladder * ROUNDING >= nominal * policy.min_factor)
    is_longer = (ladder > nominal) & (ladder <= nominal * policy.max_factor * ROUNDING)
    has_cut = (is_shorter & (ladder <= nominal * c.REAL_CUT * ROUNDING)).any(axis=1, keepdims=True)
    is_stranded = ~(is_longer | (ladder == nominal)).any(axis=1, keepdims=True) & (nominal < ladder[-1])
    cuts = np.ceil(nominal * [policy.min_factor, (1 + policy.min_factor) / 2])
    rises = whole_days(nominal * [min(c.FREE_STEP, policy.max_factor), policy.max_factor])
    days = np.hstack(
        [
            current,
            np.where(is_shorter | is_longer, ladder, np.nan),
            np.where(~has_cut & (cuts < current), cuts, np.nan),
            np.where(is_stranded, rises, np.nan),
            np.where(current > max_days[:, None] * c.MAXIMUM_SLACK, max_days[:, None], np.nan),
        ]
    )
    is_step = ~np.isnan(days)
    steps = pl.DataFrame({"group": np.nonzero(is_step)[0].astype(np.uint32), "step_days": days[is_step]})
    return steps.unique().sort("group", "step_days")


def with_model_figures(
    steps: pl.DataFrame, fit: PooledFit, doubts: Mapping[str, PooledFit], policy: Policy
) -> pl.DataFrame:
    """Add what the pooled model expects at each step, and the lower limit there for the record and for each doubt."""
    groups, days, target = (steps[name].to_numpy() for name in ("group", "step_days", "reliability_target"))
    clear_miss = c.CLEAR_MISS * (1 - target)
    is_standing = (steps["step_days"] <= steps["standing_days"]).fill_null(False).to_numpy()
    allowance = np.where(is_standing, c.STANDING_ALLOWANCE, 1)
    longer = np.flatnonzero(days > steps["current_days"].to_numpy())

    def chances(at: Integers) -> list[Floats]:
        shares = fit.shares(groups[at], days[at])
        return [
            shares.expected,
            shares.probability_under(target[at]),
            shares.probability_under((target - clear_miss)[at]),
        ]

    def lower_limits(by: PooledFit | None) -> Floats:
        """At the longer steps. One meets the target just if the three rules on the model's share allow the step."""
        limits = np.full(len(days), np.nan)
        if by is None:
            return limits

        def lower(positions: Integers) -> list[Floats]:
            at = longer[positions]
            shares, risk = by.shares(groups[at], days[at]), 1 - policy.lengthening_confidence
            without_clear_miss = shares.quantile(c.LENGTHENING_RISK * allowance[at]) + clear_miss[at]
            return [np.min([shares.quantile(risk * allowance[at]), without_clear_miss, shares.expected], axis=0)]

        (limits[longer],) = by.once_for_each(lower, groups[longer], days[longer], target[longer], allowance[longer])
        return limits

    expected, miss, clear = fit.once_for_each(chances, groups, days, target)
    figures = {
        "allowance": allowance,
        "expected_share": expected,
        "miss": miss,
        "clear_miss": clear,
        # NumPy takes 1 to the power NaN for 1.
        "recent_share": np.exp(np.log(expected) * steps["recent_ratio"].to_numpy()),
        "share_lower": lower_limits(fit),
        **{f"{name}_lower": lower_limits(doubts.get(name)) for name in DOUBTS},
    }
    return steps.hstack(pl.DataFrame(figures, nan_to_null=True))
