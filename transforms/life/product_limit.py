"""The observed reliability curve of one sample: Efremov, 5.3.3 to 5.3.6."""

from dataclasses import dataclass

import numpy as np

from metrospan.transforms.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Curve:
    """At each time: the units at risk, those that failed since the time before, and the share left."""

    times: Floats
    at_risk: Integers
    failures: Integers
    reliability: Floats


def product_limit(failure_times: Floats, survival_times: Floats, times: Floats) -> Curve:
    """The Kaplan-Meier curve at rising `times`. A survivor is at risk up to and including its own last time."""
    failed = np.searchsorted(np.sort(failure_times), times, side="right")
    failures = np.diff(failed, prepend=0)
    still_watched = len(survival_times) - np.searchsorted(np.sort(survival_times), times, side="left")
    at_risk = len(failure_times) - failed + failures + still_watched
    kept = at_risk > 0
    return Curve(times[kept], at_risk[kept], failures[kept], np.cumprod(1 - failures[kept] / at_risk[kept]))


def bin_ends(failure_times: Floats) -> Floats:
    """MO-9: 5 lg n equal bins, rounded up, from the first failure to the last."""
    n_bins = max(int(np.ceil(5 * np.log10(len(failure_times)))), 1)
    return np.unique(np.linspace(failure_times.min(), failure_times.max(), n_bins + 1)[1:])
