"""Mean life at a constant failure rate: JJG 1024-91, 3.7 and 3.8."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammaincinv

from metrospan.transforms.numerics.arrays import Floats, Integers

_MAX_STEPS = 100


def mean_life_limits(
    total_time: ArrayLike, failures: ArrayLike, tail: float, *, ends_at_failure: bool = False
) -> tuple[Floats, Floats]:
    """2T over chi-square with 2r degrees of freedom, and 2r + 2 for the lower limit of a test that ends at a set time.

    Without failures there is no upper limit: it is NaN.
    """
    count = np.asarray(failures, dtype=float)
    lower = np.divide(total_time, gammaincinv(count + (not ends_at_failure), 1 - tail))
    return lower, np.divide(total_time, gammaincinv(np.where(count > 0, count, np.nan), tail))


def time_on_test(group: Integers, lengths: Floats, passes: Floats, failures: Floats, n_groups: int) -> Floats:
    """Each group's time in tolerance, where a failure is only known to lie within its span.

    A failed span counts for the time that it is expected to have lasted, so that failures over this time is the
    maximum-likelihood rate. It is 0 where no span of any length has passed.
    """
    passed_time, count = (np.bincount(group, values, n_groups) for values in (passes * lengths, failures))
    is_open = (passed_time > 0) & (count > 0)
    kept = (failures > 0) & is_open[group]
    group, lengths, failures = group[kept], lengths[kept], failures[kept]
    rate, is_moving = np.zeros(n_groups), is_open.copy()
    # The score times the rate falls and is convex, so Newton's method reaches its root from 0.
    for _ in range(_MAX_STEPS):
        hazard = np.minimum(rate[group] * lengths, 700)
        share = 1 / exprel(hazard)
        fall = np.where(hazard > 1e-6, share * (share + hazard - 1) / np.maximum(hazard, 1e-6), 0.5)
        excess = np.bincount(group, failures * share, n_groups) - rate * passed_time
        step = excess / np.where(is_open, np.bincount(group, failures * fall * lengths, n_groups) + passed_time, 1)
        rate += step * is_moving
        is_moving &= step > 1e-12 * rate
        if not is_moving.any():
            break
    return np.where(is_open, count / np.where(is_open, rate, 1), passed_time)
