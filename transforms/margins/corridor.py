"""The corridor of a drift trend, and the age at which it reaches the limit (Efremov, 5.4.3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from metrospan.transforms.numerics.arrays import Flags, Floats

_HALVINGS = 28
_NO_SPREAD = 1e-100


@dataclass(frozen=True)
class Corridor:
    """The error's normal distribution at each age, for each group. Errors are in multiples of the limit.

    `side` is 1 if only the upper limit counts, and -1 if only the lower.
    """

    intercept: Floats
    slope: Floats
    sd: Floats
    slope_sd: Floats
    side: Floats | float = 0.0

    def centre(self, age: Floats) -> Floats:
        return self.intercept + self.slope * age

    def spread(self, age: Floats) -> Floats:
        return np.maximum(np.sqrt(self.sd**2 + (self.slope_sd * age) ** 2), _NO_SPREAD)

    def share_outside(self, age: Floats, limit: Floats | float = 1.0) -> Floats:
        """The share of readings beyond either limit.

        The book counts only the upper limit, which is not enough where slopes differ in sign.
        """
        centre, spread = self.centre(age), self.spread(age)
        above, below = ndtr((centre - limit) / spread), ndtr((-centre - limit) / spread)
        return np.asarray(above * (self.side >= 0) + below * (self.side <= 0))

    def longest_age(
        self, required_z: Floats, horizon: Floats, limit: Callable[[Floats], Floats | float] = lambda _: 1.0
    ) -> Floats:
        """The age up to which the share in tolerance is Φ(`required_z`) or more, found by bisection.

        It is 0 if the share is never that high, infinite if it still is at `horizon`, and NaN where `horizon` is NaN.
        """
        allowed = ndtr(-required_z)

        def holds(age: Floats) -> Flags:
            return np.asarray(self.share_outside(age, limit(age)) <= allowed)

        low, step = np.zeros_like(horizon), horizon
        for _ in range(_HALVINGS):
            step = step / 2
            low = low + step * holds(low + step)
        cases = [np.isnan(horizon), ~holds(np.zeros_like(horizon)), holds(horizon)]
        return np.select(cases, [np.nan, 0.0, np.inf], low + step / 2)
