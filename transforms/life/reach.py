"""The reach of the data: how far a life may lie from the observed ages and still be reported."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metrospan.transforms.numerics.arrays import Floats, Labels
from metrospan.transforms.policy import Policy

# No figure is given below this fraction of the youngest age.
_DEEPEST = 50


@dataclass(frozen=True)
class Reach:
    """The ages that the data cover, for one sample or for each group."""

    youngest: Floats
    oldest: Floats
    policy: Policy

    @property
    def horizon(self) -> Floats:
        return self.oldest * self.policy.extrapolation_limit

    def stated(self, life: ArrayLike) -> Floats:
        """`life`, or NaN where it lies far outside the data."""
        values = np.asarray(life)
        return np.where((values > self.youngest / _DEEPEST) & (values <= self.horizon), values, np.nan)

    def status(self, life: ArrayLike) -> Labels:
        values, factor = np.asarray(life), self.policy.reach_factor
        is_outside = (values > self.oldest * factor) | (values < self.youngest / factor)
        return np.select(
            [values > self.horizon, np.isnan(self.stated(values)), is_outside],
            ["beyond_data", "below_data", "extrapolated"],
            "ok",
        )
