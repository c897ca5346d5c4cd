"""The share in tolerance as a function of the interval, its confidence band, and where each meets the target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metrospan.transforms.intervals.fit.family_fit import Fit
from metrospan.transforms.intervals.fit.long_run import long_run_failure_share
from metrospan.transforms.intervals.methods.s2_s3 import Band, Model
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.derivatives import Jet, Order
from metrospan.transforms.numerics.roots import longest_meeting_target


@dataclass(frozen=True)
class ShareCurve:
    """A model's long-run share, where `adjusted_share` of the passing instruments are adjusted. At 1 it is R(T)."""

    model: Model
    adjusted_share: Floats
    service_life_days: float

    @classmethod
    def renewed(cls, model: Model) -> "ShareCurve":
        return cls(model, np.ones(len(model.selected)), np.inf)

    def share(self, days: Floats, groups: Integers) -> Floats:
        """The share at these intervals by each group's selected family, or NaN for a group without one."""
        return 1 - self.model.by_selected(groups, lambda fit, at: self._failing(fit, days[at], groups[at], 0).value)

    def band(self, days: Floats, groups: Integers) -> Band:
        return self.model.band(groups, lambda fit, at, order: self._failing(fit, days[at], groups[at], order))

    def limit_days(self, target: float, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """Where the two edges of the 95% band meet the target (JJF 1139 draft, C.8.2)."""
        longest = np.where(self.model.selected >= 0, longest, np.nan)
        return limit_crossings(lambda days, groups: self.band(days, groups).limits(), target, shortest, longest)

    def _failing(self, fit: Fit, days: Floats, groups: Integers, order: Order) -> Jet:
        return long_run_failure_share(
            lambda ages, at: fit.hazard(ages, groups[at], order),
            days,
            self.adjusted_share[groups],
            self.service_life_days,
        )


def limit_crossings(
    limits: Callable[[Floats, Integers], tuple[Floats, Floats]], target: float, shortest: Floats, longest: Floats
) -> tuple[Floats, Floats]:
    """The intervals at which a band's lower and upper limits cross the target, found in one search."""
    count = len(longest)

    def edge(days: Floats, positions: Integers) -> Floats:
        return np.where(positions < count, *limits(days, positions % count))

    days = longest_meeting_target(edge, target, np.tile(shortest, 2), np.tile(longest, 2))
    return days[:count], days[count:]
