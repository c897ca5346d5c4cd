"""Flat arrays in which each group's elements lie together, in a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.tallies import is_new

# A formula's intermediate arrays then stay in the processor's cache.
_CHUNK_ELEMENTS = 16_000


@dataclass(frozen=True)
class Chunk:
    """Some whole runs: their positions in the list of runs, their lengths, and where each starts in the chunk."""

    runs: slice
    lengths: Integers
    starts: Integers

    def spread(self, values: Floats) -> Floats:
        """One value per run, along the last axis of the whole list, repeated for each element of this chunk."""
        return np.repeat(values[..., self.runs], self.lengths, axis=-1)

    def counting_from(self, firsts: Integers) -> Integers:
        """first, first + 1, ... within each run."""
        return np.repeat(firsts[self.runs] - self.starts, self.lengths) + np.arange(self.lengths.sum())


def ranges(firsts: Integers, lengths: Integers) -> Integers:
    """first, first + 1, ... for each run in turn."""
    return np.asarray(np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum()))


def chunks(lengths: Integers) -> Iterator[Chunk]:
    """Runs, none of them empty, in chunks. No run is cut, so no sum depends on a run's neighbours."""
    starts = np.cumsum(lengths) - lengths
    edges = [*np.flatnonzero(is_new(starts // _CHUNK_ELEMENTS)).tolist(), len(lengths)]
    for first, last in pairwise(edges):
        yield Chunk(slice(first, last), lengths[first:last], starts[first:last] - starts[first])
