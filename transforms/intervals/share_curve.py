"""The share in tolerance as a function of the interval, its band, and where each meets the target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.binomial import TAIL_95
from metrospan.transforms.intervals.long_run import long_run_failure_share
from metrospan.transforms.intervals.s3 import Fit, RenewalModel

_DIFFERENCE = 1e-5

ShareFunction = Callable[[Floats, Integers], Floats]


@dataclass(frozen=True)
class ShareCurve:
    """A model under a renewal policy. With `adjusted_share` 1 the curve is R(T) itself."""

    model: RenewalModel
    adjusted_share: Floats
    service_life_days: float

    def share(self, days: Floats, groups: Integers) -> Floats:
        """By the selected family; NaN for a group without one."""
        share = np.full(len(groups), np.nan)
        for position, fit in enumerate(self.model.fits):
            chosen = self.model.selected[groups] == position
            share[chosen] = np.exp(-np.exp(self._log_hazard(fit, days[chosen], groups[chosen])))
        return share

    def band(self, days: Floats, groups: Integers, tail: float = TAIL_95) -> tuple[Floats, Floats]:
        """Lower and upper limits by the delta method (JJF 1139 draft, C.8.2), taken on ln(-ln R).

        The band spans the selected family's and that of each family with a shape, because a shape that
        the data do not prove is not thereby ruled out.
        """
        lower, upper = np.full(len(groups), np.nan), np.full(len(groups), np.nan)
        selected = self.model.selected[groups]
        for position, fit in enumerate(self.model.fits):
            used = (selected == position) | ((selected >= 0) & fit.is_ok[groups] & (fit.family.size > 1))
            at, among = days[used], groups[used]
            centre = self._log_hazard(fit, at, among)
            shifted = [self._log_hazard(fit, at, among, shift) for shift in np.eye(fit.family.size) * _DIFFERENCE]
            slope = (np.array(shifted) - centre) / _DIFFERENCE
            margin = ndtri(1 - tail) * np.sqrt(np.einsum("ig,gij,jg->g", slope, fit.covariance[among], slope))
            with np.errstate(over="ignore"):
                lower[used] = np.fmin(lower[used], np.exp(-np.exp(centre + margin)))
                upper[used] = np.fmax(upper[used], np.exp(-np.exp(centre - margin)))
        return lower, upper

    def interval_with_limits(self, target: float, longest_days: Floats) -> tuple[Floats, Floats, Floats]:
        """Where the curve (C.8.1) and the two edges of its band (C.8.2) meet the target."""
        longest = np.where(self.model.selected >= 0, longest_days, np.nan)
        return (
            longest_meeting(self.share, target, longest),
            longest_meeting(lambda days, groups: self.band(days, groups)[0], target, longest),
            longest_meeting(lambda days, groups: self.band(days, groups)[1], target, longest),
        )

    def _log_hazard(self, fit: Fit, days: Floats, groups: Integers, shift: Floats | float = 0.0) -> Floats:
        failed = long_run_failure_share(
            lambda ages, positions: fit.hazard(ages, groups[positions], shift),
            days,
            self.adjusted_share[groups],
            self.service_life_days,
        )
        return np.log(-np.log1p(-np.clip(failed, 1e-300, 1 - 1e-9)))


def longest_meeting(share: ShareFunction, target: float, longest_days: Floats) -> Floats:
    """The longest interval whose share meets the target.

    Infinite if `longest_days` still meets it, 0 if one day does not, NaN where `longest_days` is NaN.
    The search comes down from above because a band widens away from the data and may cross twice.
    """
    answer = np.where(np.isnan(longest_days), np.nan, 0.0)
    groups = np.flatnonzero(~np.isnan(longest_days))
    days = longest_days.copy()
    while groups.size:
        meets = share(days[groups], groups) >= target
        answer[groups[meets]] = days[groups[meets]]
        groups = groups[~meets & (days[groups] > 1)]
        days[groups] = np.maximum(days[groups] / 2, 1)
    answer[answer == longest_days] = np.inf
    bracketed = np.flatnonzero(np.isfinite(answer) & (answer > 0))
    if bracketed.size:
        root = find_root(
            lambda at, among: share(at, among.astype(np.int64)) - target,
            (answer[bracketed], 2 * answer[bracketed]),
            args=(bracketed,),
            tolerances={"xrtol": 1e-8},
        )
        answer[bracketed] = np.where(root.success, root.x, answer[bracketed])
    return answer
