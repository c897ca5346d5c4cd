"""Spans put into bins for the charts. Fits use exact times, never these."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.methods.estimates import Modelled
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.binomial import share_limits

_MOST_BINS = 10


def bin_spans(modelled: Modelled, current_days: Floats) -> pl.DataFrame:
    """Observed and expected shares, by bins of length and by bins of age.

    Bins are centred on multiples of a quarter, a half, one, two... current intervals, where visits cluster.
    """
    lengths, pairs, failing = modelled.lengths, modelled.model.pairs, modelled.model.failing_of_pairs()
    axes = {
        "length": (pairs.end - pairs.start, lengths.ranking(lengths.days)),
        "age": (pairs.end, pairs.ranking(pairs.end)),
    }
    tables = []
    for axis, (days, ranking) in axes.items():
        width = 2 ** np.maximum(np.ceil(np.log2(ranking.quantile(0.99) / current_days / _MOST_BINS)), -2)
        number = np.fmin(np.floor(days / current_days[pairs.group] / width[pairs.group] + 0.5), _MOST_BINS)
        slot = pairs.group * (_MOST_BINS + 1) + number.astype(np.int64)
        used = np.flatnonzero(np.bincount(slot))
        n_spans, n_failures, total_days, expected = (
            np.bincount(slot, terms)[used]
            for terms in (pairs.n_spans, pairs.n_failures, days * pairs.n_spans, failing * pairs.n_spans)
        )
        lower, upper = share_limits(n_spans - n_failures, n_spans)
        columns = {
            "group": used // (_MOST_BINS + 1),
            "n_spans": n_spans.astype(np.int64),
            "n_failures": n_failures.astype(np.int64),
            "mean_days": total_days / n_spans,
            "observed_share": (n_spans - n_failures) / n_spans,
            "expected_share": 1 - expected / n_spans,
            "observed_share_lower": lower,
            "observed_share_upper": upper,
        }
        tables.append(pl.DataFrame(columns, nan_to_null=True).with_columns(axis=pl.lit(axis)))
    return pl.concat(tables)
