"""How far from the data a life may lie and still be stated, and how well it is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metrospan.transforms.life.laws import Law
from metrospan.transforms.numerics.arrays import Floats, Labels
from metrospan.transforms.policy import Policy

# No figure is given below this fraction of the youngest age.
_DEEPEST = 50
_STEP = 1e-6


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
        """NaN for a figure far outside the data."""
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


def life_limits(
    law: Law, share: ArrayLike, coefficients: Floats, information: Floats, quantile: float
) -> tuple[Floats, Floats]:
    """Wald limits, symmetric in ln life. They are 0 and infinity where the information leaves the life open."""
    level, form = coefficients[..., 0], coefficients[..., 1]
    life = law.life(share, level, form)
    by_level, by_form = law.life(share, level + _STEP, form) - life, law.life(share, level, form + _STEP) - life
    first, both, second = information[..., 0, 0], information[..., 0, 1], information[..., 1, 1]
    determinant = first * second - both**2
    with np.errstate(all="ignore"):
        variance = (by_level**2 * second - 2 * by_level * by_form * both + by_form**2 * first) / determinant
        factor = np.exp(quantile * np.sqrt(variance) / _STEP / life)
        is_known = (determinant > 0) & (variance > 0) & (life > 0)
        return np.where(is_known, life / factor, 0), np.where(is_known, life * factor, np.inf)
