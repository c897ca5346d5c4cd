"""Root finding for many groups at once: the interval at which a falling share meets a target."""

from collections.abc import Callable

import numpy as np

from metrospan.transforms.numerics.arrays import Floats, Integers

ShareFunction = Callable[[Floats, Integers], Floats]

_TOLERANCE = 1e-9
_MAX_STEPS = 60


def longest_meeting_target(
    share: ShareFunction, target: float, shortest: Floats, longest: Floats, tolerance: float = _TOLERANCE
) -> Floats:
    """For each group, the longest interval between `shortest` and `longest` whose share meets the target.

    `share(intervals, positions)` evaluates the groups at those positions. The answer is infinite if `longest` still
    meets the target, 0 if `shortest` does not, and NaN where `longest` is NaN. The search starts from the long end,
    because a confidence limit widens away from the data and may cross the target twice.
    """

    def excess(log_days: Floats, positions: Integers) -> Floats:
        # Nearly a straight line in ln T, so that a few secant steps are enough.
        shares = np.clip(share(np.exp(log_days), positions), 1e-300, 1 - 1e-16)
        return np.asarray(np.log(np.log(target) / np.log(shares)))

    answer = np.where(np.isnan(longest), np.nan, 0.0)
    low, high, floor = np.log(longest), np.full(len(longest), np.nan), np.log(shortest)
    at_low, at_high = np.full(len(longest), np.nan), np.full(len(longest), np.nan)
    active = np.flatnonzero(~np.isnan(longest))
    while active.size:
        at_low[active] = excess(low[active], active)
        active = active[~(at_low[active] >= 0) & (low[active] > floor[active])]
        high[active], at_high[active] = low[active], at_low[active]
        low[active] = np.maximum(low[active] - np.log(2), floor[active])
    answer[(at_low >= 0) & np.isnan(high)] = np.inf

    # The Anderson-Björck method. SciPy's elementwise solver has more overhead per step than `share` costs.
    active = np.flatnonzero((at_low >= 0) & (at_high < 0))
    old, at_old, new, at_new = high[active], at_high[active], low[active], at_low[active]
    for _ in range(_MAX_STEPS):
        answer[active] = np.exp(new)
        is_open = (abs(at_new) > tolerance) & (abs(new - old) > tolerance)
        active, old, at_old, new, at_new = (values[is_open] for values in (active, old, at_old, new, at_new))
        if not active.size:
            break
        trial = new - at_new * (new - old) / (at_new - at_old)
        at_trial = excess(trial, active)
        has_crossed, shrink = at_trial * at_new < 0, 1 - at_trial / at_new
        old = np.where(has_crossed, new, old)
        at_old = np.where(has_crossed, at_new, at_old * np.where(shrink > 0.01, shrink, 0.5))
        new, at_new = trial, at_trial
    return answer
