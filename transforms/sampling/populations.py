"""Dividing units into populations of like ones (RSE-STD-2828, annex E).

Each row of `vectors` holds one unit's scores. Every tie goes to the earlier row, so the caller's order of rows decides.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from metrospan.transforms.arrays import Floats, Integers

# Squared distances closer than this are a tie. Scores run from 0 to 100, so it is far above rounding.
_TIE = 1e-9
_BLOCK_CELLS = 500_000


def divide(vectors: Floats, n_populations: int, starts: Sequence[int] = ()) -> tuple[Integers, Integers]:
    """Each unit's population, from 0, and each population's centre. Identical units always stay together."""
    centres = _initial_centres(vectors, n_populations, starts)
    seen = set()
    while True:
        labels = _nearest(vectors, vectors[centres])
        seen.add(centres.tobytes())
        centres = np.array([rows[central(vectors[rows])] for rows in members(labels)])
        if centres.tobytes() in seen:
            return labels, centres


def members(labels: Integers) -> list[Integers]:
    """The positions of each label that occurs, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def central(vectors: Floats) -> int:
    """Step 4: the member nearest the mean."""
    return closest(vectors, vectors.mean(axis=0))


def closest(vectors: Floats, point: Floats) -> int:
    return int(_nearest(point[None], vectors)[0])


def _nearest(points: Floats, centres: Floats) -> Integers:
    """Step 3, a block of points at a time: memory stays bounded however many centres there are."""
    step = max(_BLOCK_CELLS // len(centres), 1)
    blocks = (cdist(points[start : start + step], centres, "sqeuclidean") for start in range(0, len(points), step))
    return np.concatenate([(block <= block.min(axis=1, keepdims=True) + _TIE).argmax(axis=1) for block in blocks])


def _initial_centres(vectors: Floats, n_populations: int, starts: Sequence[int]) -> Integers:
    """Step 2: `starts`, and then one more from the most scattered population for as long as there are too few."""
    centres: list[int] = []
    labels, distances = np.zeros(len(vectors), np.int64), np.full(len(vectors), np.inf)

    def add(centre: int) -> None:
        # Far enough apart that no centre ties with another, and so none loses its own population.
        if distances[centre] > 4 * _TIE and len(centres) < n_populations:
            to_new = cdist(vectors, vectors[[centre]], "sqeuclidean")[:, 0]
            is_nearer = to_new < distances - _TIE
            labels[is_nearer], distances[is_nearer] = len(centres), to_new[is_nearer]
            centres.append(centre)

    for start in starts or [central(vectors)]:
        add(start)
    while len(centres) < n_populations and (is_apart := distances > 4 * _TIE).any():
        rows = np.flatnonzero(is_apart & (labels == _largest(np.bincount(labels, distances * is_apart).astype(float))))
        offsets = vectors[rows] - vectors[centres[labels[rows[0]]]]
        # The side of the centre, along one index, that holds the most scatter.
        sides = np.hstack([np.minimum(offsets, 0), np.maximum(offsets, 0)]) ** 2
        far = rows[sides[:, _largest(sides.sum(axis=0))] > _TIE / offsets.shape[1]]
        add(int(far[central(vectors[far])]))
    return np.array(centres)


def _largest(amounts: Floats) -> int:
    return int(np.argmax(amounts >= amounts.max() * (1 - _TIE)))
