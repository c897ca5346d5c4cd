"""Scores from measured conditions (RSE-STD-2828, table A.1)."""

from collections.abc import Sequence
from math import inf

import numpy as np

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.sampling.design import Band


def _bands(*rows: tuple[float, float, float, float]) -> tuple[Band, ...]:
    return tuple(Band(*row) for row in rows)


# The table gives a range of scores for each band. Within it the score falls away from the best condition, which for
# temperature and humidity is the middle of the best band.
ANNEX_A = {
    "temperature": _bands(
        (0, 10, 80, 90), (10, 17.5, 90, 100), (17.5, 25, 100, 90), (25, 30, 90, 80), (30, 35, 80, 60),
        (35, 40, 50, 30), (40, inf, 20, 0),
    ),
    "humidity": _bands(
        (0, 30, 30, 60), (30, 45, 60, 90), (45, 57.5, 90, 100), (57.5, 70, 100, 90), (70, 80, 60, 30), (80, 100, 30, 0)
    ),
    "vibration": _bands((0, 0.3, 100, 90), (0.3, 1, 90, 60), (1, 2.5, 60, 30), (2.5, inf, 30, 0)),
    "air_quality": _bands(
        (0, 50, 100, 90), (50, 100, 90, 80), (100, 150, 80, 60), (150, 200, 60, 40), (200, 300, 40, 20),
        (300, inf, 20, 0),
    ),
    "repairs": _bands((0, 2, 100, 90), (2, 4, 90, 80), (4, 6, 80, 60), (6, 10, 60, 30), (10, inf, 30, 0)),
    "service_ratio": _bands(
        (0, 0.2, 100, 90), (0.2, 0.4, 90, 80), (0.4, 0.6, 80, 60), (0.6, 0.8, 60, 30), (0.8, 1, 30, 0), (1, 3, 0, 0)
    ),
    "load_deviation": _bands((0, 0.2, 100, 80), (0.2, 0.4, 80, 60), (0.4, 0.6, 60, 30), (0.6, inf, 30, 0)),
}  # fmt: skip
# These conditions are given as shares, or with a per cent sign.
SHARES = ("service_ratio", "load_deviation")
# The units that may follow a value, in lower case.
UNITS = {
    "temperature": ("°c", "°с", "c"),
    "humidity": ("%", "%rh"),
    "vibration": ("g", "grms"),
    "repairs": ("次",),
    **dict.fromkeys(SHARES, ("%",)),
}


def band_scores(values: Floats, bands: Sequence[Band]) -> Floats:
    """NaN outside the bands. The score is linear in a band; in an open one it nears its end score as start/value."""
    scores = np.where(values == bands[0].start, bands[0].start_score, np.nan)
    for start, end, start_score, end_score in bands:
        is_inside = (values > start) & (values <= end)
        inside = values[is_inside]
        progress = 1 - start / inside if end == inf else (inside - start) / (end - start)
        scores[is_inside] = start_score + progress * (end_score - start_score)
    return scores
