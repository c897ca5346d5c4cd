"""One family fitted to every group by maximum likelihood (JJF 1139 draft, C.2 and D-8)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metrospan.transforms.intervals.fit.families import Family, RoughCurve
from metrospan.transforms.intervals.fit.likelihood import RenewalLikelihood
from metrospan.transforms.intervals.fit.span_summary import SpanSummary
from metrospan.transforms.numerics import derivatives
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers, Labels
from metrospan.transforms.numerics.derivatives import Jet, Order
from metrospan.transforms.numerics.newton import free_eigensystem, maximise

# With fewer passes or fewer failures than this, a fitted shape would be mostly noise.
_MIN_FOR_SHAPE = 5


@dataclass(frozen=True)
class Curves:
    """One family's curve for each group.

    `scaled` has a row for each parameter, with time in multiples of `unit_days`. It is NaN for a group without a fit.
    """

    family: Family
    unit_days: Floats
    scaled: Floats

    def hazard(self, days: Floats, groups: Integers, order: Order = 0) -> Jet:
        """-ln R at ages above 0."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            parameters = derivatives.variables(self.scaled.take(groups, axis=1), order)
            return self.family.hazard(days / self.unit_days[groups], *parameters)

    def failing(self, start_days: Floats, end_days: Floats, groups: Integers, order: Order = 0) -> Jet:
        """The probability of going out of tolerance between two ages, 1 - R(end)/R(start), with R(0) = 1."""
        hazard = self.hazard(end_days, groups, order)
        is_aged = start_days > 0
        with np.errstate(invalid="ignore"):
            if is_aged.any():
                earlier = self.hazard(np.where(is_aged, start_days, end_days), groups, order)
                hazard = hazard - earlier * is_aged.astype(float)
            failing = derivatives.failed_after(hazard)
        # Where R has vanished at both ages, nothing survives.
        failing.value[np.isnan(failing.value) & ~np.isnan(self.scaled[0, groups])] = 1
        return failing


@dataclass(frozen=True)
class Fit(Curves):
    """One family's fit to each group.

    A group has parameters if its `status` is "ok". `spread` times its transpose is their covariance.
    """

    spread: Floats
    log_likelihood: Floats
    status: Labels

    @cached_property
    def is_ok(self) -> Flags:
        return np.asarray(self.status == "ok")

    @property
    def aic(self) -> Floats:
        return np.where(self.is_ok, 2 * self.family.size - 2 * self.log_likelihood, np.nan)

    def parameters(self) -> dict[str, Floats]:
        """The parameters of the family's formula, for t in days."""
        dimensions = self.family.dimensions.items()
        return {name: row * self.unit_days**power for (name, power), row in zip(dimensions, self.scaled, strict=True)}

    def of_groups(self, groups: slice) -> "Fit":
        figures = (self.spread[groups], self.log_likelihood[groups], self.status[groups])
        return Fit(self.family, self.unit_days[groups], np.ascontiguousarray(self.scaled[:, groups]), *figures)

    def standard_error(self, quantity: Jet, groups: Integers) -> Floats:
        """The standard error of a function of the parameters, by the delta method."""
        along = np.einsum("gp,gpd->gd", quantity.gradient(self.family.size), self.spread[groups])
        return np.asarray(np.linalg.norm(along, axis=1))


def fit_family(family: Family, likelihood: RenewalLikelihood, summary: SpanSummary, curve: RoughCurve) -> Fit:
    """Fit the family to each group that has enough data, starting from `curve`. The others get a `status`."""
    counts, size = summary.counts, family.size
    obstacles = {
        "no_spans": counts.trials == 0,
        "no_failures": counts.failures == 0,
        "no_passes": counts.passes == 0,
        "ages_alike": (size > 1) & (~summary.has_spread | (summary.n_ages < size)),
        "too_few_for_shape": (size > 1) & (np.minimum(counts.passes, counts.failures) < _MIN_FOR_SHAPE),
    }
    status = np.select(list(obstacles.values()), list(obstacles), "ok").astype("U20")
    scaled, spread = np.full((size, len(status)), np.nan), np.full((len(status), size, size), np.nan)
    log_likelihood = np.full(len(status), np.nan)
    groups = np.flatnonzero(status == "ok")
    if groups.size:
        lower, upper = np.array([(bounds.lower, bounds.upper) for bounds in family.ranges], dtype=float).T
        start = np.stack(family.start(RoughCurve(curve.hazard[groups], curve.shape[groups])), axis=1)
        found = maximise(lambda points, among: likelihood.surface(family, points, groups[among]), start, lower, upper)
        log_likelihood[groups] = found.surface.value

        at_lower, at_upper = found.point <= lower, found.point >= upper
        is_edge = np.array([(bounds.lower_is_edge, bounds.upper_is_edge) for bounds in family.ranges]).T
        is_peak = found.has_converged & ~((at_lower & ~is_edge[0]) | (at_upper & ~is_edge[1])).any(axis=1)
        status[groups[~is_peak]] = "no_maximum"

        parameters = family.parameters(*derivatives.variables(found.point[is_peak].T, 1))
        jacobian = np.stack([parameter.gradient(size) for parameter in parameters], axis=1)
        is_free = ~(at_lower | at_upper)[is_peak]
        scaled[:, groups[is_peak]] = [parameter.value for parameter in parameters]
        spread[groups[is_peak]] = jacobian @ _spread(found.surface.information[is_peak], is_free, upper - lower)
    return Fit(family, summary.mean_age_days, scaled, spread, log_likelihood, status)


def _spread(information: Floats, is_free: Flags, widths: Floats) -> Floats:
    """A square root of the coefficients' covariance. One that the data do not determine varies only over its range."""
    values, vectors = free_eigensystem(information * np.outer(widths, widths), is_free)
    return np.asarray((is_free * widths)[:, :, None] * vectors / np.sqrt(np.maximum(values, 4))[:, None, :])
