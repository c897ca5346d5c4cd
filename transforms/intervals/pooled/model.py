"""Fitting the pooled model to a fleet's spans."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import bdtr, bdtrc

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.constants import AGEING_REACH, HABIT_SIGNIFICANCE, USUAL_LATENESS
from metrospan.transforms.intervals.pooled.grid import Observations, log_norms
from metrospan.transforms.intervals.pooled.posterior import Posterior, Shares, level_quantiles, level_spread
from metrospan.transforms.intervals.pooled.samples import Samples
from metrospan.transforms.intervals.pooled.tree import LONE_PRIOR, from_peak, pool
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.policy import Policy

# Bounds the memory.
_BLOCK_SAMPLES = 512


@dataclass(frozen=True)
class PooledFit:
    """The posterior, and for each group its sample and the share of its passes that are adjusted.

    `own_weight` is the share of the information that comes from the group's own spans, and `sample_weight` the share
    with its like regions'. `level_sd` is the uncertainty of the logarithm of its failure rate.
    """

    posterior: Posterior
    sample: Integers
    sample_of_cell: Integers
    adjusted_share: Floats
    own_weight: Floats
    sample_weight: Floats
    level_sd: Floats

    def once_for_each(
        self, figures: Callable[[Integers], Sequence[Floats] | Floats], groups: Integers, *columns: Floats
    ) -> Floats:
        """`figures(positions)` for all positions in `groups`, with a row for each figure.

        It is called in blocks, and only once for those that have the same law and `columns`, as like regions have.
        """
        rows = np.nan_to_num(np.column_stack([self.sample[groups], self.adjusted_share[groups], *columns]))
        _, first, position = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        blocks = np.array_split(first, len(first) // _BLOCK_SAMPLES + 1)
        return np.hstack([np.asarray(figures(block)) for block in blocks])[:, position]

    def shares(self, groups: Integers, days: Floats) -> Shares:
        return self.posterior.shares(self.sample[groups], days, self.adjusted_share[groups])


def fit_pooled(
    hierarchy: Hierarchy, samples: Samples, spans: pl.DataFrame, scales: Floats, policy: Policy
) -> PooledFit:
    """`spans` are those of a `Scenario`. A cell is compared with its class over `scales` times the typical span."""
    totals, members = _totals(spans, samples.cells.height), (samples.members["sample"], samples.members["cell"])
    of_samples = _sum_rows(totals, *members, samples.places.height)
    of_groups = _sum_rows(totals, hierarchy.members["group"], hierarchy.members["cell"], hierarchy.groups.height)
    typical = of_samples
    if policy.borrow:
        classes, weight = samples.cells["class_node"], totals["n_spans"].to_numpy() + 1e-9
        typical = _sum_rows(_stretched(totals, 1 / scales), classes, samples.cells["cell"], len(classes))
        sums = _sum_rows(
            pl.DataFrame({"weight": weight, "logs": weight * np.log(scales)}), *members, samples.places.height
        )
        scale = (sums["logs"] / sums["weight"]).fill_nan(0).exp().to_numpy()
        typical = _stretched(typical[samples.places["class_node"]], scale)
    # Without spans there is no estimate, and any norm will do.
    count = np.maximum(typical["n_spans"].to_numpy(), 1e-9)
    days = np.exp(typical["log_days"].to_numpy() / count)
    norms = log_norms(typical["start_days"].to_numpy() / count, days)
    ratios = samples.places["rate_ratio"].to_numpy() if policy.borrow else np.ones(len(days))
    norms -= np.log(ratios)[:, None]

    parts = [
        (density.sum(axis=2), level_quantiles(density), *level_spread(density.sum(axis=1)), *level_spread(prior))
        for density, prior in _densities(samples, Observations.of(spans, samples.cells.height), norms, policy)
    ]
    weights, levels, level, level_sd, prior_level, prior_sd = map(np.concatenate, zip(*parts, strict=True))
    # Information is counted in expected failures. Far fewer failures than the prior expects are information too.
    exposure = of_samples["days"].to_numpy() / days * ratios
    information = np.minimum(exposure * np.exp(np.maximum(level, prior_level)), of_samples["n_spans"].to_numpy())
    sample = samples.of_group.to_numpy()
    sample_weight = (information / (information + prior_sd**-2.0))[sample]
    own_share = of_groups["days"].to_numpy() / np.maximum(of_samples["days"].to_numpy()[sample], 1)
    ageing = AGEING_REACH * np.maximum(_range_of_ages(typical), _range_of_ages(of_samples))
    return PooledFit(
        posterior=Posterior(weights, norms, levels, ageing, policy.service_life_days),
        sample=sample,
        sample_of_cell=_leaves(samples),
        adjusted_share=_adjusted_share(typical[sample], of_samples[sample], of_groups),
        own_weight=own_share * sample_weight,
        sample_weight=sample_weight,
        level_sd=level_sd[sample],
    )


def _leaves(samples: Samples) -> Integers:
    """Each cell's sample in the tree. Those come first, so it is the lowest that holds the cell."""
    leaves = samples.members.group_by("cell").agg(pl.col("sample").min()).sort("cell")
    return leaves["sample"].to_numpy()


