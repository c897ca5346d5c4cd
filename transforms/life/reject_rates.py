"""Life from the share rejected after a known time: Efremov, 5.3.2 (MO-3)."""

import numpy as np
from numpy.typing import ArrayLike

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.binomial import share_limits

RAYLEIGH_SHAPE = 2.0


def weibull_life(time: ArrayLike, rejected_share: ArrayLike, target: ArrayLike, shape: float) -> Floats:
    """The age that the share `target` reaches. It is infinite where none were rejected, and 0 where all were."""
    with np.errstate(divide="ignore", over="ignore"):
        ratio = np.abs(np.log(target) / np.log1p(np.negative(rejected_share)))
        return np.asarray(np.multiply(time, ratio ** (1 / shape)))


def weibull_life_limits(
    time: ArrayLike, rejected: ArrayLike, trials: ArrayLike, target: ArrayLike, shape: float, tail: float
) -> tuple[Floats, Floats]:
    """Limits of that life, from the exact limits of the share.

    One share says nothing about the shape, so they are wide enough for a constant failure rate too.
    """
    least, most = share_limits(rejected, trials, tail)
    return (
        np.minimum(weibull_life(time, most, target, 1), weibull_life(time, most, target, shape)),
        np.maximum(weibull_life(time, least, target, 1), weibull_life(time, least, target, shape)),
    )
