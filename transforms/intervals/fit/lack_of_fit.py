"""The lack-of-fit test behind the rejection confidence (JJF 1139 draft, end of annex F)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtr

from metrospan.transforms.intervals.fit.family_fit import Fit
from metrospan.transforms.intervals.fit.span_counts import AgePairs
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.tallies import is_new

_MOST_BINS = 10
_SPANS_PER_BIN = 20
# Data with few distinct ages and several spans at each are a table of counts, whose ages serve as the bins.
_MOST_GIVEN_BINS = 15
_SPANS_PER_GIVEN_BIN = 5


def rejection_confidences(pairs: AgePairs, fits: Sequence[Fit], is_wanted: Flags | bool = True) -> Floats:
    """A row for each fit: the F(k - m, n - k) distribution function at misfit over scatter.

    NaN where no degree of freedom remains, or the figure is not wanted. A bin's expected share is the mean
    over its spans' exact ages.
    """
    n_groups, firsts = pairs.n_groups, _first_of_bins(pairs)
    bin_group, size = pairs.group[firsts], pairs.n_spans.astype(float)
    bin_size, bin_failures = np.add.reduceat(size, firsts), np.add.reduceat(pairs.n_failures, firsts)

    def total(terms: Floats) -> Floats:
        return np.bincount(bin_group, terms, n_groups).astype(float)

    n_bins = total(np.ones(len(bin_group)))
    within = total(bin_size) - n_bins
    scatter = total(bin_failures * (1 - bin_failures / bin_size))
    between = n_bins - np.array([[fit.family.size] for fit in fits])
    is_testable = np.array([fit.is_ok for fit in fits]) & is_wanted & (between > 0) & (scatter > 0)
    misfit = np.zeros(is_testable.shape)
    # Where each group is tested on one fit alone, a single pass over the pairs serves them all.
    is_single = (is_testable.sum(axis=0) <= 1).all()
    for rows in [range(len(fits))] if is_single else [[row] for row in range(len(fits))]:
        failing = failing_by_age(pairs, [(fits[row], is_testable[row]) for row in rows])
        misfit[rows] = total((bin_failures - np.add.reduceat(size * failing, firsts)) ** 2 / bin_size)
    row, group = np.nonzero(is_testable)
    ratio = misfit[row, group] / between[row, group] * within[group] / scatter[group]
    confidences = np.full(is_testable.shape, np.nan)
    confidences[row, group] = fdtr(between[row, group], within[group], ratio)
    return confidences


def failing_by_age(pairs: AgePairs, fits: Sequence[tuple[Fit, Flags]]) -> Floats:
    """The probability of failing between each pair of ages, with each distinct age evaluated only once.

    Each fit comes with flags for the groups that it serves. A group that none serves gets 0.
    """
    ages = pairs.ages
    hazard = np.zeros(len(ages.days) + 1)
    for fit, is_served in fits:
        if is_served.any():
            at = np.flatnonzero(is_served[ages.group])
            hazard[at] = fit.hazard(ages.days[at], ages.group[at]).value
    with np.errstate(invalid="ignore"):
        failing = -np.expm1(hazard[ages.start_at] - hazard[ages.end_at])
    # Where R has vanished at both ages, nothing survives.
    failing[np.isnan(failing)] = 1
    return np.asarray(failing)


def _first_of_bins(pairs: AgePairs) -> Integers:
    """The first pair of each bin. Bins go by the age at the end, are about equally full, and never split an age."""
    firsts = np.flatnonzero(is_new(pairs.group, pairs.end))
    group, total = pairs.group[firsts], pairs.total(pairs.n_spans).astype(np.int64)
    n_ages = np.bincount(group, minlength=pairs.n_groups)
    is_table = (n_ages <= _MOST_GIVEN_BINS) & (total >= _SPANS_PER_GIVEN_BIN * n_ages)
    n_bins = np.where(is_table, total, np.clip(total // _SPANS_PER_BIN, 1, _MOST_BINS))
    younger = (np.cumsum(pairs.n_spans) - pairs.n_spans)[firsts] - (np.cumsum(total) - total)[group]
    return firsts[is_new(group, younger * n_bins[group] // total[group])]
