"""Each group's candidate steps, with the figures that the rules judge them by."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.intervals.pooled.scenarios import DOUBTS
from metrospan.transforms.ladder import ROUNDING, nominal_days, whole_days
from metrospan.transforms.numerics.arrays import Floats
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
    clear_miss, shares = c.CLEAR_MISS * (1 - target), fit.shares(groups, days)
    is_standing = (steps["step_days"] <= steps["standing_days"]).fill_null(False).to_numpy()
    allowance, longer = (
        np.where(is_standing, c.STANDING_ALLOWANCE, 1),
        np.flatnonzero(days > steps["current_days"].to_numpy()),
    )

    def lower_limit(by: PooledFit) -> Floats:
        """It meets the target just if a miss and a clear miss are both unlikely enough to lengthen."""
        found, limit = by.shares(groups[longer], days[longer]), np.full(len(days), np.nan)
        limit[longer] = np.minimum(
            found.quantile((1 - policy.lengthening_confidence) * allowance[longer]),
            found.quantile(c.LENGTHENING_RISK * allowance[longer]) + clear_miss[longer],
        )
        return limit

    figures = {
        "allowance": allowance,
        "expected_share": shares.expected,
        "miss": shares.probability_under(target),
        "clear_miss": shares.probability_under(target - clear_miss),
        "recent_share": shares.expected ** steps["recent_ratio"].to_numpy(),
        "share_lower": lower_limit(fit),
        **{
            f"{name}_lower": lower_limit(doubts[name]) if name in doubts else np.full(len(days), np.nan)
            for name in DOUBTS
        },
    }
    return steps.hstack(pl.DataFrame(figures, nan_to_null=True))
