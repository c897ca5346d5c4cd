"""The renewal-time likelihood (JJF 1139 draft, D.1 to D.3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Flags, Floats, Integers
from metrospan.transforms.intervals.families import Family


@dataclass(frozen=True)
class Tally:
    """Weights at distinct ages. `ages` has one row per age that a term of the likelihood needs."""

    group: Integers
    ages: Floats
    weight: Floats

    def subset(self, keep: Flags) -> Self:
        kept = keep[self.group]
        return type(self)((np.cumsum(keep) - 1)[self.group[kept]], self.ages[:, kept], self.weight[kept])

    def hazards(self, family: Family, points: Floats) -> Floats:
        return family.hazard(self.ages, points.T[:, self.group])

    def total(self, terms: Floats, n_groups: int) -> Floats:
        return np.bincount(self.group, self.weight * terms, n_groups).astype(float)


@dataclass(frozen=True)
class RenewalLikelihood:
    """A pass contributes R(end)/R(start) and a failure one minus that."""

    family: Family
    passes: Tally
    failures: Tally

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            (survived,) = self.passes.hazards(self.family, points)
            at_start, at_end = self.failures.hazards(self.family, points)
            failed = np.log(-np.expm1(at_start - at_end))
        return self.failures.total(failed, len(points)) - self.passes.total(survived, len(points))

    def subset(self, keep: Flags) -> Self:
        return type(self)(self.family, self.passes.subset(keep), self.failures.subset(keep))


def tally_spans(spans: pl.DataFrame, unit_days: Floats) -> tuple[Tally, Tally]:
    """Passes and failures. Products of passes telescope, so they reduce to a net count per distinct age."""
    passed = spans.lazy().filter("in_tolerance")
    ends = passed.select("group", age="age_end_days", weight=pl.lit(1, pl.Int64))
    starts = passed.select("group", age="age_start_days", weight=pl.lit(-1, pl.Int64))
    passes = (
        pl.concat([ends, starts])
        .group_by("group", "age")
        .agg(pl.col("weight").sum())
        .filter(pl.col("weight") != 0, pl.col("age") > 0)
        .collect()
    )
    ages = ["age_start_days", "age_end_days"]
    failures = spans.filter(~pl.col("in_tolerance")).group_by("group", *ages).agg(weight=pl.len())
    return _tally(passes, ["age"], unit_days), _tally(failures, ages, unit_days)


def _tally(counts: pl.DataFrame, ages: list[str], unit_days: Floats) -> Tally:
    # A fixed order of summation makes the result independent of row order, to the last bit.
    counts = counts.sort("group", *ages)
    group = counts["group"].to_numpy().astype(np.int64)
    scaled = np.stack([counts[age].to_numpy() / unit_days[group] for age in ages])
    return Tally(group, scaled, counts["weight"].to_numpy().astype(float))
