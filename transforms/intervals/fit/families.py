"""The families of reliability curves (JJF 1139 draft, annex F). To add one, add an entry to `FAMILIES`.

The optimiser does not work on the a, b and c of the formulas, but on coefficients of order one, with time in units of
the group's mean age. They are chosen so that simple bounds on each keep R from rising, and so that a family which tends
to a simpler one reaches it at a bound, and not at infinity.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.derivatives import (
    Jet,
    exp,
    expm1,
    failed_after,
    hazard_of,
    log,
    log1p,
    log_ndtr,
    ndtr,
    ndtri,
    normal_density,
    softplus,
)


@dataclass(frozen=True)
class Range:
    """A coefficient's bounds. A bound that is an edge of the family is a valid fit; on any other the fit has failed."""

    lower: float
    upper: float
    lower_is_edge: bool = False
    upper_is_edge: bool = False


@dataclass(frozen=True)
class RoughCurve:
    """A curve to start a fit from: -ln R at the mean age, and its slope on logarithmic axes."""

    hazard: Floats
    shape: Floats

    @property
    def failed(self) -> Floats:
        return np.asarray(np.clip(-np.expm1(-self.hazard), 1e-9, 0.99))

    @property
    def density(self) -> Floats:
        return self.shape * -np.log1p(-self.failed) * (1 - self.failed)


@dataclass(frozen=True)
class Family:
    """A family of curves R(t) = exp(-hazard(t, *parameters)).

    `dimensions` gives each parameter's name and its power of time. `parameters` computes them from the optimiser's
    coefficients, which lie within `ranges` and begin at `start`.
    """

    name: str
    formula: str
    dimensions: dict[str, int]
    hazard: Callable[..., Jet]
    parameters: Callable[..., Sequence[Jet]]
    ranges: tuple[Range, ...]
    start: Callable[[RoughCurve], Sequence[Floats]]

    @property
    def size(self) -> int:
        return len(self.ranges)


_NEARLY_ZERO = 1e-6
_LEVEL = Range(-25, 12)
_SHARE = Range(0, 1, lower_is_edge=True, upper_is_edge=True)


def _inside(share: Floats) -> Floats:
    return np.clip(share, 0.05, 0.95)


def _split(level: Jet, share: Jet) -> tuple[Jet, Jet]:
    return exp(level) * (1 - share), exp(level) * share


def _walk_hazard(variance: Jet) -> Jet:
    return variance.through(lambda v: hazard_of(2 * ndtr(-(v**-0.5))))


def _walk_start(curve: RoughCurve) -> list[Floats]:
    margin = -special.ndtri(curve.failed / 2)
    return [-2 * np.log(margin), _inside(curve.density / (margin * normal_density(margin)))]


def _restricted_parameters(level: Jet, share: Jet, bend: Jet) -> tuple[Jet, Jet, Jet]:
    initial, gained = _split(level, share)
    return initial, gained / -expm1(-expm1(bend)), expm1(bend)


def _probit_start(curve: RoughCurve) -> list[Floats]:
    probit = special.ndtri(curve.failed)
    return [probit, curve.density / normal_density(probit)]


def _drift_start(curve: RoughCurve) -> list[Floats]:
    probit, speed = _probit_start(curve)
    return [np.maximum(speed - probit, 0.3), speed, np.full_like(speed, 0.5)]


EXPONENTIAL = Family(
    "exponential",
    "exp(-at)",
    {"a": -1},
    hazard=lambda t, a: a * t,
    parameters=lambda level: [exp(level)],
    ranges=(_LEVEL,),
    start=lambda curve: [np.log(curve.hazard)],
)

WEIBULL = Family(
    "weibull",
    "exp(-(at)^b)",
    {"a": -1, "b": 0},
    hazard=lambda t, a, b: exp(b * (log(a) + np.log(t))),
    parameters=lambda level, shape: [exp(level / shape), shape],
    ranges=(_LEVEL, Range(0.1, 12)),
    start=lambda curve: [np.log(curve.hazard), curve.shape],
)

