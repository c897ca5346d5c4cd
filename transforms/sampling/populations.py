"""Divides units into populations of similar ones (RSE-STD-2828, annex E).

Each row of `vectors` holds one unit's scores. Every tie goes to the earlier row, so the caller's order of rows decides.
"""

from collections.abc import Sequence

import numpy as np

from metrospan.transforms.numerics.arrays import Flags, Floats, Integers

# Squared distances closer than this are a tie. Scores run from 0 to 100, so it is far above rounding.
_TIE = 1e-9
_BLOCK_CELLS = 500_000
_SPLIT_PASSES = 5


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
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def central(vectors: Floats) -> int:
    """Step 4: the member nearest the mean."""
    return closest(vectors, vectors.mean(axis=0))


def closest(vectors: Floats, point: Floats) -> int:
    return int(_nearest(point[None], vectors)[0])


def _nearest(points: Floats, centres: Floats) -> Integers:
    """Step 3: each point's nearest centre. Points go in blocks, so that memory stays bounded with many centres."""
    # Imported late: every run loads this module, and most have no campaign.
    from scipy.spatial.distance import cdist

    step = max(_BLOCK_CELLS // len(centres), 1)
    blocks = (cdist(points[start : start + step], centres, "sqeuclidean") for start in range(0, len(points), step))
    return np.concatenate([(block <= block.min(axis=1, keepdims=True) + _TIE).argmax(axis=1) for block in blocks])


def _initial_centres(vectors: Floats, n_populations: int, starts: Sequence[int]) -> Integers:
    """Step 2: begin with `starts`, and split the most scattered population in two until there are enough centres."""
    given = np.array(starts[:n_populations] or [central(vectors)])
    labels = _nearest(vectors, vectors[given])
    parts, centres = members(labels), given[np.unique(labels)].tolist()
    scatters = [_scatter(vectors[rows]) for rows in parts]
    while len(parts) < n_populations and max(scatters) > 0:
        at = _largest(np.array(scatters))
        is_upper = _split(vectors[parts[at]])
        parts[at], upper = parts[at][~is_upper], parts[at][is_upper]
        parts.append(upper)
        centres[at], upper_centre = (rows[central(vectors[rows])] for rows in (parts[at], upper))
        centres.append(upper_centre)
        scatters[at] = _scatter(vectors[parts[at]])
        scatters.append(_scatter(vectors[upper]))
    return np.array(centres)


def _scatter(vectors: Floats) -> float:
    """The sum of squared distances from the mean, or 0 for units that cannot be told apart."""
    return float(vectors.var(axis=0).sum() * len(vectors)) if np.ptp(vectors, axis=0).max() ** 2 > 4 * _TIE else 0.0


def _split(vectors: Floats) -> Flags:
    """Split at the mean of the most scattered index, then move each unit to the half whose mean is nearer."""
    widest = vectors[:, _largest(vectors.var(axis=0))]
    is_upper = widest > min(widest.mean() + _TIE, widest.max() - _TIE)
    for _ in range(_SPLIT_PASSES):
        moved = _nearest(vectors, np.array([vectors[~is_upper].mean(axis=0), vectors[is_upper].mean(axis=0)])) == 1
        is_upper = moved if moved.any() else is_upper
    return np.asarray(is_upper)


def _largest(amounts: Floats) -> int:
    return int(np.argmax(amounts >= amounts.max() * (1 - _TIE)))
