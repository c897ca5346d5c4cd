"""The homogeneity test: whether the parts of a pool fail alike, and which do not.

JJF 1139 draft, E.1.2 and E.1.3, asks for such a test before pooling. The procedure is ours.
"""

import numpy as np
import polars as pl
from scipy.special import chdtrc

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.diagnostics.peer_comparison import COUNTS, compare_with_peers, most_deviant
from metrospan.transforms.numerics.sums import steady_sum

_POOL = ("group", "axis")
_PART = (*_POOL, "part")
# A part needs this many expected failures for the chi-square test, and for a vote on what the pool is like.
_LARGE_PART = 5
_MOST_SPLITS = 20


def parts_of_pools(hierarchy: Hierarchy) -> pl.DataFrame:
    """For each pool and cell, the `part` that the cell is in along each `axis`: region, similar group and model."""
    pools = hierarchy.groups.select("group", "depth", is_overall=pl.col("region").is_null())
    cells = hierarchy.members.join(pools, on="group").join(hierarchy.cells, on="cell")
    axes = {
        "region": ("region", pl.col("is_overall")),
        "similar_group": ("similar_group", pl.col("depth") < 1),
        "model": ("model_group", pl.col("depth") < 2),
    }
    return pl.concat(
        cells.filter(applies).select("group", "cell", axis=pl.lit(axis), part=pl.col(column).fill_null(""))
        for axis, (column, applies) in axes.items()
    )


def split_pools(parts: pl.DataFrame, cell_counts: pl.DataFrame, significance: float) -> pl.DataFrame:
    """A row for each part of each pool that has two parts with spans.

    While the test rejects, the most deviant part is split off and the rest is tested again. What remains
    `is_alike`, if it is a majority of the parts that have data enough to differ. Otherwise no part is.
    """
    counts = (
        parts.join(cell_counts, on=["group", "cell"], how="left")
        .group_by(_PART)
        .agg(steady_sum(pl.col(COUNTS)))
        .filter((pl.col("n_spans") > 0).sum().over(_POOL) > 1)
        .sort(_PART)
    )
    first = compare_with_peers(counts.with_columns(is_peer=True), _PART, _POOL)
    verdicts = _pool_p_values(first)
    rest, compared, rejected = counts, first, verdicts.filter(pl.col("pool_p_value") < significance)
    for _ in range(_MOST_SPLITS):
        if rejected.is_empty():
            break
        rest = rest.join(most_deviant(compared.join(rejected, on=_POOL, how="semi"), _POOL), on=_PART, how="anti")
        open_pools = rest.join(rejected, on=_POOL, how="semi", maintain_order="left")
        compared = compare_with_peers(open_pools.with_columns(is_peer=True), _PART, _POOL)
        rejected = _pool_p_values(compared).filter(pl.col("pool_p_value") < significance)

    remains = rest.join(rejected, on=_POOL, how="anti").select(*_PART, remains=pl.lit(True))
    could_differ = (pl.col("expected_failures") >= _LARGE_PART).fill_null(False)
    has_majority = (could_differ & pl.col("remains")).sum() * 2 > could_differ.sum()
    return (
        counts.join(first.select(*_PART, "expected_failures", "p_value"), on=_PART, how="left")
        .join(verdicts, on=_POOL)
        .join(remains, on=_PART, how="left")
        .with_columns(pl.col("remains").fill_null(False))
        .with_columns(is_alike=pl.col("remains") & (has_majority | pl.col("remains").all()).over(_POOL))
        .drop("remains", "modelled")
        .sort(_PART)
    )


def _pool_p_values(compared: pl.DataFrame) -> pl.DataFrame:
    """Each pool's p-value. Bonferroni's bound detects one deviant part, and Pearson's test a spread among many."""
    is_large = pl.col("expected_failures") >= _LARGE_PART
    observed, trials, expected = (
        pl.col(name).filter(is_large) for name in ("n_failures", "n_spans", "expected_failures")
    )
    expected = expected * observed.sum() / steady_sum(expected)
    pools = compared.group_by(_POOL, maintain_order=True).agg(
        n_large=is_large.sum(),
        pearson=steady_sum((observed - expected) ** 2 / expected) / (1 - observed.sum() / trials.sum()),
        extreme=pl.col("p_value").min() * pl.when(pl.len() > 2).then(pl.len()).otherwise(1),
    )
    n_large, extreme = pools["n_large"].to_numpy().astype(int), pools["extreme"].to_numpy()
    spread = chdtrc(np.maximum(n_large - 1, 1), pools["pearson"].to_numpy())
    p_value = np.where(n_large > 2, 2 * np.fmin(extreme, spread), extreme)
    return pools.select(*_POOL, pool_p_value=np.minimum(p_value, 1))
