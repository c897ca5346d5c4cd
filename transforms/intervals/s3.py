"""Method S3, the renewal-time method (JJF 1139-2005, 5.2.3; draft, 5.5.3 and annex D)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Flags, Floats, Integers, Labels
from metrospan.transforms.intervals.evidence import Evidence
from metrospan.transforms.intervals.families import FAMILIES, Family
from metrospan.transforms.intervals.likelihood import RenewalLikelihood, tally_spans
from metrospan.transforms.intervals.newton import maximise

# Passes, and failures, below which a shape is noise.
_MIN_FOR_SHAPE = 5
# Twice the gain in log-likelihood at which a family that could not settle discredits the simpler one (1%).
_DISCREDITING_GAIN = 6.63


@dataclass(frozen=True)
class Fit:
    """One family fitted to every group. Coefficients are NaN unless `status` is "ok"."""

    family: Family
    unit_days: Floats
    coefficients: Floats
    covariance: Floats
    log_likelihood: Floats
    status: Labels

    @property
    def is_ok(self) -> Flags:
        return np.asarray(self.status == "ok")

    @property
    def aic(self) -> Floats:
        return np.where(self.is_ok, 2 * self.family.size - 2 * self.log_likelihood, np.nan)

    def parameters(self) -> dict[str, Floats]:
        return self.family.parameters(self.coefficients.T, self.unit_days)

    def hazard(self, days: Floats, groups: Integers, shift: Floats | float = 0.0) -> Floats:
        """Cumulative hazard. The last axis of `days` runs along `groups`."""
        return self.family.hazard(days / self.unit_days[groups], (self.coefficients[groups] + shift).T)


@dataclass(frozen=True)
class RenewalModel:
    """All families' fits, and the position of the chosen one (-1 where `status` is not "ok")."""

    fits: tuple[Fit, ...]
    selected: Integers
    status: Labels

    @property
    def has_shape(self) -> Flags:
        return np.asarray(np.any([fit.is_ok for fit in self.fits if fit.family.size > 1], axis=0))


def fit_renewal_model(spans: pl.DataFrame, evidence: Evidence) -> RenewalModel:
    """Fit every family by maximum likelihood (D-8) and choose by Akaike's criterion."""
    passes, failures = tally_spans(spans, evidence.mean_age_days)
    fits = tuple(_fit(RenewalLikelihood(family, passes, failures), evidence) for family in FAMILIES)
    best = np.nan_to_num([fit.aic for fit in fits], nan=np.inf).argmin(axis=0)
    likelihoods = np.array([fit.log_likelihood for fit in fits])
    gain = 2 * (np.fmax.reduce(likelihoods) - likelihoods[best, np.arange(len(best))])
    status = np.array([fit.status for fit in fits])[best, np.arange(len(best))]
    status = np.where(gain > _DISCREDITING_GAIN, "no_family_fits", status)
    return RenewalModel(fits, np.where(status == "ok", best, -1), status)


def _fit(likelihood: RenewalLikelihood, evidence: Evidence) -> Fit:
    family, counts = likelihood.family, evidence.counts
    needs_shape = family.size > 1
    obstacles = {
        "no_spans": counts.trials == 0,
        "no_failures": counts.failures == 0,
        "no_passes": counts.passes == 0,
        "ages_alike": needs_shape & ~evidence.has_spread,
        "too_few_for_shape": needs_shape & (np.minimum(counts.passes, counts.failures) < _MIN_FOR_SHAPE),
    }
    status = np.select(list(obstacles.values()), list(obstacles), "ok").astype("U20")
    can_fit = status == "ok"

    exposure = (evidence.total_days - evidence.failed_days / 2)[can_fit] / evidence.mean_age_days[can_fit]
    start = np.stack(family.start(counts.failures[can_fit] / exposure), axis=1)
    found = maximise(likelihood.subset(can_fit), start, family.bounds)
    lower, upper = np.array(family.bounds).T
    is_peak = (
        found.has_converged
        & ((found.point > lower) & (found.point < upper)).all(axis=1)
        & (np.linalg.eigvalsh(np.nan_to_num(found.information, posinf=0, neginf=0))[:, 0] > 1e-4)
    )
    status[can_fit] = np.where(is_peak, "ok", "no_maximum")

    coefficients = np.full((len(status), family.size), np.nan)
    covariance = np.full((len(status), family.size, family.size), np.nan)
    log_likelihood = np.full(len(status), np.nan)
    coefficients[status == "ok"] = found.point[is_peak]
    covariance[status == "ok"] = np.linalg.inv(found.information[is_peak])
    log_likelihood[can_fit] = found.value
    return Fit(family, evidence.mean_age_days, coefficients, covariance, log_likelihood, status)
