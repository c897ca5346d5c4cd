"""The grid of Weibull laws on which the model is computed, and S3's likelihood on it.

A law has the cumulative hazard H(age) = exp(level) * age^shape / norm. The norm is what age^shape gains over a typical
span, so exp(level) is about the share of such spans that fail, whatever the shape and the unit of time. An array on the
grid has the axes sample, shape and level.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import fft

from metrospan.transforms.intervals.constants import MOST_FAILURES
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.grouped_arrays import ranges

LEVEL_STEP = 0.125
LEVELS = np.arange(-96, 49) * LEVEL_STEP
SHAPES = 2 ** (np.arange(-4, 9) / 4)
# The logarithm of a failed span's gain over the norm is shared out between the two nearest of these.
_GAINS = np.arange(-88, 88) * LEVEL_STEP
_SUMS = _GAINS[0] + LEVELS[0] + np.arange(len(_GAINS) + len(LEVELS) - 1) * LEVEL_STEP
_LOG_FAILING = fft.rfft(np.log(-np.expm1(-np.exp(_SUMS))))


def log_norms(start_days: Floats, days: Floats) -> Floats:
    """For each typical span, given by its age at the start and its length, the logarithm of each shape's norm."""
    return np.log((start_days + days)[:, None] ** SHAPES - start_days[:, None] ** SHAPES)


def span_gains(start_days: Integers, end_days: Integers) -> Iterator[Floats]:
    """For each shape in turn, what age^shape grows by in each span. Ages are whole days, so a table has the powers."""
    for powers in np.arange(end_days.max(initial=0) + 1.0) ** SHAPES[:, None]:
        yield powers[end_days] - powers[start_days]


@dataclass(frozen=True)
class Observations:
    """Spans as the likelihood needs them. A gain is what age^shape grows by in a span.

    The passes of a cell reduce to one sum of gains for each shape. The failures are in the order of their cells.
    """

    passed_gains: Floats
    failures_in_cell: Integers
    failed_log_gains: Floats
    failure_weights: Floats

    @classmethod
    def of(cls, spans: pl.DataFrame, n_cells: int) -> "Observations":
        """`spans` have a `cell`, ages, a result, and a `weight`, which is under 1 for a failure that is in doubt."""
        passed, failed = spans.filter("in_tolerance"), spans.filter(~pl.col("in_tolerance"), pl.col("weight") > 0)
        failed = failed.sort("cell", maintain_order=True)
        cell, start, end = (passed[name].to_numpy() for name in ("cell", "age_start_days", "age_end_days"))
        gains = np.stack([np.bincount(cell, gain, n_cells) for gain in span_gains(start, end)], axis=1).astype(float)
        start, end = (failed[name].to_numpy().astype(float) for name in ("age_start_days", "age_end_days"))
        sizes = np.bincount(failed["cell"].to_numpy(), minlength=n_cells)
        return cls(gains, sizes, log_norms(start, np.maximum(end - start, 1)), failed["weight"].to_numpy())

    def log_likelihood(self, sample: Integers, cell: Integers, log_norm: Floats) -> Floats:
        """Of each sample's spans under each law. `sample` and `cell` list which cells are in which sample."""
        count, sizes = len(log_norm), self.failures_in_cell
        passed = np.zeros(log_norm.shape)
        np.add.at(passed, sample, self.passed_gains[cell])
        rows, owner = ranges((np.cumsum(sizes) - sizes)[cell], sizes[cell]), np.repeat(sample, sizes[cell])
        weight = self.failure_weights[rows]
        position = (self.failed_log_gains[rows] - log_norm[owner] - _GAINS[0]) / LEVEL_STEP
        position = np.clip(position, 0, len(_GAINS) - 1.001)
        slot = (owner[:, None] * len(SHAPES) + np.arange(len(SHAPES))) * len(_GAINS) + position.astype(np.int64)
        upper, size = weight[:, None] * (position % 1), count * len(SHAPES) * len(_GAINS)
        bins = np.bincount(slot.ravel(), (weight[:, None] - upper).ravel(), size)
        bins = (bins + np.bincount(slot.ravel() + 1, upper.ravel(), size)).reshape(count, len(SHAPES), len(_GAINS))
        failures = np.bincount(owner, weight, count)
        total = -(passed / np.exp(log_norm))[:, :, None] * np.exp(LEVELS)
        some = np.flatnonzero(failures)
        # The sum over the bins, for each level, is a correlation.
        total[some] += fft.irfft(fft.rfft(bins[some], len(_SUMS)).conj() * _LOG_FAILING)[:, :, : len(LEVELS)]
        return np.asarray(total / (1 + failures / MOST_FAILURES)[:, None, None])
