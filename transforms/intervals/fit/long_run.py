"""The share of instruments out of tolerance once an interval has been in force for long. The formula is ours."""

from collections.abc import Callable

import numpy as np

from metrospan.transforms.numerics import derivatives
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.derivatives import Jet
from metrospan.transforms.numerics.grouped_arrays import chunks

Hazard = Callable[[Floats, Integers], Jet]

_NEGLIGIBLE = 1e-10
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)


def long_run_failure_share(
    hazard: Hazard,
    interval_days: Floats,
    adjusted_share: Floats,
    service_life_days: float | Floats,
    elapsed: float = 1.0,
) -> Jet:
    """The share of verifications that find a failure, if the share p of passing instruments is adjusted.

    It is F/N, with N = sum (1-p)^k R(kT) and F = sum (1-p)^k (R(kT) - R((k+1)T)) over the service life. The target
    applies to the share found in tolerance at verification (JJF 1139-2005, 4.2, note 2), which is R(T) only if p = 1.

    `hazard(days, positions)` gives -ln R for those positions. With `elapsed` under 1, the answer is the share out of
    tolerance when that part of the interval has gone by.
    """
    everyone = np.arange(len(interval_days))
    if (adjusted_share == 1).all():
        return derivatives.failed_after(hazard(elapsed * interval_days, everyone))
    visits = np.maximum(service_life_days / interval_days, 1)
    with np.errstate(divide="ignore"):
        fading = np.log(_NEGLIGIBLE) / -abs(np.log1p(-adjusted_share))
    counts = np.ceil(np.clip(fading, 1, visits)).astype(np.int64)
    shares = []
    for chunk in chunks(counts):
        owner = np.repeat(everyone[chunk.runs], chunk.lengths)
        visit, days = chunk.counting_from(np.zeros_like(counts)), interval_days[owner]
        # The last visit counts in part, so that the share is continuous in the interval.
        weight = np.minimum(visits[owner] - visit, 1) * (1 - adjusted_share[owner]) ** visit
        next_weight = np.append(weight[1:], 0)
        next_weight[chunk.starts - 1] = 0
        failed = derivatives.failed_after(hazard((visit + 1) * days, owner))
        gone = failed.sum_runs(chunk.starts, next_weight)
        if elapsed != 1:
            failed = derivatives.failed_after(hazard((visit + elapsed) * days, owner))
        shares.append((failed.sum_runs(chunk.starts, weight) - gone) / (np.add.reduceat(weight, chunk.starts) - gone))
    return derivatives.assemble(shares, everyone, len(everyone), shares[0].order)


def mean_share_out_of_tolerance(
    hazard: Hazard, interval_days: Floats, adjusted_share: Floats, service_life_days: float | Floats
) -> Floats:
    """The share out of tolerance on an average day, and not at the end of the interval."""
    shares = [
        long_run_failure_share(hazard, interval_days, adjusted_share, service_life_days, (1 + node) / 2).value
        for node in _NODES
    ]
    return np.asarray(sum(weight / 2 * share for weight, share in zip(_NODE_WEIGHTS, shares, strict=True)))
