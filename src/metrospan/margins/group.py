"""Instruments of one type at one test point: whether they may be pooled, and their drift."""

from collections.abc import Hashable, Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.margins.answers import Pooling, Trend
from metrospan.margins.frames import Errors, answer, criteria, judged
from metrospan.transforms.margins.norms import Z_LOWER, Z_UPPER, K
from metrospan.transforms.margins.pooling import check_pooling, first_set_sums
from metrospan.transforms.margins.sets import summarise
from metrospan.transforms.margins.trend import fit_trends
from metrospan.transforms.margins.trend_sums import series_sums
from metrospan.transforms.policy import Policy

# The fit gives no interval under one day, so the caller's ages are scaled to make the longest this many days.
_LONGEST_AGE = 10_000


def pooling_check(
    samples: Sequence[Errors],
    limit: float,
    *,
    significance: float = Policy.homogeneity_significance,
    z_upper: float = Z_UPPER,
    k: float = K,
) -> Pooling:
    """Check that instruments start out alike, so that one trend may serve them all (Efremov, 5.4.2, program MO-4).

    The book compares them by eye. The tests are ours: analysis of variance for the biases, and Bartlett's test for the
    spreads.

    Args:
        samples: For each of two or more instruments, at least two repeated errors or their `Summary`, all in one unit.
        limit: The maximum permissible error, in the same unit.
        significance: The significance level of each test, between 0 and 1.
        z_upper: The margin expected of a new instrument, in standard deviations.
        k: A factor that sets the least standard deviation used, which is `limit` / (`k` × `z_upper`).

    Returns:
        Whether both tests pass, their p-values, and the book's two coefficients of variation.

    Example:
        The five instruments of the book's fragment 5-23.

        >>> from metrospan import margins
        >>> printed = [(-0.047, 0.597), (0.076, 0.685), (0.065, 0.645), (0.012, 0.555), (-0.024, 0.514)]
        >>> found = margins.pooling_check([margins.Summary(bias, sd, 50) for bias, sd in printed], limit=4)
        >>> found.is_poolable, round(found.sd_variation, 3), round(found.margin_variation, 2)
        (True, 0.114, 0.12)
    """
    arguments.between("significance", significance, 0, 1)
    if len(samples) < 2:
        raise ValueError(f"it takes the errors of at least 2 instruments, not {len(samples)}")
    columns = criteria(arguments.between("limit", limit, 0), z_upper, arguments.between("z_upper", z_upper, 0) / 2, k)
    sets = judged({f"samples[{at}]": sample for at, sample in enumerate(samples)}, columns, is_one_series=False)
    if (single := (sets["n_readings"] < 2).arg_true()).len():
        raise ValueError(f"each instrument needs at least 2 errors, and number {single[0] + 1} has 1")
    row = check_pooling(first_set_sums(sets.with_columns(scale="limit")).sum()).row(0, named=True)
    return answer(Pooling, row, is_poolable=min(row["biases_p_value"], row["spreads_p_value"]) >= significance)


def trend(
    ages: ArrayLike,
    errors: ArrayLike,
    limit: float | None = None,
    *,
    instruments: Sequence[Hashable] | None = None,
    z_lower: float = Z_LOWER,
    extrapolation_limit: float = Policy.extrapolation_limit,
) -> Trend:
    """Fit the drift of the error, and find the age at which too little margin is left (Efremov, 5.4.3, program MO-5).

    Args:
        ages: For each reading, the time since the instrument was adjusted, in any one unit.
        errors: The error of each reading, in any one unit.
        limit: The maximum permissible error, in the unit of `errors`. Without it there is a trend but no interval.
        instruments: For each reading, the name of its instrument. Without them, all are taken to drift alike.
        z_lower: The least margin that must be kept, in standard deviations. The interval ends when the share of
            readings within the limit falls to Φ(`z_lower`).
        extrapolation_limit: No interval is given beyond this multiple of the ages that the readings cover.

    Returns:
        The line, its spreads, and the interval with its 95% limits in the unit of `ages`.

    Example:
        These errors lie 0.1 above or below the line 0.2 t, so their standard deviation about it is √(4 × 0.1² / 2) =
        0.1414. A margin of 2 lasts until t = (1 - 2 × 0.1414) / 0.2.

        >>> from metrospan import margins
        >>> found = margins.trend(ages=[0, 1, 2, 3], errors=[0.1, 0.1, 0.3, 0.7], limit=1)
        >>> round(found.slope, 4), round(found.sd, 4), round(found.interval, 3)
        (0.2, 0.1414, 3.586)
    """
    times, values = arguments.numbers("ages", ages, may_be_zero=True), arguments.signed_numbers("errors", errors)
    numbers: dict[Hashable, int] = {}
    series = [0] * len(times) if instruments is None else [numbers.setdefault(i, len(numbers)) for i in instruments]
    arguments.same_length(ages=times, errors=values, instruments=None if instruments is None else series)
    scale = 1.0 if limit is None else arguments.between("limit", limit, 0)
    unit = float(times.max()) / _LONGEST_AGE or 1.0
    sets = (
        pl.DataFrame({"series": series, "age_days": times / unit, "errors": values})
        .group_by("series", "age_days")
        .agg(pl.col("errors").sort())
        .sort("series", "age_days")
        .filter(pl.len().over("series") > 1)
    )
    if sets.is_empty():
        raise ValueError("a trend needs errors of one instrument at two ages or more")
    sums = series_sums(summarise(sets).with_columns(stretch="series", peers=0, is_start_assumed=False, scale=scale))
    total = sums.sum().with_columns(
        z_lower=arguments.between("z_lower", z_lower, 0, 8),
        least_share=1 / (K * Z_UPPER),
        has_limit=limit is not None,
        side=0,
    )
    reach = arguments.between("extrapolation_limit", extrapolation_limit, 1, np.inf)
    row = total.hstack(fit_trends(total, Policy.reach_factor, reach)).row(0, named=True)
    factors = {"intercept": scale, "sd": scale, "slope_per_day": scale / unit, "slope_sd_per_day": scale / unit}
    factors |= dict.fromkeys(("interval_days", "lower_days", "upper_days"), unit)
    figures = {
        name.removesuffix("_per_day").removesuffix("_days"): row[name] and row[name] * factor
        for name, factor in factors.items()
    }
    return answer(Trend, row, **figures)
