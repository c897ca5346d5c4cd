"""Failure laws with their true shares and intervals. It shares no code with the estimators that it tests."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import optimize, stats

from metrospan.transforms.numerics.arrays import Floats

LawName = Literal["exponential", "weibull", "lognormal", "gamma"]


@dataclass(frozen=True)
class FailureLaw:
    """Time to go out of tolerance, scaled so that 90% of renewed instruments last `life_days`."""

    name: LawName
    life_days: float
    shape: float = 1.0

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        return np.asarray(self._distribution.rvs(count, random_state=random))

    def reliability(self, days: Floats) -> Floats:
        return np.asarray(self._distribution.sf(days))

    def long_run_share(self, interval_days: float, adjusted_share: float, service_life_days: float) -> float:
        """Share found in tolerance, if passing instruments are adjusted with probability `adjusted_share`."""
        visits = max(service_life_days / interval_days, 1)
        visit = np.arange(math.ceil(visits))
        weight = np.minimum(visits - visit, 1) * (1 - adjusted_share) ** visit
        surviving = self.reliability(np.arange(len(visit) + 1, dtype=np.float64) * interval_days)
        return float(weight @ surviving[1:] / (weight @ surviving[:-1]))

    def true_interval(self, target: float, adjusted_share: float, service_life_days: float) -> float:
        def excess(days: float) -> float:
            return self.long_run_share(days, adjusted_share, service_life_days) - target

        return float(optimize.brentq(excess, self.life_days / 100, self.life_days * 100))

    @cached_property
    def _distribution(self) -> Any:
        family = {
            "exponential": stats.weibull_min,
            "weibull": stats.weibull_min,
            "lognormal": stats.lognorm,
            "gamma": stats.gamma,
        }[self.name]
        shape = 1.0 if self.name == "exponential" else self.shape
        return family(shape, scale=self.life_days / family.isf(0.9, shape))
