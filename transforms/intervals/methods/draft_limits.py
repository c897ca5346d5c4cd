"""The limits as the draft prints them (JJF 1139 draft, C.8.2): normal limits on R, for the selected family alone."""

import numpy as np
from scipy.special import ndtri

from metrospan.transforms.intervals.fit.family_fit import Fit
from metrospan.transforms.intervals.fit.share_curve import limit_crossings
from metrospan.transforms.intervals.fit.span_counts import AgePairs
from metrospan.transforms.intervals.methods.s2_s3 import Model
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95


def draft_limit_days(model: Model, target: float, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
    """Where R -/+ z sqrt(var R) meets the target, with var R = d' (D' W D)^-1 d."""
    covariances = {
        fit.family.name: _covariance(model.pairs, model.selected == row, fit) for row, fit in enumerate(model.fits)
    }

    def limits(days: Floats, groups: Integers) -> tuple[Floats, Floats]:
        def error(fit: Fit, at: Integers) -> Floats:
            slope = _slopes(fit, np.zeros(len(at)), days[at], groups[at])[1]
            return np.asarray(
                np.sqrt(np.einsum("gi,gij,gj->g", slope, covariances[fit.family.name][groups[at]], slope))
            )

        share = 1 - model.failing(np.zeros(len(days)), days, groups)
        margin = ndtri(1 - TAIL_95) * model.by_selected(groups, error)
        return share - margin, share + margin

    return limit_crossings(limits, target, shortest, np.where(model.selected >= 0, longest, np.nan))


def _slopes(fit: Fit, start_days: Floats, end_days: Floats, groups: Integers) -> tuple[Floats, Floats]:
    """The failing share, and its derivatives in the directions that no constraint holds."""
    failing = fit.failing(start_days, end_days, groups, 1)
    return failing.value, np.einsum("gp,gpd->gd", failing.gradient(fit.family.size), fit.spread[groups])


def _covariance(pairs: AgePairs, is_served: Flags, fit: Fit) -> Floats:
    rows = is_served[pairs.group]
    group, start, end, size = pairs.group[rows], pairs.start[rows], pairs.end[rows], pairs.n_spans[rows]
    failing, slope = _slopes(fit, start, end, group)
    weight = size / np.maximum(failing * (1 - failing), 1e-100)
    information = np.zeros_like(fit.spread)
    np.add.at(information, group, weight[:, None, None] * slope[:, :, None] * slope[:, None, :])
    return np.asarray(np.linalg.pinv(information, hermitian=True))
