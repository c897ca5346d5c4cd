"""The lack-of-fit test behind the rejection confidence (JJF 1139 draft, end of annex F)."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import fdtr

from metrospan.transforms.arrays import Floats
from metrospan.transforms.intervals.fitting import Fit

_MOST_BINS = 10
_SPANS_PER_BIN = 20
# A table of counts has its bins already.
_MOST_GIVEN_BINS = 15
_SPANS_PER_GIVEN_BIN = 5


def rejection_confidences(cells: pl.DataFrame, fits: Sequence[Fit]) -> Floats:
    """A row for each fit: the F(k - m, n - k) distribution function at misfit over scatter.

    NaN where no degree of freedom remains. A bin's expected share is the mean over its spans' exact ages.
    """
    n_groups = len(fits[0].status)
    bins = _number_bins(cells)
    group, start, end, size, failures = (
        cells[name].to_numpy() for name in ("group", "age_start_days", "age_end_days", "n_spans", "n_failures")
    )
    bin_group = group[np.flatnonzero(np.diff(bins, prepend=-1))]
    bin_size, bin_failures = np.bincount(bins, size), np.bincount(bins, failures)

    def total(terms: Floats) -> Floats:
        return np.bincount(bin_group, terms, n_groups).astype(float)

    n_bins = total(np.ones(len(bin_group)))
    within = total(bin_size.astype(float)) - n_bins
    scatter = total(bin_failures * (1 - bin_failures / bin_size))
    confidences = np.full((len(fits), n_groups), np.nan)
    for position, fit in enumerate(fits):
        between = n_bins - fit.family.size
        is_testable = fit.is_ok & (between > 0) & (scatter > 0)
        rows = np.flatnonzero(is_testable[group])
        failing = fit.failing(start[rows], end[rows], group[rows]).value
        expected = np.bincount(bins[rows], size[rows] * failing, len(bin_size))
        misfit = total((bin_failures - expected) ** 2 / bin_size)[is_testable]
        ratio = misfit / between[is_testable] * within[is_testable] / scatter[is_testable]
        confidences[position, is_testable] = fdtr(between[is_testable], within[is_testable], ratio)
    return confidences


def _number_bins(cells: pl.DataFrame) -> np.typing.NDArray[np.uint32]:
    """Bins by closing age, about equally full. Equal ages share a bin."""
    size, age = pl.col("n_spans"), pl.col("age_end_days")
    is_new_age = ((age != age.shift()) | (pl.col("group") != pl.col("group").shift())).fill_null(True)
    total, n_ages = pl.col("total"), pl.col("n_ages")
    n_bins = (total // _SPANS_PER_BIN).clip(1, _MOST_BINS)
    is_table = (n_ages <= _MOST_GIVEN_BINS) & (total >= _SPANS_PER_GIVEN_BIN * n_ages)
    younger = pl.when("is_new_age").then(size.cum_sum().over("group") - size).forward_fill()
    return (
        cells.lazy()
        .with_columns(is_new_age=is_new_age)
        .with_columns(total=size.sum().over("group"), n_ages=pl.col("is_new_age").sum().over("group"), younger=younger)
        .with_columns(bin=pl.when(is_table).then("younger").otherwise(pl.col("younger") * n_bins // total))
        .select(pl.struct("group", "bin").rle_id())
        .collect()
        .to_series()
        .to_numpy()
    )
