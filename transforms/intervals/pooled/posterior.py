"""What the model believes of each sample's law, and the long-run shares and intervals that follow from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from metrospan.transforms.intervals.pooled.grid import LEVEL_STEP, LEVELS, SHAPES
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.roots import longest_meeting_target

# For each shape, the level is kept at the quantiles of these normal scores.
_SCORE_STEP = 0.5
_SCORES = np.arange(-8, 9) * _SCORE_STEP
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
# The long-run share is tabulated for these values of ln H(interval), and for adjusted shares in fiftieths.
_HAZARD_STEP = 0.25
_LOG_HAZARDS = np.arange(-96, 11) * _HAZARD_STEP
_ADJUSTED_STEPS = 50
# More visits in a service life change the share only where next to nothing fails.
_MOST_VISITS = 256
_BISECTIONS = 18


def level_quantiles(density: Floats) -> Floats:
    """The levels at the `_SCORES`, from densities that have the levels on their last axis."""
    below = np.cumsum(density + 1e-300, axis=-1)
    scores = ndtri(np.clip(below / below[..., -1:], 1e-15, 1 - 1e-15))
    quantiles = [_crossing(scores, np.float64(score)) for score in _SCORES]
    return np.asarray(LEVELS[0] + LEVEL_STEP * (0.5 + np.clip(np.stack(quantiles, axis=-1), -1, len(LEVELS))))


def level_spread(density: Floats) -> tuple[Floats, Floats]:
    """The median level, and half the width of the middle 68%."""
    quantiles, middle, one = level_quantiles(density), len(_SCORES) // 2, round(1 / _SCORE_STEP)
    return quantiles[..., middle], (quantiles[..., middle + one] - quantiles[..., middle - one]) / 2


def _crossing(rising: Floats, value: Floats | np.float64) -> Floats:
    """The fractional position on the last axis at which `rising` reaches `value`. The ends continue straight."""
    after = np.clip((rising < value).sum(axis=-1, keepdims=True), 1, rising.shape[-1] - 1)
    low, high = (np.take_along_axis(rising, at, axis=-1) for at in (after - 1, after))
    return np.asarray(after - 1 + (value - low) / np.maximum(high - low, 1e-9))[..., 0]


@dataclass(frozen=True)
class Shares:
    """The posterior of the long-run share at some intervals, as ln(-ln share) for each interval, shape and score."""

    weights: Floats
    log_hazards: Floats

    @property
    def expected(self) -> Floats:
        by_shape = (np.exp(-np.exp(self.log_hazards)) * _SCORE_WEIGHTS).sum(axis=2)
        return np.asarray((self.weights * by_shape).sum(axis=1))

    def probability_under(self, share: Floats) -> Floats:
        return self._probability_over(np.log(-np.log(share)))

    def quantile(self, tail: Floats | float) -> Floats:
        """The share that is undercut with this probability."""
        low, high = self.log_hazards.min(axis=(1, 2)), self.log_hazards.max(axis=(1, 2))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_low = self._probability_over(middle) > tail
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return np.asarray(np.exp(-np.exp((low + high) / 2)))

    def _probability_over(self, log_hazard: Floats) -> Floats:
        scores = _SCORES[0] + _SCORE_STEP * _crossing(self.log_hazards, log_hazard[:, None, None])
        return np.asarray((self.weights * ndtr(-scores)).sum(axis=1))


@dataclass(frozen=True)
class Posterior:
    """For each sample: the probability of each shape, that shape's norm, and the quantiles of its level.

    An instrument that is not adjusted is followed for one interval and `ageing_days`, within its service life.
    """

    weights: Floats
    log_norms: Floats
    levels: Floats
    ageing_days: Floats
    service_life_days: float

    def followed_days(self, sample: Integers, days: Floats) -> Floats:
        return np.minimum(days + self.ageing_days[sample], self.service_life_days)

    def shares(self, sample: Integers, days: Floats, adjusted_share: Floats) -> Shares:
        """By the formula of `fit.long_run`, where that share of the passing instruments is adjusted."""
        log_hazards = self.levels[sample] + (np.log(days)[:, None] * SHAPES - self.log_norms[sample])[:, :, None]
        fiftieths = np.floor(adjusted_share * _ADJUSTED_STEPS + 1e-9).astype(np.int64)
        for value in np.unique(fiftieths[fiftieths < _ADJUSTED_STEPS]):
            rows = np.flatnonzero(fiftieths == value)
            visits = self.followed_days(sample[rows], days[rows]) / days[rows]
            log_hazards[rows] = _long_run(log_hazards[rows], visits, int(value))
        return Shares(self.weights[sample], np.minimum(log_hazards, 6))

    def intervals(
        self,
        sample: Integers,
        adjusted_share: Floats,
        target: Floats,
        search_range: tuple[Floats, Floats],
        probabilities: Sequence[float],
    ) -> Floats:
        """A row for each of `probabilities`: the intervals that miss their target with that probability.

        They are 0 and infinite where they lie below and above the `search_range`.
        """
        count, scores = len(sample), ndtri(probabilities)

        def falling(days: Floats, positions: Integers) -> Floats:
            at = positions % count
            missing = self.shares(sample[at], days, adjusted_share[at]).probability_under(target[at])
            # This form makes the search linear in the normal score.
            return np.asarray(
                0.5 ** np.exp((ndtri(np.clip(missing, 1e-15, 1 - 1e-15)) - scores[positions // count]) / 4)
            )

        shortest, longest = (np.tile(days, len(scores)) for days in search_range)
        return longest_meeting_target(falling, 0.5, shortest, longest, tolerance=1e-6).reshape(len(scores), count)

    def mean_rates(self) -> Floats:
        """For each sample and shape, the factor of age^shape in the cumulative hazard that is to be expected."""
        passing = (np.exp(-np.exp(self.levels)) * _SCORE_WEIGHTS).sum(axis=2)
        return np.asarray(self.weights * -np.log(np.maximum(passing, 1e-9)) / np.exp(self.log_norms))


def _long_run(log_hazards: Floats, visits: Floats, fiftieths: int) -> Floats:
    """ln(-ln share) in the long run, from ln H at the end of the first interval."""
    table = _long_run_table(fiftieths)
    visits = np.clip(visits, 1, len(table) - 1e-9)[:, None, None] - 1
    position = (log_hazards - _LOG_HAZARDS[0]) / _HAZARD_STEP
    column = np.clip(position, 0, len(_LOG_HAZARDS) - 2).astype(np.int64)
    at = (visits.astype(np.int64) * len(SHAPES) + np.arange(len(SHAPES))[:, None]) * len(_LOG_HAZARDS) + column
    fewer, more = (
        (low := table.take(row)) + (position - column) * (table.take(row + 1) - low) for row in (at, at + table[0].size)
    )
    return np.asarray(fewer + (visits % 1) * (more - fewer))


@cache
def _long_run_table(fiftieths: int) -> Floats:
    """By the number of visits in a service life, from 1, by shape, and by `_LOG_HAZARDS`."""
    unadjusted = (1 - fiftieths / _ADJUSTED_STEPS) ** np.arange(_MOST_VISITS)
    unadjusted = unadjusted[unadjusted > 1e-6, None, None]
    hazard = np.arange(len(unadjusted) + 1.0)[:, None, None] ** SHAPES[:, None] * np.exp(_LOG_HAZARDS)
    arriving = unadjusted * np.exp(-hazard[:-1])
    failing = np.cumsum(arriving * -np.expm1(hazard[:-1] - hazard[1:]), axis=0) / np.cumsum(arriving, axis=0)
    return np.asarray(np.log(-np.log1p(-failing)))
