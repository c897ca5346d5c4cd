"""Simulated groups that every visit renews, with spans of 0.5 to 2 times the true interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from metrospan import intervals
from metrospan.transforms.numerics.arrays import Flags, Floats
from metrospan.transforms.policy import Limits, Selection

TARGET = 0.9
TRUE_DAYS = 365.0

Reliability = Callable[[Floats], Floats]

WITHIN_FAMILIES: dict[str, Reliability] = {
    "exponential": stats.expon.sf,
    "Weibull 2": stats.weibull_min(2).sf,
    "lognormal 0.8": stats.lognorm(0.8).sf,
}
OUTSIDE_FAMILIES: dict[str, Reliability] = {
    "gamma 2": stats.gamma(2).sf,
    "log-logistic 3": stats.fisk(3).sf,
    "6% weak, the rest Weibull 3": lambda t: 0.06 * stats.expon.sf(t, scale=0.15) + 0.94 * stats.weibull_min.sf(t, 3),
}


@dataclass(frozen=True)
class Groups:
    """A row for each group. Lengths are whole days, as in a log."""

    lengths: Floats
    passed: Flags

    @classmethod
    def draw(cls, reliability: Reliability, n_groups: int, n_spans: int, random: np.random.Generator) -> "Groups":
        true_time = optimize.brentq(lambda t: reliability(np.asarray(t)) - TARGET, 1e-6, 100)
        lengths = np.round(TRUE_DAYS * random.uniform(0.5, 2, (n_groups, n_spans)))
        return cls(lengths, random.random(lengths.shape) < reliability(lengths * true_time / TRUE_DAYS))

    def estimate(self, selection: Selection = "weighted", limits: Limits = "families") -> Floats:
        """Method S2 through the public API: a row of interval, lower and upper limit for each group."""
        names = np.repeat(np.arange(len(self.lengths)), self.lengths.shape[1])
        found = intervals.fit_groups(
            names, self.lengths.ravel(), self.passed.ravel(), target=TARGET, selection=selection, limits=limits
        )
        return found.intervals.select("interval", "lower", "upper").to_numpy()
