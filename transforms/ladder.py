"""The ladder of permitted intervals (JJF 1139-2005, 5.1.1, table 1)."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Flags, Floats

STANDARD_MONTHS = (3, 6, 12, 18, 24, 36, 48, 60)
DAYS_PER_YEAR = 365.25
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
# Steps are whole days, so twice 6 months (183) and 12 months (365) must still compare as equal.
ROUNDING = 1.01
# An interval within this share of a step counts as that step.
SAME_STEP = 0.05


def months_to_days(months: float) -> int:
    """Whole days in `months`; halves round down, so that two years are 730 days."""
    return math.ceil(months * DAYS_PER_MONTH - 0.5)


def whole_days(days: Floats) -> Floats:
    """Rounded half up, as in the examples of the standard, and at least 1."""
    return np.maximum(np.floor(days + 0.5 + 1e-9), 1)


def is_about(days: pl.Expr, other_days: pl.Expr) -> pl.Expr:
    return (days / other_days - 1).abs() <= SAME_STEP


def is_other_interval(days: Floats, current_days: Floats) -> Flags:
    """Whether two intervals differ by enough to count as different: over 5%, and over one day."""
    shorter, longer = np.minimum(days, current_days), np.maximum(days, current_days)
    return np.asarray(longer > np.maximum(shorter * (1 + SAME_STEP), shorter + 1))


def fixed_ladder(share: Floats, current: Floats, ladder: Sequence[float], target: float) -> Floats:
    """Table 1: down a step under 90% passing, and up a step over 95%. NaN if there is no step below.

    For another target, the second threshold lies halfway between it and 100%.
    """
    steps, nominal = np.asarray(ladder, dtype=float), nominal_days(current, ladder)[:, None]
    below = np.fmax.reduce(np.where(steps < nominal, steps, np.nan), axis=1)
    above = np.fmin.reduce(np.where(steps > nominal, steps, np.nan), axis=1)
    is_high = (share > (1 + target) / 2 + 1e-12) & ~np.isnan(above)
    return np.select([np.isnan(share), share < target - 1e-12, is_high], [np.nan, below, above], current)


def nominal_days(current_days: Floats, ladder_days: Sequence[float]) -> Floats:
    """The step that an interval stands for (371 days is 12 months), or itself if none is near."""
    steps = np.asarray(ladder_days, dtype=float)
    distance = np.abs(current_days[:, None] / steps - 1)
    return np.where(distance.min(axis=1) <= SAME_STEP, steps[distance.argmin(axis=1)], current_days)
