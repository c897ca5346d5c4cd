"""Each group's spans, counted by length or by their ages at start and end, which is all that the methods need.

Sums over these counts are the same to the last bit, whatever the order of the spans.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.tallies import Column, Ranking, number_rows, tally_rows


@dataclass(frozen=True)
class Counts:
    """Spans and passes per group."""

    trials: Integers
    passes: Integers

    @property
    def failures(self) -> Integers:
        return self.trials - self.passes


@dataclass(frozen=True)
class Counted:
    """Rows that each stand for `n_spans` spans of one of `n_groups` groups."""

    n_groups: int
    group: Integers
    n_spans: Integers
    n_failures: Integers

    def total(self, terms: Column) -> Floats:
        return np.bincount(self.group, terms, self.n_groups).astype(float, copy=False)

    def count(self, keep: Flags | bool = True) -> Counts:
        """The spans in the rows that `keep` marks."""
        trials, failures = (self.total(counts * keep).astype(np.int64) for counts in (self.n_spans, self.n_failures))
        return Counts(trials, trials - failures)

    def ranking(self, values: Column) -> Ranking:
        return Ranking(self.group, values, self.n_spans, self.n_groups)


@dataclass(frozen=True)
class Lengths(Counted):
    """Spans counted by length, sorted by group and length."""

    days: Floats

    @classmethod
    def of(cls, spans: pl.DataFrame, n_groups: int) -> "Lengths":
        (group, days), *counts = count_alike(spans, "group", "days")
        return cls(n_groups, group.astype(np.int64), counts[0], counts[1], days.astype(float))

    def count_near(self, days: Floats, shortest: float, longest: float) -> Counts:
        """The spans whose length lies between two multiples of their group's `days`."""
        ratio = self.days / days[self.group]
        return self.count((ratio >= shortest) & (ratio <= longest))


@dataclass(frozen=True)
class Ages:
    """The distinct ages of each group, rising, and the positions among them at which each pair starts and ends.

    A start at age 0 has the position one past the last.
    """

    group: Integers
    days: Floats
    start_at: Integers
    end_at: Integers


@dataclass(frozen=True)
class AgePairs(Counted):
    """Spans counted by their ages at `start` and `end`, sorted by group, end and start."""

    start: Column
    end: Column

    @classmethod
    def of(cls, spans: pl.DataFrame, n_groups: int) -> "AgePairs":
        (group, end, start), *counts = count_alike(spans, "group", "age_end_days", "age_start_days")
        return cls(n_groups, group.astype(np.int64), counts[0], counts[1], start, end)

    @cached_property
    def ages(self) -> Ages:
        aged = np.flatnonzero(self.start > 0)
        columns = [np.append(self.group, self.group[aged]), np.append(self.end, self.start[aged])]
        (group, days), position = number_rows(columns)
        start_at = np.full(len(self.group), len(group))
        start_at[aged] = position[len(self.group) :]
        return Ages(group, days.astype(float), start_at, position[: len(self.group)])


def count_alike(spans: pl.DataFrame, *columns: str) -> tuple[list[Column], Integers, Integers]:
    """The distinct rows of these columns in rising order, with the spans and the failures of each."""
    return tally_rows([spans[name].to_numpy() for name in columns], ~spans["in_tolerance"].to_numpy())
