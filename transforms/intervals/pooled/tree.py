"""Partial pooling on the tree of fleet, classes, similar groups, models and the regions that differ.

A part's level lies about its parent's, by Student's t. It has its parent's shape, or with some probability one of its
own nearby. Likelihoods pass up the tree and priors come down, each by one convolution. Arrays hold logarithms, on the
grid of `grid`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.pooled.grid import LEVEL_STEP, LEVELS, SHAPES
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.shrinkage import learnt

_LENGTH = fft.next_fast_len(2 * len(LEVELS) - 1, real=True)
_DISTANCES = np.minimum(np.arange(_LENGTH), _LENGTH - np.arange(_LENGTH)) * LEVEL_STEP
# Well above the rounding errors of the Fourier transform, and far below anything that the tails of t give.
_FLOOR = 1e-13
_NO_SPREAD = 1e-3
_BLOCK_NODES = 64
_SHAPE_MOVES = np.exp(-0.5 * (np.log(SHAPES / SHAPES[:, None]) / c.OWN_SHAPE_SD) ** 2)
_SHAPE_MOVES /= _SHAPE_MOVES.sum(axis=1, keepdims=True)
_FLEET_PRIOR = -0.5 * (
    (np.log(SHAPES[:, None] / c.FLEET_SHAPE) / c.FLEET_SHAPE_SD) ** 2
    + ((LEVELS - c.FLEET_LEVEL) / c.FLEET_LEVEL_SD) ** 2
)


@dataclass(frozen=True)
class Tree:
    """Each node's parent, by its position in the level above. `is_named` is false for "no similar group"."""

    class_of_similar: Integers
    is_named: Flags
    similar_of_model: Integers
    model_of_region: Integers


@dataclass(frozen=True)
class Priors:
    """For each node, what all the data outside it say of its law. `from_regions` is what a model's regions add."""

    classes: Floats
    similar_groups: Floats
    models: Floats
    from_regions: Floats
    regions: Floats


@dataclass(frozen=True)
class _Link:
    """How far the law of each of some nodes may lie from its parent's."""

    spread: Floats
    own_shape_share: Floats

    def up(self, likelihood: Floats) -> Floats:
        return self._convolve(likelihood, _SHAPE_MOVES)

    def down(self, prior: Floats) -> Floats:
        return self._convolve(prior, _SHAPE_MOVES.T)

    def _convolve(self, logs: Floats, moves: Floats) -> Floats:
        freedom, result = c.DEGREES_OF_FREEDOM, np.empty_like(logs)
        spreads, position = np.unique(self.spread, return_inverse=True)
        kernels = (1 + (_DISTANCES / spreads[:, None]) ** 2 / freedom) ** (-(freedom + 1) / 2)
        spectra = fft.rfft(kernels / kernels.sum(axis=1, keepdims=True)).real
        for first in range(0, len(logs), _BLOCK_NODES):
            block = slice(first, first + _BLOCK_NODES)
            values, share = np.exp(from_peak(logs[block])), self.own_shape_share[block, None, None]
            values += share * (np.einsum("ab,nbg->nag", moves, values) - values)
            spread = fft.irfft(fft.rfft(values, _LENGTH) * spectra[position[block], None], _LENGTH)
            result[block] = np.log(np.maximum(spread[:, :, : len(LEVELS)], _FLOOR))
        return result


def from_peak(logs: Floats) -> Floats:
    """Each grid of logarithms less its largest, so that they can be exponentiated."""
    return np.asarray(logs - logs.max(axis=(1, 2), keepdims=True))


# The prior of a group that borrows from no other.
LONE_PRIOR = _Link(np.ones(1), np.ones(1)).down(_FLEET_PRIOR[None])[0]


def pool(tree: Tree, models: Floats, regions: Floats) -> Priors:
    """From the likelihoods of each model's like regions together, and of each region that differs in a model."""
    class_of_model = tree.class_of_similar[tree.similar_of_model]
    n_similar, n_classes = len(tree.class_of_similar), tree.class_of_similar.max() + 1
    region_link = _Link(*(np.full(len(regions), value) for value in (c.REGION_SPREAD, c.REGION_OWN_SHAPE_SHARE)))
    region_messages = region_link.up(regions)
    from_regions = _summed(region_messages, tree.model_of_region, len(models))
    models = models + from_regions

    model_link = _learn_link(models, tree.similar_of_model, class_of_model, c.MODEL_SPREADS, c.OWN_SHAPE_SHARES)
    model_messages = model_link.up(models)
    similar = _summed(model_messages, tree.similar_of_model, n_similar)

    # A class's only similar group is the class itself, and models without one hang from the class directly.
    is_apart = tree.is_named & (np.bincount(tree.class_of_similar)[tree.class_of_similar] > 1)
    parents = tree.class_of_similar
    apart = _learn_link(similar, parents, parents, c.SIMILAR_GROUP_SPREADS, c.OWN_SHAPE_SHARES)
    similar_link = _Link(np.where(is_apart, apart.spread, _NO_SPREAD), apart.own_shape_share * is_apart)
    similar_messages = similar_link.up(similar)
    classes = _summed(similar_messages, tree.class_of_similar, n_classes)

    fleet = np.zeros(n_classes, dtype=np.int64)
    class_link = _learn_link(classes, fleet, fleet, c.CLASS_SPREADS, {1.0: 1})
    class_messages = class_link.up(classes)

    class_priors = class_link.down(_FLEET_PRIOR + class_messages.sum(axis=0) - class_messages)
    similar_priors = similar_link.down((class_priors + classes)[tree.class_of_similar] - similar_messages)
    model_priors = model_link.down((similar_priors + similar)[tree.similar_of_model] - model_messages)
    region_priors = region_link.down((model_priors + models)[tree.model_of_region] - region_messages)
    return Priors(class_priors, similar_priors, model_priors, from_regions, region_priors)


def _summed(logs: Floats, parents: Integers, count: int) -> Floats:
    """The sum for each parent. Nodes are in the order of their parents."""
    sums = np.zeros((count, *logs.shape[1:]))
    present, firsts = np.unique(parents, return_index=True)
    sums[present] = np.add.reduceat(logs, firsts, axis=0)
    return sums


def _learn_link(
    likelihoods: Floats,
    parents: Integers,
    classes: Integers,
    spreads: Mapping[float, int],
    own_shape_shares: Mapping[float, int],
) -> _Link:
    """How much siblings differ in each class, by the marginal likelihood: first in level, and then in shape."""
    has_sibling = np.bincount(parents)[parents] > 1
    siblings, owner = likelihoods[has_sibling], classes[has_sibling]
    _, firsts = np.unique(parents[has_sibling], return_index=True)

    def learn(candidates: Mapping[float, int], link_at: Callable[[Floats], _Link]) -> Floats:
        evidence = np.zeros((classes.max() + 1, len(candidates)))
        for column, value in enumerate(candidates if len(siblings) and len(candidates) > 1 else ()):
            joint = np.add.reduceat(link_at(np.full(len(siblings), value)).up(siblings), firsts, axis=0) + LONE_PRIOR
            marginal = joint.max(axis=(1, 2)) + np.log(np.exp(from_peak(joint)).sum(axis=(1, 2)))
            evidence[:, column] = np.bincount(owner[firsts], marginal, len(evidence))
        return learnt(candidates, evidence)

    usual_share = learnt(own_shape_shares, np.zeros((1, len(own_shape_shares)))).repeat(len(siblings))
    spread = learn(spreads, lambda values: _Link(values, usual_share))
    share = learn(own_shape_shares, lambda values: _Link(spread[owner], values))
    return _Link(spread[classes], share[classes])