def _totals(spans: pl.DataFrame, n_cells: int) -> pl.DataFrame:
    days, passed = pl.col("age_end_days") - pl.col("age_start_days"), pl.col("in_tolerance")
    terms = {
        "n_spans": pl.lit(1),
        "days": days,
        "log_days": days.clip(lower_bound=1).log(),
        "start_days": pl.col("age_start_days"),
        "squared_end_days": pl.col("age_end_days").cast(pl.Float64) ** 2,
        "n_passes": passed,
        "n_renewed": passed & pl.col("is_renewed"),
    }
    cell = spans["cell"].to_numpy()
    return pl.DataFrame(
        {
            name: np.bincount(cell, spans.select(pl.col("weight") * term).to_series().to_numpy(), n_cells).astype(float)
            for name, term in terms.items()
        }
    )


def _stretched(totals: pl.DataFrame, scales: Floats) -> pl.DataFrame:
    """The totals as they would be if all times were `scales` times as long."""
    scale = pl.Series(scales)
    return totals.with_columns(
        pl.col("days", "start_days") * scale,
        pl.col("squared_end_days") * scale**2,
        pl.col("log_days") + pl.col("n_spans") * scale.log(),
    )


def _range_of_ages(totals: pl.DataFrame) -> Floats:
    """How much the data show of ageing: the mean age at which spans start, or the spread of those at which they end."""
    start, days, squared = (pl.col(name) / pl.col("n_spans") for name in ("start_days", "days", "squared_end_days"))
    spread = (squared - (start + days) ** 2).clip(lower_bound=0).sqrt() - USUAL_LATENESS * days
    return totals.select(pl.max_horizontal(start, spread).fill_nan(0)).to_series().to_numpy()


def _sum_rows(totals: pl.DataFrame, owners: pl.Series, cells: pl.Series, count: int) -> pl.DataFrame:
    owner, rows = owners.to_numpy(), totals[cells]
    return pl.DataFrame({column.name: np.bincount(owner, column.to_numpy(), count).astype(float) for column in rows})


def _densities(
    samples: Samples, observations: Observations, norms: Floats, policy: Policy
) -> Iterator[tuple[Floats, Floats]]:
    """For each block of samples, the posterior on the grid, and the prior of the level."""
    sample, cell = (samples.members[name].to_numpy() for name in ("sample", "cell"))
    kind, node = (samples.places[name].to_numpy() for name in ("kind", "node"))

    def likelihoods(first: int, last: int) -> Floats:
        rows = slice(*np.searchsorted(sample, [first, last]))
        return observations.log_likelihood(sample[rows] - first, cell[rows], norms[first:last])

    n_models = len(samples.tree.similar_of_model)
    n_nodes, tables = n_models + len(samples.tree.model_of_region), {}
    if policy.borrow:
        in_tree = likelihoods(0, n_nodes)
        priors = pool(samples.tree, in_tree[:n_models], in_tree[n_models:])
        tables = {
            "like_regions": priors.models + priors.from_regions,
            "region": priors.regions,
            "model_node": priors.models,
            "similar_node": priors.similar_groups,
            "class_node": priors.classes,
        }
    for first in range(0, len(norms), _BLOCK_SAMPLES):
        block = slice(first, min(first + _BLOCK_SAMPLES, len(norms)))
        likelihood = in_tree[block] if tables and block.stop <= n_nodes else likelihoods(block.start, block.stop)
        prior = np.tile(LONE_PRIOR, (len(likelihood), 1, 1))
        for name, table in tables.items():
            prior[kind[block] == name] = table[node[block][kind[block] == name]]
        yield _normalised(likelihood + prior), _normalised(prior).sum(axis=1)


def _normalised(logs: Floats) -> Floats:
    density = np.exp(from_peak(logs))
    return np.asarray(density / density.sum(axis=(1, 2), keepdims=True))


def _adjusted_share(*nested: pl.DataFrame) -> Floats:
    """The share of passes that are adjusted: that of the widest of these sets, unless a narrower one shows another."""
    share = np.full(nested[0].height, np.nan)
    for totals in nested:
        passes, renewed = (np.rint(totals[name].to_numpy()).astype(np.int64) for name in ("n_passes", "n_renewed"))
        tail = np.minimum(bdtr(renewed, passes, share), bdtrc(renewed - 1, passes, share))
        share = np.where((passes > 0) & ~(tail >= HABIT_SIGNIFICANCE / 2), renewed / np.maximum(passes, 1), share)
    return np.asarray(np.nan_to_num(share, nan=1))
