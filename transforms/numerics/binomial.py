"""Exact (Clopper-Pearson) limits for a share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from metrospan.transforms.numerics.arrays import Floats

TAIL_95 = 0.025


def share_limits(passes: ArrayLike, trials: ArrayLike, tail: ArrayLike = TAIL_95) -> tuple[Floats, Floats]:
    """Lower and upper limit with probability `tail` beyond each. No trials give 0 and 1."""
    passed = np.asarray(passes, dtype=float)
    failed = np.asarray(trials, dtype=float) - passed
    beyond = np.asarray(tail, dtype=float)
    lower = np.where(passed > 0, betaincinv(np.maximum(passed, 1), failed + 1, beyond), 0.0)
    upper = np.where(failed > 0, betaincinv(passed + 1, np.maximum(failed, 1), 1 - beyond), 1.0)
    return lower, upper


def observed_share(passes: ArrayLike, trials: ArrayLike) -> Floats:
    """Passes over trials; NaN where there are no trials."""
    tried = np.asarray(trials, dtype=float)
    return np.asarray(np.asarray(passes) / np.where(tried > 0, tried, np.nan))
