"""The backtest: fit on the earlier years, and predict the failures of the latest one. The method is ours."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from metrospan.transforms.intervals.constants import LATEST_DAYS
from metrospan.transforms.intervals.fit.family_fit import Fit
from metrospan.transforms.intervals.fit.span_counts import AgePairs
from metrospan.transforms.intervals.methods.estimates import Modelled
from metrospan.transforms.numerics import derivatives
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.numerics.derivatives import Jet, Order
from metrospan.transforms.numerics.grouped_arrays import chunks


def mark_latest_year(spans: pl.DataFrame) -> pl.DataFrame:
    """Add `is_recent` for each group's own last 365 days, since regions send their logs at different times."""
    group, day = spans["group"].to_numpy(), spans["ended_on"].to_physical().to_numpy()
    last = np.full(group.max(initial=0) + 1, day.min(initial=0))
    np.maximum.at(last, group, day)
    return spans.with_columns(is_recent=day > last[group] - LATEST_DAYS)


def backtest(recent: pl.DataFrame, earlier: Modelled, current_days: Floats) -> pl.DataFrame:
    """One row for each group that has spans. The 95% limits allow for chance and for the fit's own error."""
    pairs = AgePairs.of(recent, len(current_days))
    seen, groups = pairs.count(), np.flatnonzero(earlier.is_usable)
    group, start, end, size = pairs.group, pairs.start, pairs.end, pairs.n_spans.astype(float)
    lengths = np.bincount(group, minlength=len(current_days))
    firsts = np.cumsum(lengths) - lengths

    def mean_failing(fit: Fit, positions: Integers, order: Order) -> Jet:
        among, sums = groups[positions], []
        for chunk in chunks(lengths[among]):
            rows = chunk.counting_from(firsts[among])
            sums.append(fit.failing(start[rows], end[rows], group[rows], order).sum_runs(chunk.starts, size[rows]))
        return derivatives.assemble(sums, np.arange(len(among)), len(among), order) / seen.trials[among].astype(float)

    share, least, most = (np.full(len(current_days), np.nan) for _ in range(3))
    share[groups] = earlier.model.by_selected(groups, lambda fit, at: mean_failing(fit, at, 0).value)
    most[groups], least[groups] = 1 - np.array(earlier.model.band(groups, mean_failing).limits())
    expected, z = share * seen.trials, ndtri(1 - TAIL_95)
    # Cornish and Fisher's term for skew keeps a small count's limits near the exact ones.
    chance, skew = z * np.sqrt(expected * (1 - share)), (z * z - 1) * (1 - 2 * share) / 6
    lower = np.maximum(np.round(expected - np.hypot(chance, expected - least * seen.trials) + skew), 0)
    upper = np.minimum(np.round(expected + np.hypot(chance, most * seen.trials - expected) + skew), seen.trials)
    status = np.select(
        [~earlier.is_usable, seen.failures > upper, seen.failures < lower],
        [earlier.status, "more_failures", "fewer_failures"],
        "as_predicted",
    )
    table = {
        "n_fitted_spans": earlier.summary.counts.trials,
        "n_spans": seen.trials,
        "n_failures": seen.failures,
        "expected_failures": expected,
        "expected_lower": lower,
        "expected_upper": upper,
        "status": status,
    }
    cutoffs = recent.group_by("group").agg(cutoff_on=pl.col("ended_on").max() - pl.duration(days=LATEST_DAYS))
    return (
        pl.DataFrame(table, nan_to_null=True).with_row_index("group").join(cutoffs, on="group", maintain_order="left")
    )
