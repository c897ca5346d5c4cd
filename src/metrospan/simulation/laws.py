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
        return np.asarray(self._family.rvs(self._shape, scale=self._scale, size=count, random_state=random))

    def reliability(self, days: Floats) -> Floats:
        return np.asarray(self._family.sf(days, self._shape, scale=self._scale))

    def age_at(self, reliability: Floats) -> Floats:
        return np.asarray(self._family.isf(reliability, self._shape, scale=self._scale))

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

    @property
    def _family(self) -> Any:
        return {"lognormal": stats.lognorm, "gamma": stats.gamma}.get(self.name, stats.weibull_min)

    @property
    def _shape(self) -> float:
        return 1.0 if self.name == "exponential" else self.shape

    @cached_property
    def _scale(self) -> float:
        return float(self.life_days / self._family.isf(0.9, self._shape))
