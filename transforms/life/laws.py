"""The five life laws of Efremov, 5.3.1, each with two coefficients that are easy to fit, and the limits of a life.

Time is in a unit near the ages of the data, so that the same starting values and bounds serve any scale. `level` sets
how many are left at time 1, and `form` how the failures are spread around it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from metrospan.transforms.numerics.arrays import Floats

PARAMETERS = ("shape", "scale", "location", "rate")
_LAST_SURVIVORS = 1e-9
# The step of the finite differences in `life_limits`.
_STEP = 1e-6


class Law(ABC):
    name: str
    formula: str
    lower: Floats
    upper: Floats

    @abstractmethod
    def hazard(self, time: Floats, level: Floats, form: Floats) -> tuple[Floats, Floats, Floats]:
        """-ln R at times above 0, and its derivatives by `level` and `form`."""

    @abstractmethod
    def failure_rate(self, time: Floats, level: Floats, form: Floats) -> Floats:
        """The failure rate f / R."""

    @abstractmethod
    def life(self, share: ArrayLike, level: Floats, form: Floats) -> Floats:
        """The age that this share reaches. It is 0 or less if the law starts below the share."""

    @abstractmethod
    def mean(self, level: Floats, form: Floats) -> Floats: ...

    @abstractmethod
    def parameters(self, level: Floats, form: Floats, unit: ArrayLike) -> dict[str, Floats]:
        """The parameters of `formula`, where time 1 stands for `unit`."""

    @abstractmethod
    def start(self, rate: Floats, longest: Floats) -> Floats:
        """Coefficients that resemble a constant rate, and make no age up to `longest` impossible."""

    def reliability(self, time: Floats, level: Floats, form: Floats) -> Floats:
        """R, which is 1 at age 0 even where the formula gives less."""
        return np.where(time > 0, np.exp(-self.hazard(np.where(time > 0, time, 1), level, form)[0]), 1.0)


@dataclass(frozen=True)
class _Standard:
    """A law without location and scale: -ln R with its derivative, and the inverse of R."""

    hazard: Callable[[Floats], tuple[Floats, Floats]]
    outlasted: Callable[[Floats], Floats]


def _extreme_hazard(score: Floats) -> tuple[Floats, Floats]:
    hazard = np.exp(np.minimum(score, 100))
    return hazard, hazard


def _normal_hazard(score: Floats) -> tuple[Floats, Floats]:
    hazard = -special.log_ndtr(-score)
    return hazard, np.exp(np.minimum(hazard - score**2 / 2, 100)) / np.sqrt(2 * np.pi)


def _uniform_hazard(score: Floats) -> tuple[Floats, Floats]:
    # Past the law's end the hazard rises steeply but stays finite, which steers the optimiser back.
    failed = np.clip(score, 0, 1 - _LAST_SURVIVORS)
    slope = (score > 0) / (1 - failed)
    return slope * (score - failed) - np.log1p(-failed), slope


_EXTREME = _Standard(_extreme_hazard, lambda share: np.log(-np.log(share)))
_NORMAL = _Standard(_normal_hazard, lambda share: -special.ndtri(share))
_UNIFORM = _Standard(_uniform_hazard, lambda share: 1 - share)


class LocationScale(Law):
    """A standard law of the score exp(form) x - level, where x is ln t or t - 1."""

    standard: _Standard
    is_logarithmic: bool
    lower, upper = np.array([-100, -4.0]), np.array([100, 4.5])

    def position(self, time: Floats) -> Floats:
        return np.log(time) if self.is_logarithmic else time - 1

    def hazard(self, time: Floats, level: Floats, form: Floats) -> tuple[Floats, Floats, Floats]:
        stretched = np.exp(form) * self.position(time)
        hazard, slope = self.standard.hazard(stretched - level)
        return hazard, -slope, slope * stretched

    def failure_rate(self, time: Floats, level: Floats, form: Floats) -> Floats:
        return np.asarray(-self.hazard(time, level, form)[1] * np.exp(form) / (time if self.is_logarithmic else 1))

    def life(self, share: ArrayLike, level: Floats, form: Floats) -> Floats:
        return self._time(self.standard.outlasted(np.asarray(share)) + level, form)

    def start(self, rate: Floats, longest: Floats) -> Floats:
        return np.stack([-self.standard.outlasted(np.exp(-np.clip(rate, 1e-9, 5))), np.zeros_like(rate)], axis=-1)

    def _time(self, stretched: Floats, form: Floats) -> Floats:
        position = stretched * np.exp(-form)
        return np.asarray(np.exp(np.clip(position, -300, 300)) if self.is_logarithmic else position + 1)


class _Weibull(LocationScale):
    name, formula, standard, is_logarithmic = "weibull", "exp(-(t/scale)^shape)", _EXTREME, True

    def mean(self, level: Floats, form: Floats) -> Floats:
        return self._time(level + np.exp(form) * special.gammaln(1 + np.exp(-form)), form)

    def parameters(self, level: Floats, form: Floats, unit: ArrayLike) -> dict[str, Floats]:
        return {"shape": np.exp(form), "scale": np.multiply(self._time(level, form), unit)}


class _Lognormal(LocationScale):
    name, formula, standard, is_logarithmic = "lognormal", "1 - Phi(ln(t/scale)/shape)", _NORMAL, True

    def mean(self, level: Floats, form: Floats) -> Floats:
        return self._time(level + np.exp(-form) / 2, form)

    def parameters(self, level: Floats, form: Floats, unit: ArrayLike) -> dict[str, Floats]:
        return {"shape": np.exp(-form), "scale": np.multiply(self._time(level, form), unit)}


class _Normal(LocationScale):
    name, formula, standard, is_logarithmic = "normal", "1 - Phi((t - location)/scale)", _NORMAL, False
    lower = np.array([-100, -15.0])

    def mean(self, level: Floats, form: Floats) -> Floats:
        return self.life(0.5, level, form)

    def parameters(self, level: Floats, form: Floats, unit: ArrayLike) -> dict[str, Floats]:
        return {"location": np.multiply(self._time(level, form), unit), "scale": np.multiply(np.exp(-form), unit)}


class _Uniform(_Normal):
    name, formula, standard = "uniform", "1 - (t - location)/scale", _UNIFORM

    def start(self, rate: Floats, longest: Floats) -> Floats:
        slope = np.minimum(-np.expm1(-rate), 0.9 / longest)
        return np.stack([-slope, np.log(slope)], axis=-1)


class _Superposition(Law):
    """Chance failures and wear together. `form` is the share of wear in -ln R at time 1."""

    name, formula = "superposition", "exp(-rate t - (t/scale)^2)"
    lower, upper = np.array([-100, 0.0]), np.array([100, 1.0])

    def hazard(self, time: Floats, level: Floats, form: Floats) -> tuple[Floats, Floats, Floats]:
        chance = np.exp(-level) * time
        by_form = chance * (time - 1)
        hazard = chance + form * by_form
        return hazard, -hazard, by_form

    def failure_rate(self, time: Floats, level: Floats, form: Floats) -> Floats:
        return np.asarray(np.exp(-level) * (1 - form + 2 * form * time))

    def life(self, share: ArrayLike, level: Floats, form: Floats) -> Floats:
        reached = -np.log(share) * np.exp(level)
        return np.asarray(2 * reached / (1 - form + np.sqrt((1 - form) ** 2 + 4 * form * reached)))

    def mean(self, level: Floats, form: Floats) -> Floats:
        wear = np.sqrt(np.maximum(form, 1e-30) * np.exp(-level))
        return np.asarray(np.sqrt(np.pi) / (2 * wear) * special.erfcx((1 - form) * np.exp(-level) / (2 * wear)))

    def parameters(self, level: Floats, form: Floats, unit: ArrayLike) -> dict[str, Floats]:
        """Without wear there is no scale."""
        scale = np.sqrt(np.exp(level) / np.where(form > 0, form, np.nan))
        return {"rate": np.divide((1 - form) * np.exp(-level), unit), "scale": np.multiply(scale, unit)}

    def start(self, rate: Floats, longest: Floats) -> Floats:
        return np.stack([-np.log(rate), np.full_like(rate, 0.1)], axis=-1)


WEIBULL, UNIFORM, SUPERPOSITION = _Weibull(), _Uniform(), _Superposition()
LAWS: tuple[Law, ...] = (WEIBULL, _Lognormal(), _Normal(), UNIFORM, SUPERPOSITION)


def life_limits(
    law: Law, share: ArrayLike, coefficients: Floats, information: Floats, quantile: float
) -> tuple[Floats, Floats]:
    """Wald limits of a life, symmetric in its logarithm. They are 0 and infinity if the data do not determine it."""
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
