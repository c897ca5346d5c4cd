"""Method S1, the classical estimate (JJF 1139-2005, 5.2.1; draft, 5.5.1 and annex B)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95


@dataclass(frozen=True)
class ClassicalEstimate:
    """The constant failure rate, and the interval with its 95% limits."""

    rate_per_day: Floats
    log_likelihood: Floats
    interval_days: Floats
    lower_days: Floats
    upper_days: Floats


def most_failures(failures: Integers) -> Floats:
    """Upper 95% limit of an expected count (Garwood's chi-square limit)."""
    return np.asarray(gammaincinv(failures + 1, 1 - TAIL_95))


def classical_estimate(failures: Integers, total_days: Floats, failed_days: Floats, target: float) -> ClassicalEstimate:
    """Formula 13, which dates each failure at the middle of its span.

    B.3 and B.4 sum renewal times in place of spans. The spans between two renewals add up to the renewal
    time, so this one formula serves all three renewal policies.
    """
    exposure = np.where(total_days > 0, total_days - failed_days / 2, np.nan)
    counted = np.where(failures > 0, failures, np.nan)
    rate = counted / exposure
    allowance = -np.log(target) * exposure
    return ClassicalEstimate(
        rate_per_day=rate,
        log_likelihood=counted * (np.log(rate) - 1),
        interval_days=allowance / counted,
        lower_days=allowance / most_failures(failures),
        upper_days=allowance / gammaincinv(counted, TAIL_95),
    )
