"""Learning a spread for each of many classes, where each has little to say of it. The method is ours."""

from collections.abc import Mapping

import numpy as np

from metrospan.transforms.numerics.arrays import Floats

_ROUNDS = 20
# The weights given before any data count as this many classes.
_PRIOR_CLASSES = 3


def learnt(candidates: Mapping[float, int], log_likelihoods: Floats) -> Floats:
    """Each class's posterior geometric mean of the candidates, from a row of their log-likelihoods for each class.

    `candidates` have their weights before any data. The classes together revise those, by the EM algorithm.
    """
    given = np.array(list(candidates.values())) / sum(candidates.values())
    likelihoods, weights = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)), given
    is_telling = likelihoods.min(axis=1) < 1
    for _ in range(_ROUNDS):
        posterior = likelihoods * weights
        posterior /= posterior.sum(axis=1, keepdims=True)
        weights = posterior[is_telling].sum(axis=0) + _PRIOR_CLASSES * given
    return np.asarray(np.exp((posterior * np.log(list(candidates))).sum(axis=1)))
