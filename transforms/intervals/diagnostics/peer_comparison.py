"""Whether a party (a technician, say, or a region) fails more or less often than its peers, on like spans."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import bdtr, bdtrc

from metrospan.transforms.numerics.sums import steady_sum

COUNTS = ("n_spans", "n_failures", "modelled")
_MOST_ROUNDS = 10


def compare_with_peers(counts: pl.DataFrame, party: Sequence[str], stratum: Sequence[str]) -> pl.DataFrame:
    """One row for each party that has peers, from a row for each party and stratum.

    `modelled` is the number of failures that a common model gives those spans, and peers are the other rows
    of a stratum with `is_peer`. Only the ratios of `modelled` matter: a stratum's failures are shared out by
    them, as in Mantel and Haenszel's test. The binomial tail for that expectation is exact for rare failures,
    and otherwise errs towards finding no difference. `own_weight` over `peer_weight` is their estimate of the ratio of
    the party's failure rate to its peers'.
    """

    def of_peers(column: str) -> pl.Expr:
        own = pl.col(column) * pl.col("is_peer")
        return steady_sum(own).over(stratum) - own

    failures, share = pl.col("shared_failures"), pl.col("share")
    compared = (
        counts.lazy()
        .with_columns(
            shared_failures=pl.col("n_failures") + of_peers("n_failures"),
            share=(pl.col("modelled") / (pl.col("modelled") + of_peers("modelled"))).fill_nan(0).clip(0, 1),
        )
        .filter(of_peers("n_spans") > 0, pl.col("n_spans") > 0)
        .group_by(party, maintain_order=True)
        .agg(
            pl.col("n_spans", "n_failures").sum(),
            pl.col("is_peer").first(),
            expected_failures=steady_sum(failures * share),
            variance=steady_sum(failures * share * (1 - share)),
            own_weight=steady_sum(pl.col("n_failures") * (1 - share)),
            peer_weight=steady_sum((failures - pl.col("n_failures")) * share),
            most_failures=pl.min_horizontal(failures, "n_spans").sum(),
        )
        .collect()
    )
    observed, most, expected = (
        compared[name].to_numpy() for name in ("n_failures", "most_failures", "expected_failures")
    )
    chance = np.minimum(expected / np.maximum(most, 1), 1)
    tail = np.minimum(bdtr(observed, most, chance), bdtrc(observed - 1, most, chance))
    score = (pl.col("n_failures") - pl.col("expected_failures")) / pl.col("variance").sqrt()
    return compared.with_columns(p_value=np.minimum(2 * tail, 1), score=score.fill_nan(0).round(6))


def against_sound_peers(
    counts: pl.DataFrame, party: Sequence[str], stratum: str, rate: float, rounds: int = _MOST_ROUNDS
) -> pl.DataFrame:
    """`compare_with_peers`, with q-values within each family. The first column of `party` names the family.

    Each round removes from the peers the party that stands out most clearly at this false discovery rate, since beside
    one bad technician all others would look good.
    """
    counts, family = counts.with_columns(is_peer=True), party[:1]
    for _ in range(rounds):
        tested = with_q_values(compare_with_peers(counts, party, [stratum]), family)
        leaving = most_deviant(tested.filter("is_peer", pl.col("q_value") <= rate), family)
        if leaving.is_empty():
            break
        counts = counts.join(leaving.select(*party, is_leaving=True), on=party, how="left", maintain_order="left")
        counts = counts.with_columns(is_peer=pl.col("is_peer") & pl.col("is_leaving").is_null()).drop("is_leaving")
    return tested


def most_deviant(compared: pl.DataFrame, family: Sequence[str]) -> pl.DataFrame:
    """The row furthest from its peers in each `family` of tests. Of two that are equally far, it is the worse one."""
    ranked = compared.sort(pl.col("score").abs(), "score", descending=True, maintain_order=True)
    return ranked.unique(family, keep="first", maintain_order=True)


def with_q_values(tested: pl.DataFrame, family: Sequence[str]) -> pl.DataFrame:
    """Add the lowest false discovery rate at which each row stands out in its family (Benjamini and Hochberg)."""
    scaled = pl.col("p_value") * pl.len() / pl.int_range(pl.len(), 0, -1)
    return tested.sort("p_value", descending=True, maintain_order=True).with_columns(
        q_value=scaled.cum_min().over(family)
    )
