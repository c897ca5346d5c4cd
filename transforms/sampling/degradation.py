"""The degradation model of a population, and the risk that follows from it (RSE-STD-2828, G.3.2)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.sampling.design import Parameter

_STEEPNESS = np.pi / np.sqrt(3)
_N_ANCHORS = 12
_N_SCREENED = 200
_N_POLISHED = 4


class Belief(NamedTuple):
    """A normal uncertainty distribution. A spread of 0 means that the values show none."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Degradation:
    """A population's initial value and its rate of change (formula G.2).

    The spread of `rate` is the sum of the rate's own spread and the diffusion, which the data cannot separate.
    """

    initial: Belief
    rate: Belief

    def risk(self, parameter: Parameter, days: Floats) -> Floats:
        """Formulas G.3 and G.8, at `days` since the previous inspection. Spreads add, and not their squares."""
        mean, spread = self.initial.mean + self.rate.mean * days, self.initial.sd + self.rate.sd * days
        below, above = (expit(_STEEPNESS * gap / spread) for gap in (parameter.lower - mean, mean - parameter.upper))
        return np.asarray(below + above)


def fit_belief(values: Floats, resolution: float) -> Belief:
    """Formulas G.4 to G.6: least squares on belief degrees. Values closer than `resolution` are the same.

    The sum has local minima, so the search starts from the curves through pairs of the values.
    """
    ordered = np.sort(values)
    middle, width = float(np.median(ordered)), float(ordered[-1] - ordered[0])
    if width <= resolution:
        return Belief(middle, 0.0)
    # Values that differ by rounding alone would be fitted by a step.
    is_new = np.diff(ordered, prepend=-np.inf) > min(resolution, width / len(ordered))
    scaled = (ordered[is_new][is_new.cumsum() - 1] - middle) / width
    degrees = (np.arange(1, len(scaled) + 1) - 0.3) / (len(scaled) + 0.4)
    fits = [_polish(scaled, degrees, start) for start in _starts(scaled, degrees)]
    least = min(cost for cost, _, _ in fits)
    # Of equally good fits, the widest is the most cautious.
    slope, offset = min((slope, offset) for cost, slope, offset in fits if cost <= least * (1 + 1e-7) + 1e-18)
    return Belief(middle - width * offset / slope, float(width * _STEEPNESS / slope))


def _starts(scaled: Floats, degrees: Floats) -> Floats:
    """Slopes and offsets of the most promising lines through two points, in log odds."""
    anchors, screened = (
        np.unique(np.linspace(0, len(scaled) - 1, most).round().astype(int)) for most in (_N_ANCHORS, _N_SCREENED)
    )
    low, high = anchors[np.array(np.triu_indices(len(anchors), 1))]
    is_apart = scaled[high] > scaled[low]
    low, high = low[is_apart], high[is_apart]
    slopes = (logit(degrees[high]) - logit(degrees[low])) / (scaled[high] - scaled[low])
    offsets = logit(degrees[low]) - slopes * scaled[low]
    costs = ((expit(np.outer(slopes, scaled[screened]) + offsets[:, None]) - degrees[screened]) ** 2).sum(axis=1)
    # The line through the extremes is the widest, and may lead to another local minimum than the best few do.
    chosen = np.unique([*np.argsort(costs)[:_N_POLISHED], np.argmax(high - low)])
    return np.column_stack([slopes[chosen], offsets[chosen]])


def _polish(scaled: Floats, degrees: Floats, start: Floats) -> tuple[float, float, float]:
    """Refine one starting line by least squares. Returns its cost, slope and offset."""
    # Imported late: every run loads this module, and most have no campaign.
    from scipy.optimize import least_squares

    terms = np.column_stack([scaled, np.ones(len(scaled))])

    def jacobian(line: Floats) -> Floats:
        curve = expit(terms @ line)
        return np.asarray(terms * (curve * (1 - curve))[:, None])

    found = least_squares(
        lambda line: expit(terms @ line) - degrees, start, jacobian, method="lm", xtol=1e-13, ftol=1e-15, gtol=1e-13
    )
    slope, offset = found.x.tolist()
    return float(found.cost) if slope > 0 else np.inf, slope, offset
