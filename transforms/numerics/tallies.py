"""Counting and ranking equal rows of arrays, with results that do not depend on the order of the input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metrospan.transforms.numerics.arrays import Flags, Integers

Column = NDArray[Any]

# While there are at most this many possible keys for each row, a lookup table is quicker than sorting.
_SPARSEST = 12
_MOST_KEYS = 2**63


def number_rows(columns: Sequence[Column]) -> tuple[list[Column], Integers]:
    """The distinct rows in rising order, and the position among them of each row."""
    keys, size = _packed(columns)
    if size <= _SPARSEST * len(keys):
        is_present, numbers = np.zeros(size, dtype=bool), np.empty(size, dtype=np.int32)
        is_present[keys] = True
        present = np.flatnonzero(is_present)
        numbers[present] = np.arange(len(present))
        position, samples = numbers[keys].astype(np.int64), np.empty(len(present), dtype=np.int64)
        samples[position] = np.arange(len(keys))
    else:
        # A stable sort merges the stretches that are in order already.
        order = np.argsort(keys, kind="stable")
        is_first = is_new(keys[order])
        position, samples = np.empty(len(order), dtype=np.int64), order[is_first]
        position[order] = np.cumsum(is_first) - 1
    return [column[samples] for column in columns], position


def tally_rows(columns: Sequence[Column], is_marked: Flags) -> tuple[list[Column], Integers, Integers]:
    """The distinct rows in rising order, how often each occurs, and how many of those times it `is_marked`."""
    distinct, position = number_rows(columns)
    return distinct, np.bincount(position), np.bincount(position[is_marked], minlength=len(distinct[0]))


def stable_order(*columns: Column) -> Integers:
    """A stable sorting order for rows of whole numbers from 0 up.

    Each column is narrowed first, because NumPy sorts two-byte integers in linear time.
    """
    return np.lexsort([column.astype(np.min_scalar_type(int(column.max(initial=0)))) for column in reversed(columns)])


def is_new(*columns: Column) -> Flags:
    """Whether each row differs from the one before it."""
    differs = np.zeros(len(columns[0]), dtype=bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def _packed(columns: Sequence[Column]) -> tuple[Integers, int]:
    """Each row as one whole number that sorts as the row does, and an upper bound on those numbers."""
    keys, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        is_small = column.dtype.kind != "f" and column.min(initial=0) >= 0 and column.max(initial=0) < 2**31
        codes = column if is_small else np.unique(column, return_inverse=True)[1]
        base = int(codes.max(initial=0)) + 1
        if size * base >= _MOST_KEYS:
            keys, size = np.unique(keys, return_inverse=True)[1], len(keys)
        if base > 1:
            keys *= base
            keys += codes
            size *= base
    return keys, size


class Ranking:
    """Ranks and quantiles within each group, from distinct `values` and their `counts`, sorted by group and value."""

    def __init__(self, group: Integers, values: Column, counts: Integers, n_groups: int) -> None:
        self._values, self._reached = np.append(values, np.nan), np.cumsum(counts)
        ends = np.append(0, self._reached)[np.searchsorted(group, np.arange(n_groups + 1, dtype=group.dtype))]
        self._before: Integers = ends[:-1]
        self.sizes: Integers = np.diff(ends)

    def at(self, rank: Column) -> NDArray[np.float64]:
        """Each group's value at `rank`, counting from 0. It is NaN for a group without values."""
        position = np.searchsorted(self._reached, self._before + rank.astype(np.int64), side="right")
        return np.where(self.sizes > 0, self._values[position], np.nan)

    def quantile(self, share: float, rounded: np.ufunc = np.floor) -> NDArray[np.float64]:
        return self.at(rounded((self.sizes - 1) * share))
