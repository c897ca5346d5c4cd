"""Flat arrays that hold many groups. A run is the adjacent elements of one group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.tallies import is_new

# Chunks of this size let a formula's intermediate arrays stay in the processor's cache.
_CHUNK_ELEMENTS = 16_000


@dataclass(frozen=True)
class Chunk:
    """Consecutive whole runs: their positions among all runs, their lengths, and where each starts in the chunk."""

    runs: slice
    lengths: Integers
    starts: Integers

    def spread(self, values: Floats) -> Floats:
        """Repeat each run's value for each of its elements in this chunk. The last axis of `values` has all runs."""
        return np.repeat(values[..., self.runs], self.lengths, axis=-1)

    def counting_from(self, firsts: Integers) -> Integers:
        """For each run of the chunk, the numbers first, first + 1, and so on, one for each of its elements."""
        return np.repeat(firsts[self.runs] - self.starts, self.lengths) + np.arange(self.lengths.sum())


def ranges(firsts: Integers, lengths: Integers) -> Integers:
    """The ranges that start at `firsts` and have these `lengths`, joined into one array."""
    return np.asarray(np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum()))


def chunks(lengths: Integers) -> Iterator[Chunk]:
    """Divide runs of these lengths, all above 0, into chunks. No run is cut, so no sum depends on the others."""
    starts = np.cumsum(lengths) - lengths
    edges = [*np.flatnonzero(is_new(starts // _CHUNK_ELEMENTS)).tolist(), len(lengths)]
    for first, last in pairwise(edges):
        yield Chunk(slice(first, last), lengths[first:last], starts[first:last] - starts[first])
