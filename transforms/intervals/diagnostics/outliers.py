"""Instruments, technicians, laboratories and owners whose failures stand out.

JJF 1139 draft, C.9 and D.6, mentions such outliers. The procedure is ours.
"""

import numpy as np
import polars as pl

from metrospan.transforms.fleet import PARTIES
from metrospan.transforms.intervals.diagnostics.peer_comparison import against_sound_peers
from metrospan.transforms.numerics.tallies import number_rows

_PARTY = ("subject", "name")


def find_outliers(spans: pl.DataFrame, instruments: pl.Series, false_discovery_rate: float) -> pl.DataFrame:
    """The outliers of one region, whose `spans` have their finest `group` and fitted chance of failing, `modelled`.

    Each party is compared with the others within the same groups, so that difficult instruments and long spans are not
    held against it. The false discovery rate is controlled for each kind of party. `instruments` has the instruments'
    names, by number.
    """
    tables = []
    for subject in ("instrument", *PARTIES):
        counts = count_by_name(spans.select("group", "in_tolerance", "modelled", name=subject).drop_nulls("name"))
        is_instrument = subject == "instrument"
        if counts.is_empty() and not is_instrument:
            continue
        names = instruments.gather(counts["name"]) if is_instrument else counts["name"].cast(pl.String)
        counts = counts.with_columns(name=names, subject=pl.lit(subject)).sort("name", "group")
        # One instrument hardly moves the rate of its peers.
        rounds = {"rounds": 1} if is_instrument else {}
        tested = against_sound_peers(counts, _PARTY, "group", false_discovery_rate, **rounds)
        tables.append(tested.filter(pl.col("q_value") <= false_discovery_rate))
    direction = pl.when(pl.col("score") > 0).then(pl.lit("worse")).otherwise(pl.lit("better"))
    return pl.concat(tables).with_columns(direction=direction).sort("subject", "q_value", "name")


def count_by_name(spans: pl.DataFrame) -> pl.DataFrame:
    """The spans, failures and expected failures of each name in each group, added up in the order of the spans."""
    (group, _), row = number_rows([spans["group"].to_numpy(), spans["name"].to_physical().to_numpy()])
    any_span = np.empty(len(group), dtype=np.int64)
    any_span[row] = np.arange(len(row))
    return spans.drop("in_tolerance", "modelled")[any_span].with_columns(
        n_spans=np.bincount(row),
        n_failures=np.bincount(row[~spans["in_tolerance"].to_numpy()], minlength=len(group)),
        modelled=np.bincount(row, spans["modelled"].to_numpy()).astype(float),
    )
