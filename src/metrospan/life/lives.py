"""The age that a given share of units reaches, from complete and censored samples of lives: Efremov, 5.2 and 5.3."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from metrospan.life import checks
from metrospan.life.answers import CensoredLife, CompleteLife, CurvePoint, LawFit, finite_or_none
from metrospan.life.samples import moments
from metrospan.transforms.life.laws import LAWS, WEIBULL, Law, life_limits
from metrospan.transforms.life.product_limit import bin_ends, product_limit
from metrospan.transforms.life.reach import Reach
from metrospan.transforms.life.sample_fits import Observations, fit_curve, fit_likelihood
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy

# Any law of two parameters passes through two points.
_LEAST_POINTS = 3
_ALIKE = 1e-6


def complete_life(lives: ArrayLike, *, target: float = 0.9, confidence: float = 0.95) -> CompleteLife:
    """The mean life and the Weibull life of a sample in which every unit failed (Efremov, 5.2, MO-1 and MO-2).

    The mean and the spread are also those of JJG 1024-91, 3.4 and 3.6. Do not pass intervals that a schedule ended:
    they are not lives. If some units did not fail, use `censored_life`.

    Args:
        lives: Each unit's time to failure, in any one unit of time.
        target: The share that must still work at the `life` that is returned, between 0 and 1.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The mean life with Student's limits, and the life at the target, in the unit of `lives`.

    Example:
        The mean is 15 and the variance 17, so Student's limits are 15 ± 2.776 × √(17 / 5).

        >>> from metrospan import life
        >>> found = life.complete_life([10, 12, 15, 18, 20])
        >>> found.mean_life, round(found.mean_life_lower, 2), round(found.mean_life_upper, 2)
        (15.0, 9.88, 20.12)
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
    return CompleteLife(fits, *described, squares.life, *_widest_limits(squares.life, [likeliest]), squares.status)


def censored_life(
    failure_times: ArrayLike,
    survival_times: ArrayLike = (),
    *,
    inspections: ArrayLike | None = None,
    binned: bool = False,
    target: float = 0.9,
    confidence: float = 0.95,
) -> CensoredLife:
    """The life from a sample in which some units have not failed (Efremov, 5.3, programs MO-6 to MO-9).

    Five laws are fitted to the product-limit curve by least squares, and ranked by their correlation with it. The
    maximum-likelihood fits and the limits are our addition.

    Args:
        failure_times: The age of each unit that failed, in any one unit of time.
        survival_times: For each unit that did not fail, the age at which it was last seen, in the same unit.
        inspections: The ages at which all units were inspected, if failures were found only then. Each failure time
            must be one of them, and the failure happened since the one before (MO-6).
        binned: Whether to count the failures in equal bins of age, as MO-9 does for a large sample.
        target: The share that must still work at the `life` that is returned, between 0 and 1.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The best law and its life in the unit of the times, every fit, and the curve.

    Example:
        The book's program MO-6: 4 of 25 units fail within 140 days, and the Weibull law gives 80% a life of 157 days.

        >>> from metrospan import life
        >>> days = [14, 28, 56, 84, 112, 140]
        >>> found = life.censored_life([56, 112, 140, 140], survival_times=[140] * 21, inspections=days, target=0.8)
        >>> weibull = found.fit("weibull")
        >>> round(weibull.parameters["shape"], 3), round(weibull.life, 1)
        (2.509, 157.0)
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
    candidates = [(fit.log_likelihood, fit) for fit in fits if fit.log_likelihood is not None and fit.law != "uniform"]
    least = max((log_likelihood for log_likelihood, _ in candidates), default=0) - special.ndtri(tail) ** 2 / 2
    limits = _widest_limits(best.life, [fit for log_likelihood, fit in candidates if log_likelihood >= least])
    return CensoredLife(fits, *counts, best.law, best.life, *limits, best.status, points)


@dataclass(frozen=True)
class _Sample:
    """A sample to fit: the points of its curve, and the ages between which each unit failed.

    The laws count time in multiples of `unit`.
    """

    times: Floats
    reliability: Floats
    starts: Floats
    ends: Floats
    unit: float
    reach: Reach
    target: float
    tail: float

    def fit(self, law: Law) -> tuple[LawFit, LawFit]:
        """The law's fit by least squares, and its fit by maximum likelihood."""
        coefficients = fit_curve(law, self.times / self.unit, self.reliability)
        squares = self.describe(law, "least_squares", coefficients)
        observed = Observations.tally(self.starts / self.unit, self.ends / self.unit)
        found = fit_likelihood(law, observed, coefficients)
        if found is None:
            return squares, LawFit(law.name, "maximum_likelihood", law.formula, status="no_maximum")
        log_likelihood = float(found.log_likelihood - observed.n_exact * np.log(self.unit))
        likeliest = replace(self.describe(law, "maximum_likelihood", found.coefficients), log_likelihood=log_likelihood)
        if found.information is None:
            return squares, likeliest
        limits = life_limits(law, self.target, found.coefficients, found.information, -special.ndtri(self.tail))
        lower, upper = (finite_or_none(self.reach.stated(limit * self.unit)) for limit in limits)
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
            life=finite_or_none(self.reach.stated(life)),
            median_life=finite_or_none(median) if median > 0 else None,
            mean_life=finite_or_none(law.mean(level, form) * self.unit) if median > 0 else None,
            correlation=float(np.corrcoef(self.reliability, fitted)[0, 1]) if np.ptp(fitted) > 1e-12 else None,
            status=str(self.reach.status(life)),
            parameters={name: float(value) for name, value in parameters.items() if np.isfinite(value)},
        )


def _widest_limits(life: float | None, fits: list[LawFit]) -> tuple[float | None, float | None]:
    """The widest limits of the `fits`, stretched to include `life`. A limit is missing if any fit lacks it."""
    own = [life] if life else []
    lowers, uppers = [fit.lower or 0 for fit in fits], [fit.upper or np.inf for fit in fits]
    return (min(own + lowers) or None, finite_or_none(max(own + uppers))) if fits else (None, None)


def _weibull_by_moments(variation: float) -> Floats:
    """The coefficients of the Weibull law with mean 1 and this standard deviation (the book's spreadsheet EO-2)."""

    def excess(form: float) -> float:
        inverse = np.exp(-form)
        return float(special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse) - np.log1p(variation**2))

    form = optimize.brentq(excess, -5, 30)
    return np.array([-np.exp(form) * special.gammaln(1 + np.exp(-form)), form])