FAMILIES = (
    EXPONENTIAL,
    WEIBULL,
    Family(
        "mixed_exponential",
        "(1 + at)^-b",
        {"a": -1, "b": 0},
        hazard=lambda t, a, b: b * log1p(a * t),
        parameters=lambda level, bend: [expm1(bend), exp(level) / bend],
        ranges=(_LEVEL, Range(_NEARLY_ZERO, 12, lower_is_edge=True)),
        start=lambda curve: [np.log(curve.hazard), np.maximum(1 / curve.shape - curve.shape, 0)],
    ),
    Family(
        "random_walk",
        "2Φ(1/√(a + bt)) - 1",
        {"a": 0, "b": -1},
        hazard=lambda t, a, b: _walk_hazard(a + b * t),
        parameters=_split,
        ranges=(_LEVEL, _SHARE),
        start=_walk_start,
    ),
    Family(
        "restricted_walk",
        "2Φ(1/√(a + b(1 - exp(-ct)))) - 1",
        {"a": 0, "b": 0, "c": -1},
        hazard=lambda t, a, b, c: _walk_hazard(a + b * failed_after(c * t)),
        parameters=_restricted_parameters,
        ranges=(_LEVEL, _SHARE, Range(_NEARLY_ZERO, 4, lower_is_edge=True)),
        start=lambda curve: [*_walk_start(curve), np.full_like(curve.shape, 0.5)],
    ),
    Family(
        "modified_gamma",
        "exp(-at)(1 + at + (at)^2/2 + (at)^3/6)",
        {"a": -1},
        hazard=lambda t, a: (a * t).through(lambda x: x - log1p(x * (1 + x * (0.5 + x / 6)))),
        parameters=lambda level: [exp(level)],
        ranges=(_LEVEL,),
        start=lambda curve: [np.log(special.gammaincinv(4, curve.failed))],
    ),
    Family(
        "mortality_drift",
        "exp(-at - bt^2)",
        {"a": -1, "b": -2},
        hazard=lambda t, a, b: a * t + b * (t * t),
        parameters=_split,
        ranges=(_LEVEL, _SHARE),
        start=lambda curve: [np.log(curve.hazard), _inside(curve.shape - 1)],
    ),
    Family(
        "warranty",
        "1/(1 + exp(a(t - b)))",
        {"a": -1, "b": 1},
        hazard=lambda t, a, b: softplus(a * (t - b)),
        parameters=lambda logit, slope: [slope, 1 - logit / slope],
        ranges=(Range(-40, 25), Range(_NEARLY_ZERO, 25, lower_is_edge=True)),
        start=lambda curve: [special.logit(curve.failed), curve.density / (curve.failed * (1 - curve.failed))],
    ),
    Family(
        "drift",
        "Φ(a + ct) + Φ(b - ct) - 1",
        {"a": 0, "b": 0, "c": -1},
        hazard=lambda t, a, b, c: hazard_of(ndtr(c * t - b) + ndtr(c * -t - a)),
        # R never rises if the far limit (a) is no nearer than the one drifted towards (b).
        parameters=lambda margin, speed, far_share: [-ndtri(far_share * ndtr(-margin)), margin, speed],
        ranges=(
            Range(0, 15, lower_is_edge=True),
            Range(_NEARLY_ZERO, 12, lower_is_edge=True),
            Range(_NEARLY_ZERO, 1, lower_is_edge=True, upper_is_edge=True),
        ),
        start=_drift_start,
    ),
    Family(
        "lognormal",
        "1 - Φ(ln(at)/b)",
        {"a": -1, "b": 0},
        hazard=lambda t, a, b: -log_ndtr((log(a) + np.log(t)) / -b),
        parameters=lambda probit, slope: [exp(probit / slope), slope**-1.0],
        ranges=(Range(-12, 8), Range(0.05, 12)),
        start=_probit_start,
    ),
    Family(
        "exponential_offset",
        "r0 exp(-at)",
        {"r0": 0, "a": -1},
        hazard=lambda t, r0, a: a * t - log(r0),
        parameters=lambda level, share: [exp(-exp(level) * (1 - share)), exp(level) * share],
        ranges=(_LEVEL, _SHARE),
        start=lambda curve: [np.log(curve.hazard), _inside(curve.shape)],
    ),
)
FAMILY_BY_NAME = {family.name: family for family in FAMILIES}
