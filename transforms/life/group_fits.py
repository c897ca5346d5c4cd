"""One law fitted to all groups at once: to their curves by least squares, and to their bands by maximum likelihood."""

from collections.abc import Callable

import numpy as np

from metrospan.transforms.life.age_bands import Rows
from metrospan.transforms.life.laws import Law
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.grouped_arrays import chunks
from metrospan.transforms.numerics.newton import Maximum, Surface, maximise

# Each row's value, derivative by its -ln R, and curvature; then the derivatives of that -ln R by both coefficients.
Terms = tuple[Floats, Floats, Floats, Floats, Floats]
TermFunction = Callable[[Law, dict[str, Floats], Floats, Floats], Terms]

# Dividing ln L by this makes the optimiser stop at a gain of 1e-4, a hundredth of a standard error from the maximum.
_LIKELIHOOD_UNIT = 1e6
_LEAST_HAZARD = 1e-12


def fit_curves(law: Law, curves: Rows, start: Floats) -> Maximum:
    """Fit by least squares. The value of the maximum is minus half the weighted sum of squares."""
    return _optimise(law, curves, start, _square_terms, 1)


def fit_bands(law: Law, bands: Rows, start: Floats) -> Maximum:
    """A pass has the likelihood R(end) / R(start), and a failure one minus that. The information is Fisher's."""
    return _optimise(law, bands, start, _likelihood_terms, _LIKELIHOOD_UNIT)


def correlations(law: Law, curves: Rows, coefficients: Floats) -> Floats:
    """The correlation of the observed and the fitted R.

    It is NaN if either is flat, or with fewer than three points, which any law would match.
    """
    weight, owners = curves.columns["weight"], curves.owners
    both = curves.columns["reliability"], law.reliability(curves.columns["time"], *coefficients[owners].T)
    observed, fitted = (values - curves.total(weight * values)[owners] for values in both)
    spread = np.sqrt(curves.total(weight * observed**2) * curves.total(weight * fitted**2))
    is_defined = (curves.lengths > 2) & (spread > 1e-15)
    return np.clip(curves.total(weight * observed * fitted) / np.where(is_defined, spread, np.nan), -1, 1)


def _square_terms(law: Law, points: dict[str, Floats], level: Floats, form: Floats) -> Terms:
    hazard, by_level, by_form = law.hazard(points["time"], level, form)
    left, weight = np.exp(-hazard), points["weight"]
    residual = left - points["reliability"]
    return -weight * residual**2 / 2, weight * residual * left, weight * left**2, by_level, by_form


def _likelihood_terms(law: Law, bands: dict[str, Floats], level: Floats, form: Floats) -> Terms:
    hazard, by_level, by_form = (np.array(part) for part in law.hazard(bands["end"], level, form))
    aged = np.flatnonzero(bands["start"])
    for part, before in zip(
        (hazard, by_level, by_form), law.hazard(bands["start"][aged], level[aged], form[aged]), strict=True
    ):
        part[aged] -= before
    hazard = np.maximum(hazard, _LEAST_HAZARD)
    spans, failures, failing = bands["n_spans"], bands["n_failures"], -np.expm1(-hazard)
    value = failures * np.log(failing) - (spans - failures) * hazard
    return value, failures / failing - spans, spans * (1 - failing) / failing, by_level, by_form


def _optimise(law: Law, rows: Rows, start: Floats, terms: TermFunction, unit: float) -> Maximum:
    firsts = rows.firsts

    def surface_at(points: Floats, problems: Integers) -> Surface:
        sums = np.empty((6, len(problems)))
        for chunk in chunks(rows.lengths[problems]):
            at = chunk.counting_from(firsts[problems])
            columns = {name: values[at] for name, values in rows.columns.items()}
            value, slope, curvature, by_level, by_form = terms(law, columns, *chunk.spread(points.T))
            bent = curvature * by_level
            parts = value, slope * by_level, slope * by_form, bent * by_level, bent * by_form, curvature * by_form**2
            sums[:, chunk.runs] = [np.add.reduceat(part, chunk.starts) for part in parts]
        sums /= unit
        return Surface(sums[0], sums[1:3].T, sums[[3, 4, 4, 5]].T.reshape(-1, 2, 2))

    found = maximise(surface_at, start, law.lower, law.upper)
    top = found.surface
    return Maximum(
        found.point, Surface(top.value * unit, top.gradient * unit, top.information * unit), found.has_converged
    )
