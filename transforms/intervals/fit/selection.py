"""Selects one family for each group, and measures how much worse the others fit."""

from collections.abc import Callable, Sequence

import numpy as np

from metrospan.transforms.intervals.fit.family_fit import Fit
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.policy import Selection

# A constant rate, alone or with steady wear, is presumed until the data say otherwise: these two start one
# parameter ahead. In small groups that lowers the error (docs/benchmarks.md).
_PRESUMED = ("exponential", "mortality_drift")
_HEAD_START = 2.0
# Where no shape can be fitted, noise alone would choose between a constant rate and steep wear. So the constant
# rate stands unless it is rejected at 1%, which is this value of chi-square.
_LEAD_WITHOUT_SHAPE = 6.63
# Families that reduce to one another differ only by the optimiser's error. The earlier one is taken.
_TIE = 1e-4
_NEAR_TIE = 0.02


def has_shape(fits: Sequence[Fit]) -> Flags:
    """Whether any family of two or more parameters could be fitted to each group."""
    return np.asarray(np.any([fit.is_ok for fit in fits if fit.family.size > 1], axis=0))


def select_family(fits: Sequence[Fit], rule: Selection, test: Callable[[], Floats], intervals: Floats) -> Integers:
    """The position in `fits` for each group. `intervals`, and the confidences of `test`, have a row for each fit.

    "weighted" takes the family whose interval is the median under Akaike weights, and "aic" the lowest
    criterion. "draft" takes the lowest rejection confidence, and the longer interval in a near tie (JJF 1139
    draft, end of annex F); where there are too few bins for that test, Akaike's criterion decides.
    """
    is_shaped = has_shape(fits)
    head_start = np.where(is_shaped & (rule == "weighted"), _HEAD_START, 0.0)
    behind = _behind(fits, head_start, np.where(is_shaped, 0.0, _LEAD_WITHOUT_SHAPE))
    if rule == "weighted":
        weights, order = np.exp(-behind / 2), np.argsort(intervals, axis=0)
        gathered = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
        middle = np.take_along_axis(order, (gathered >= gathered[-1] / 2).argmax(axis=0)[None], axis=0)
        return _best_giving(np.take_along_axis(intervals, middle, axis=0), intervals, behind)
    if rule == "draft":
        confidences = test()
        is_near_tie = confidences <= np.fmin.reduce(confidences) + _NEAR_TIE
        longest = np.where(is_near_tie, intervals, -1).max(axis=0)
        by_test = _best_giving(longest, np.where(is_near_tie, intervals, np.nan), behind)
        return np.where(is_near_tie.any(axis=0) & is_shaped, by_test, _best(behind))
    return _best(behind)


def handicaps(fits: Sequence[Fit], selected: Integers) -> Floats:
    """For each fit and group, how far its criterion is above the lowest: 0 if selected, and infinite without a fit."""
    is_shaped = has_shape(fits)
    behind = _behind(fits, np.where(is_shaped, _HEAD_START, 0.0), np.zeros(len(selected)))
    behind = np.maximum(behind - _LEAD_WITHOUT_SHAPE * ~is_shaped, 0)
    return np.where(selected < 0, np.inf, np.where(np.arange(len(fits))[:, None] == selected, 0, behind))


def _behind(fits: Sequence[Fit], head_start: Floats, exponential_lead: Floats) -> Floats:
    criteria = np.array([fit.aic - head_start * (fit.family.name in _PRESUMED) for fit in fits])
    criteria[0] -= exponential_lead
    behind = criteria - np.fmin.reduce(criteria)
    return np.where(np.isnan(behind), np.inf, behind)


def _best(behind: Floats) -> Integers:
    return np.asarray((behind <= behind.min(axis=0) + _TIE).argmax(axis=0))


def _best_giving(interval: Floats, intervals: Floats, behind: Floats) -> Integers:
    return _best(np.where(np.isclose(intervals, interval, rtol=_TIE, atol=0), behind, np.inf))
