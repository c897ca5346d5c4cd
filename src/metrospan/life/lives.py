"""Gamma-percent life from complete and censored samples of lives: Efremov, 5.2 and 5.3."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from metrospan.life import checks
from metrospan.life.answers import CensoredLife, CompleteLife, CurvePoint, LawFit, figure
from metrospan.life.samples import moments
from metrospan.transforms.life.laws import LAWS, WEIBULL, Law
from metrospan.transforms.life.product_limit import bin_ends, product_limit
from metrospan.transforms.life.reach import Reach, life_limits
from metrospan.transforms.life.sample_fits import Observations, fit_curve, fit_likelihood
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy

# Any law of two parameters passes through two points.
_LEAST_POINTS = 3
_ALIKE = 1e-6


def complete_life(lives: ArrayLike, *, target: float = 0.9, confidence: float = 0.95) -> CompleteLife:
    """MO-1 and MO-2: the mean life with Student's limits, and the Weibull life (Efremov, 5.2; JJG 1024-91, 3.4, 3.6).

    Every unit must have failed. Intervals that a schedule ended say nothing of life but their mean.
    """
    ranked, target = np.sort(checks.positives("lives", lives)), checks.share("target", target)
    spread = moments(ranked, confidence)
    described = (len(ranked), spread.mean, spread.lower if (spread.lower or 0) > 0 else None, spread.upper, spread.sd)
    if not spread.sd or len(set(ranked)) < _LEAST_POINTS or np.ptp(ranked) < _ALIKE * spread.mean:
        status = "too_few_failure_times" if spread.status == "ok" else spread.status
        return CompleteLife((), *described, None, None, None, status)
    left = 1 - np.arange(1, len(ranked) + 1) / len(ranked)
    reach = Reach(ranked[0], ranked[-1], Policy())
    sample = _Sample(ranked, left, ranked, ranked, spread.mean, reach, target, checks.tail_of(confidence))
    squares, likeliest = sample.fit(WEIBULL)
    by_moments = sample.describe(WEIBULL, "moments", _weibull_by_moments(spread.sd / spread.mean))
    fits = (squares, likeliest, by_moments)
    return CompleteLife(fits, *described, squares.life, *_hull(squares.life, [likeliest]), squares.status)


def censored_life(
    failure_times: ArrayLike,
    survival_times: ArrayLike = (),
    *,
    inspections: ArrayLike | None = None,
    binned: bool = False,
    target: float = 0.9,
    confidence: float = 0.95,
) -> CensoredLife:
    """MO-6 to MO-9: the product-limit curve, and five laws fitted to it and ranked by correlation (Efremov, 5.3).

    `survival_times` has, for each unit that did not fail, the age at which it was last seen. With `inspections`, each
    failure was found at one of these ages and happened since the one before (MO-6). `binned` is MO-9.
    """
    failed = checks.positives("failure_times", failure_times, least=0)
    survived = checks.positives("survival_times", survival_times, least=0)
    target, tail = checks.share("target", target), checks.tail_of(confidence)
    if not len(failed) + len(survived):
        raise ValueError("there are no failure_times and no survival_times")
    times, since = bin_ends(failed) if binned and len(failed) else np.unique(failed), failed
    if inspections is not None:
        if binned:
            raise ValueError("inspections already divide the ages; they cannot be binned too")
        times = np.unique(checks.positives("inspections", inspections))
        for stray in np.setdiff1d(failed, times):
            raise ValueError(f"the failure at {stray:g} was found at none of the inspections")
        since = np.append(0, times)[np.searchsorted(times, failed)]
    curve = product_limit(failed, survived, times)
    columns = (curve.times, curve.at_risk, curve.failures, curve.reliability)
    points = tuple(CurvePoint(*point) for point in zip(*(column.tolist() for column in columns), strict=True))
    counts, kept = (len(failed) + len(survived), len(failed)), curve.reliability > 0
    if kept.sum() < _LEAST_POINTS or (curve.failures[kept] > 0).sum() < 2 or np.ptp(failed) < _ALIKE * failed.max():
        status = "too_few_failure_times" if len(failed) else "no_failures"
        return CensoredLife((), *counts, None, None, None, None, status, points)

    starts, ends = np.append(since, survived), np.append(failed, np.full(len(survived), np.inf))
    reach = Reach(curve.times[0], np.append(failed, survived).max(), Policy())
    sample = _Sample(curve.times[kept], curve.reliability[kept], starts, ends, failed.mean(), reach, target, tail)
    pairs = sorted(map(sample.fit, LAWS), key=lambda pair: -(pair[0].correlation or -1))
    best, fits = pairs[0][0], tuple(fit for pair in pairs for fit in pair)
    # The uniform law has no limits of its own.
    heights = [(fit.log_likelihood, fit) for fit in fits if fit.log_likelihood is not None and fit.law != "uniform"]
    least = max((height for height, _ in heights), default=0) - special.ndtri(tail) ** 2 / 2
    limits = _hull(best.life, [fit for height, fit in heights if height >= least])
    return CensoredLife(fits, *counts, best.law, best.life, *limits, best.status, points)


@dataclass(frozen=True)
class _Sample:
    """The points of the curve, and between which ages each unit failed. The laws count time in `unit`."""

    times: Floats
    reliability: Floats
    starts: Floats
    ends: Floats
    unit: float
    reach: Reach
    target: float
    tail: float

    def fit(self, law: Law) -> tuple[LawFit, LawFit]:
        """By least squares, and by maximum likelihood."""
        coefficients = fit_curve(law, self.times / self.unit, self.reliability)
        squares = self.describe(law, "least_squares", coefficients)
        observed = Observations.tally(self.starts / self.unit, self.ends / self.unit)
        found = fit_likelihood(law, observed, coefficients)
        if found is None:
            return squares, LawFit(law.name, "maximum_likelihood", law.formula, status="no_maximum")
        height = float(found.log_likelihood - observed.n_exact * np.log(self.unit))
        likeliest = replace(self.describe(law, "maximum_likelihood", found.coefficients), log_likelihood=height)
        if found.information is None:
            return squares, likeliest
        limits = life_limits(law, self.target, found.coefficients, found.information, -special.ndtri(self.tail))
        lower, upper = (figure(self.reach.stated(limit * self.unit)) for limit in limits)
        return squares, replace(likeliest, lower=lower, upper=upper)

    def describe(self, law: Law, estimator: str, coefficients: Floats) -> LawFit:
        level, form = coefficients
        life, median = law.life([self.target, 0.5], level, form) * self.unit
        fitted = law.reliability(self.times / self.unit, level, form)
        parameters = law.parameters(level, form, self.unit)
        return LawFit(
            law=law.name,
            estimator=estimator,
            formula=law.formula,
            life=figure(self.reach.stated(life)),
            median_life=figure(median) if median > 0 else None,
            mean_life=figure(law.mean(level, form) * self.unit) if median > 0 else None,
            correlation=float(np.corrcoef(self.reliability, fitted)[0, 1]) if np.ptp(fitted) > 1e-12 else None,
            status=str(self.reach.status(life)),
            parameters={name: float(value) for name, value in parameters.items() if np.isfinite(value)},
        )


def _hull(life: float | None, fits: list[LawFit]) -> tuple[float | None, float | None]:
    """The widest limits, which also hold `life`. One that is open leaves the whole open."""
    own = [life] if life else []
    lowers, uppers = [fit.lower or 0 for fit in fits], [fit.upper or np.inf for fit in fits]
    return (min(own + lowers) or None, figure(max(own + uppers))) if fits else (None, None)


def _weibull_by_moments(variation: float) -> Floats:
    """The coefficients of the law with mean 1 and this standard deviation, as in the book's spreadsheet EO-2."""

    def excess(form: float) -> float:
        inverse = np.exp(-form)
        return float(special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse) - np.log1p(variation**2))

    form = optimize.brentq(excess, -5, 30)
    return np.array([-np.exp(form) * special.gammaln(1 + np.exp(-form)), form])
