"""The reach of the data: how far an interval may lie from the observed ages and still be reported."""

from dataclasses import dataclass

import numpy as np

from metrospan.transforms.numerics.arrays import Floats, Labels
from metrospan.transforms.policy import Policy

# No figure is given below this fraction of the shortest spans.
_DEEPEST = 50


@dataclass(frozen=True)
class StatedInterval:
    """An interval and its 95% limits, each NaN if it is not reported. `status` is that of the interval itself."""

    days: Floats
    lower_days: Floats
    upper_days: Floats
    status: Labels

    @classmethod
    def without_limits(cls, days: Floats, status: Labels) -> "StatedInterval":
        return cls(days, np.full(len(days), np.nan), np.full(len(days), np.nan), status)


@dataclass(frozen=True)
class Reach:
    """The times that each group's data cover."""

    shortest_days: Floats
    covered_days: Floats

    def search_range(self, policy: Policy) -> tuple[Floats, Floats]:
        """The shortest and the longest interval for which a figure is given."""
        return self.shortest_days / _DEEPEST, self.covered_days * policy.extrapolation_limit


def state_interval(
    days: Floats, lower_days: Floats, upper_days: Floats, status: Labels, reach: Reach, policy: Policy
) -> StatedInterval:
    """Mark a figure outside the data as extrapolated, and withhold one far outside."""
    floor, horizon = reach.search_range(policy)
    is_outside = (days > reach.covered_days * policy.reach_factor) | (days < reach.shortest_days / policy.reach_factor)

    def stated(values: Floats) -> Floats:
        return np.where((values >= floor) & (values <= horizon), values, np.nan)

    verdict = np.select(
        [status != "ok", days > horizon, days < floor, is_outside],
        [status, "beyond_data", "below_data", "extrapolated"],
        "ok",
    )
    return StatedInterval(stated(days), stated(lower_days), stated(upper_days), verdict)
