"""Instruments, technicians, laboratories and owners whose failures stand out.

JJF 1139 draft, C.9 and D.6, mentions such outliers. The procedure is ours.
"""

import numpy as np
import polars as pl

from metrospan.transforms.fleet import PARTIES
from metrospan.transforms.intervals.diagnostics.peer_comparison import compare_with_peers, most_deviant, with_q_values
from metrospan.transforms.numerics.tallies import number_rows

_PARTY = ("subject", "name")
_MOST_ROUNDS = 10


def find_outliers(spans: pl.DataFrame, instruments: pl.Series, false_discovery_rate: float) -> pl.DataFrame:
    """The outliers of one region, whose `spans` have their finest `group` and fitted chance of failing, `modelled`.

    Each party is compared with the others within the same groups, so that difficult instruments and long spans are not
    held against it. The false discovery rate is controlled for each kind of party. `instruments` has the instruments'
    names, by number.
    """
    tables = []
    for subject in ("instrument", *PARTIES):
        counts = _count_by(spans.select("group", "in_tolerance", "modelled", name=subject).drop_nulls("name"))
        is_instrument = subject == "instrument"
        if counts.is_empty() and not is_instrument:
            continue
        names = instruments.gather(counts["name"]) if is_instrument else counts["name"].cast(pl.String)
        counts = counts.with_columns(name=names, subject=pl.lit(subject)).sort("name", "group")
        # One instrument hardly moves the rate of its peers.
        tables.append(_standing_out(counts, false_discovery_rate, 1 if is_instrument else _MOST_ROUNDS))
    direction = pl.when(pl.col("score") > 0).then(pl.lit("worse")).otherwise(pl.lit("better"))
    return pl.concat(tables).with_columns(direction=direction).sort("subject", "q_value", "name")


def _count_by(spans: pl.DataFrame) -> pl.DataFrame:
    """The spans, failures and expected failures of each name in each group, added up in the order of the spans."""
    (group, _), row = number_rows([spans["group"].to_numpy(), spans["name"].to_physical().to_numpy()])
    any_span = np.empty(len(group), dtype=np.int64)
    any_span[row] = np.arange(len(row))
    return spans.select("name", "group")[any_span].with_columns(
        n_spans=np.bincount(row),
        n_failures=np.bincount(row[~spans["in_tolerance"].to_numpy()], minlength=len(group)),
        modelled=np.bincount(row, spans["modelled"].to_numpy()).astype(float),
    )


def _standing_out(counts: pl.DataFrame, rate: float, rounds: int) -> pl.DataFrame:
    """The outliers among `counts`.

    Each round removes the clearest one from the peers, since beside one bad technician all others would look good.
    """
    counts = counts.with_columns(is_peer=True)
    for _ in range(rounds):
        tested = with_q_values(compare_with_peers(counts, _PARTY, ["group"]), ["subject"])
        found = tested.filter(pl.col("q_value") <= rate)
        leaving = most_deviant(found.filter("is_peer"), ["subject"]).select(*_PARTY, is_leaving=pl.lit(True))
        if leaving.is_empty():
            break
        counts = counts.join(leaving, on=_PARTY, how="left", maintain_order="left")
        counts = counts.with_columns(is_peer=pl.col("is_peer") & pl.col("is_leaving").is_null()).drop("is_leaving")
    return found
