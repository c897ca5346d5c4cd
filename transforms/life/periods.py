"""Methods that judge one period of service by the share that did not last it."""

import numpy as np
from numpy.typing import ArrayLike

from metrospan.transforms.arrays import Labels

_ROUNDING = 1e-9


def judge_changes(count: ArrayLike, n_over: ArrayLike, target: ArrayLike, least: int = 1) -> Labels:
    """JJG 1024-91, 4.1.5. A pass means nothing until there are so many changes that one may be over the limit."""
    allowed = np.multiply(count, np.subtract(1, target)) + _ROUNDING
    is_missed, is_few = np.greater(n_over, allowed), np.less(count, least)
    return np.select([is_few, is_missed, allowed < 1], ["too_few_changes", "target_missed", "too_few_changes"], "ok")
