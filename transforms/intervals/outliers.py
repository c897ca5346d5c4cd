"""Instruments, technicians, laboratories and owners whose failures stand out (JJF 1139 draft, C.9 and D.6)."""

import polars as pl

from metrospan.transforms.comparison import compare_with_peers, most_deviant, with_q_values
from metrospan.transforms.intervals.evidence import SPAN_COUNTS
from metrospan.transforms.sums import steady_sum

SUBJECTS = {"instrument": "serial_group", "technician": "technician", "laboratory": "laboratory", "owner": "owner"}
_PARTY = ("region", "name")
_MOST_ROUNDS = 10


def find_outliers(spans: pl.DataFrame, false_discovery_rate: float) -> pl.DataFrame:
    """`spans` have their finest regional `group` and the probability of failure that it has `modelled`.

    Each party is compared with the others within the same groups, so that difficult instruments and long
    spans are not held against it. The rate is controlled for each region and subject.
    """
    tables = []
    for subject, column in SUBJECTS.items():
        counts = (
            spans.filter(pl.col(column).is_not_null())
            .group_by("region", "group", name=column)
            .agg(*SPAN_COUNTS, steady_sum(pl.col("modelled")))
            .sort(*_PARTY, "group")
        )
        # One instrument hardly moves the rate of its peers.
        rounds = 1 if subject == "instrument" else _MOST_ROUNDS
        tables.append(_standing_out(counts, false_discovery_rate, rounds).with_columns(subject=pl.lit(subject)))
    direction = pl.when(pl.col("score") > 0).then(pl.lit("worse")).otherwise(pl.lit("better"))
    return pl.concat(tables).with_columns(direction=direction).sort("region", "subject", "q_value", "name")


def _standing_out(counts: pl.DataFrame, rate: float, rounds: int) -> pl.DataFrame:
    """The clearest outlier leaves the peers each round. Beside one bad technician, all others would look good."""
    counts = counts.with_columns(is_peer=True)
    for _ in range(rounds):
        tested = with_q_values(compare_with_peers(counts, _PARTY, ["group"]), ["region"])
        found = tested.filter(pl.col("q_value") <= rate)
        leaving = most_deviant(found.filter("is_peer"), ["region"]).select(*_PARTY, is_leaving=pl.lit(True))
        if leaving.is_empty():
            break
        counts = counts.join(leaving, on=_PARTY, how="left", maintain_order="left")
        counts = counts.with_columns(is_peer=pl.col("is_peer") & pl.col("is_leaving").is_null()).drop("is_leaving")
    return found
