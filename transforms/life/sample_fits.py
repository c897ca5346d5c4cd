"""One law fitted to one sample, by least squares as in Efremov, 5.2.2 and 5.3, and by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from metrospan.transforms.life.laws import SUPERPOSITION, UNIFORM, Law, LocationScale
from metrospan.transforms.numerics.arrays import Floats

_IMPOSSIBLE = 1e-300
_STEP = 1e-4
_EDGE = 1e-8
# With less curvature than this in some direction, the likelihood only levels off.
_LEAST_INFORMATION = 1e-4


@dataclass(frozen=True)
class Observations:
    """For each entry, `counts` units failed after the age `starts` and by the age `ends`.

    If both are equal, they failed at exactly that age. If the end is infinite, they did not fail.
    """

    starts: Floats
    ends: Floats
    counts: Floats

    @classmethod
    def tally(cls, starts: Floats, ends: Floats) -> "Observations":
        pairs, counts = np.unique(np.stack([starts, ends]), axis=1, return_counts=True)
        return cls(pairs[0], pairs[1], counts.astype(float))

    @property
    def n_exact(self) -> float:
        return float(self.counts[self.starts == self.ends].sum())


@dataclass(frozen=True)
class LikelihoodFit:
    """A maximum-likelihood fit. `information` is None for the uniform law, whose maximum lies on a bound."""

    coefficients: Floats
    log_likelihood: float
    information: Floats | None


def fit_curve(law: Law, times: Floats, reliability: Floats) -> Floats:
    """The coefficients with the least sum of squared differences in R."""

    def residuals(coefficients: Floats) -> Floats:
        return law.reliability(times, *coefficients) - reliability

    fits = [
        optimize.least_squares(residuals, start, bounds=_box(law), method="dogbox", ftol=1e-13, xtol=1e-13, gtol=1e-14)
        for start in _starts(law, times, reliability)
    ]
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


def fit_likelihood(law: Law, observed: Observations, near: Floats) -> LikelihoodFit | None:
    """Maximise the likelihood, starting from the coefficients `near`. Returns None if there is no maximum."""

    def loss(coefficients: Floats) -> float:
        return -log_likelihood(law, observed, coefficients)

    if law is UNIFORM:
        best = _likeliest_uniform(observed, loss)
        return LikelihoodFit(best, -loss(best), None)
    best = _descend(loss, near, *_box(law))
    information = _curvature(loss, best)
    if law is not SUPERPOSITION and not np.linalg.eigvalsh(information)[0] > _LEAST_INFORMATION:
        return None
    return LikelihoodFit(best, -loss(best), information)


def log_likelihood(law: Law, observed: Observations, coefficients: Floats) -> float:
    starts, ends = observed.starts, observed.ends
    is_exact, is_survivor = starts == ends, np.isinf(ends)
    before = np.where(starts > 0, law.hazard(np.where(starts > 0, starts, 1), *coefficients)[0], 0)
    last = np.where(is_survivor, starts, ends)
    within = -np.expm1(-np.maximum(law.hazard(last, *coefficients)[0] - before, 0))
    failing = np.where(is_exact, law.failure_rate(last, *coefficients), within)
    return float(observed.counts @ (np.log(np.where(is_survivor, 1, np.maximum(failing, _IMPOSSIBLE))) - before))


def _box(law: Law) -> tuple[Floats, Floats]:
    """The bounds of the coefficients. They are wider than for a fleet: lives from a test bench can be nearly equal."""
    return (law.lower, law.upper) if law is SUPERPOSITION else (np.array([-1e3, -30.0]), np.array([1e3, 40.0]))


def _starts(law: Law, times: Floats, reliability: Floats) -> list[Floats]:
    """Starting coefficients: those of a constant rate, and of the straight line on the law's probability paper."""
    inside = (reliability > 0) & (reliability < 1)
    times, reliability = times[inside], reliability[inside]
    starts = [law.start(np.asarray(-np.log(reliability).sum() / times.sum()), np.asarray(times.max()))]
    if isinstance(law, LocationScale):
        slope, intercept = np.polyfit(law.position(times), law.standard.outlasted(reliability), 1)
        starts.append(np.array([-intercept, np.log(slope)]))
    return [np.clip(start, *_box(law)) for start in starts]


def _likeliest_uniform(observed: Observations, loss: Callable[[Floats], float]) -> Floats:
    """Fit the uniform law by searching over its two ends, so that simple bounds keep every observation possible."""
    first, last = observed.ends.min(), observed.starts.max()
    extent = observed.ends[np.isfinite(observed.ends)].max() - observed.starts.min()

    def coefficients(overhangs: Floats) -> Floats:
        start, end = first - extent * overhangs[0], last + extent * overhangs[1]
        width = max(end - start, _EDGE * extent)
        return np.array([(start - 1) / width, -np.log(width)])

    lower, upper = np.full(2, _EDGE), np.full(2, 1 / _EDGE)
    return coefficients(_descend(lambda overhangs: loss(coefficients(overhangs)), np.ones(2), lower, upper))


def _descend(loss: Callable[[Floats], float], best: Floats, lower: Floats, upper: Floats) -> Floats:
    """Minimise by Nelder and Mead's method. Its simplex can collapse on a bound, so it is restarted twice."""
    for size in (0.3, 0.05, 0.01):
        simplex = [best, *(best + np.diag(np.where(best > (lower + upper) / 2, -size, size)))]
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-10}
        best = optimize.minimize(
            loss, best, method="Nelder-Mead", bounds=optimize.Bounds(lower, upper), options=options
        ).x
    return best


def _curvature(loss: Callable[[Floats], float], at: Floats) -> Floats:
    steps = _STEP * np.eye(2)
    differences = [
        [loss(at + one + two) - loss(at + one - two) - loss(at - one + two) + loss(at - one - two) for two in steps]
        for one in steps
    ]
    return np.asarray(np.array(differences) / (2 * _STEP) ** 2)
