"""The totals of each group's spans, and the range of ages that they cover."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from metrospan.transforms.intervals.fit.reach import Reach
from metrospan.transforms.intervals.fit.span_counts import AgePairs, Counts, Lengths
from metrospan.transforms.numerics.arrays import Flags, Floats
from metrospan.transforms.numerics.tallies import Ranking, is_new, tally_rows

# An age is well covered when this share of the spans, and this many, reach it.
_COVERED_SHARE = 0.20
_COVERED_SPANS = 10
# In a large group this many spans are enough, but they extend the covered age by at most the factor below, since far
# longer spans may hide unrecorded visits.
_AMPLE_SPANS = 200
_AMPLE_REACH = 1.1
# The data begin at this quantile of the spans' lengths.
_SHORTEST_SHARE = 0.10
# From this share of adjusted passes on, every visit counts as a renewal.
ALWAYS_RENEWED = 0.99
# Ages are alike when the 95th percentile is under this multiple of the 5th.
_SPREAD_RATIO = 1.4


@dataclass(frozen=True)
class SpanSummary:
    """One entry for each group. `adjusted_share` is the share of passing instruments that were adjusted.

    The data cover the times from `shortest_days` to `covered_days`. `has_spread` says whether the ages differ enough to
    fit a shape.
    """

    counts: Counts
    total_days: Floats
    failed_days: Floats
    mean_age_days: Floats
    adjusted_share: Floats
    shortest_days: Floats
    covered_days: Floats
    has_spread: Flags
    n_ages: Floats

    @classmethod
    def joined(cls, parts: Sequence["SpanSummary"]) -> "SpanSummary":
        """One summary that has the groups of each part in turn."""
        counts = Counts(*np.hstack([(part.counts.trials, part.counts.passes) for part in parts]))
        return cls(counts, *(np.hstack([getattr(part, field.name) for part in parts]) for field in fields(cls)[1:]))

    @property
    def reach(self) -> Reach:
        return Reach(self.shortest_days, self.covered_days)

    @property
    def rate_per_day(self) -> Floats:
        return np.asarray(self.counts.failures / np.maximum(self.total_days, 1))


def summarise(spans: pl.DataFrame, lengths: Lengths, pairs: AgePairs, tried_days: Floats) -> SpanSummary:
    """Summarise each group. Its `tried_days`, if not NaN, count as covered however many shorter spans there are."""
    counts, ages = lengths.count(), pairs.ranking(pairs.end)
    renewed = spans["group"].to_numpy()[(spans["is_renewed"] & spans["in_tolerance"]).to_numpy()]
    n_renewed = np.bincount(renewed, minlength=lengths.n_groups)
    with np.errstate(divide="ignore", invalid="ignore"):
        return SpanSummary(
            counts=counts,
            total_days=lengths.total(lengths.days * lengths.n_spans),
            failed_days=lengths.total(lengths.days * lengths.n_failures),
            mean_age_days=pairs.total(pairs.end * pairs.n_spans) / counts.trials,
            adjusted_share=np.where(counts.passes > 0, n_renewed / counts.passes, 1),
            shortest_days=lengths.ranking(lengths.days).quantile(_SHORTEST_SHARE),
            covered_days=np.fmax(_covered_days(spans, ages), tried_days),
            has_spread=ages.quantile(0.95) / ages.quantile(0.05, np.ceil) >= _SPREAD_RATIO,
            n_ages=pairs.total(is_new(pairs.group, pairs.end)),
        )


def _covered_days(spans: pl.DataFrame, ages: Ranking) -> Floats:
    """The highest age that enough of each group's spans reach.

    Where the log does not record adjustments and the age rests on the `renewal` setting, only the span's own length
    counts: if instruments were in fact adjusted at each visit, nothing older has been seen.
    """
    size, is_recorded = ages.sizes, spans["is_age_recorded"].to_numpy()
    if not is_recorded.all():
        proven = np.where(is_recorded, spans["age_end_days"].to_numpy(), spans["days"].to_numpy())
        (group, days), n_spans, _ = tally_rows([spans["group"].to_numpy(), proven], is_recorded)
        ages = Ranking(group, days, n_spans, len(size))
    rank = np.maximum(size * _COVERED_SHARE, np.minimum(_COVERED_SPANS, size / 2))
    covered, ample = (ages.at(size - np.ceil(count)) for count in (rank, np.minimum(rank, _AMPLE_SPANS)))
    return np.minimum(ample, covered * _AMPLE_REACH)
