"""The share of instruments found out of tolerance once an interval has been in force for long."""

from collections.abc import Callable

import numpy as np

from metrospan.transforms.arrays import Floats, Integers

_NEGLIGIBLE = 1e-10
_LARGEST_BLOCK = 64


def long_run_failure_share(
    hazard: Callable[[Floats, Integers], Floats],
    interval_days: Floats,
    adjusted_share: Floats,
    service_life_days: float,
) -> Floats:
    """F/N, with N = sum (1-p)^k R(kT) and F = sum (1-p)^k (R(kT) - R((k+1)T)) over the service life.

    The target applies to the share found in tolerance at verification (JJF 1139-2005, 4.2, note 2). That
    is R(T) only if every visit renews (p = 1). `hazard(days, positions)` gives -ln R for those positions.
    """
    visits = np.maximum(service_life_days / interval_days, 1)
    verified, failed = np.zeros(len(visits)), np.zeros(len(visits))
    active = np.arange(len(visits))
    first, block = 0, 1
    while active.size:
        visit = np.arange(first, first + block + 1, dtype=float)[:, None]
        accumulated = hazard(visit * interval_days[active], active)
        # The last visit counts in part, so that the share is continuous in the interval.
        arriving = np.clip(visits[active] - visit, 0, 1) * (1 - adjusted_share[active]) ** visit
        arriving *= np.exp(-accumulated)
        verified[active] += arriving[:-1].sum(axis=0)
        failed[active] += (arriving[:-1] * -np.expm1(accumulated[:-1] - accumulated[1:])).sum(axis=0)
        active = active[arriving[-1] > _NEGLIGIBLE]
        first, block = first + block, min(4 * block, _LARGEST_BLOCK)
    return failed / verified
