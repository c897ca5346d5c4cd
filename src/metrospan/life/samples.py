"""Samples of measured values, and their uncertainty: Efremov, chapter 3."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import asdict
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import Contribution, Moments, ReadingsNeeded, SampleSummary, UncertaintyBudget
from metrospan.transforms.numerics.arrays import Floats

Distribution = Literal["standard", "normal", "uniform", "triangular", "arcsine"]

# The book takes a normal bound to be three standard deviations.
_DIVISORS = {"standard": 1, "normal": 3, "uniform": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_FENCE_WIDTH = 1.5
_LARGE_SAMPLE_RATIO = 0.37
_MOST_READINGS = 10**15


def sample_summary(values: ArrayLike, *, confidence: float = 0.95) -> SampleSummary:
    """The mean, spread, quartiles and outliers of a sample, with confidence limits of the mean (Efremov, 3.1).

    An outlier lies more than 1.5 interquartile ranges outside the quartiles (formula 3-2). If the quartiles are equal,
    no value is an outlier.

    Args:
        values: The measured values, in any one unit.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The figures in the unit of `values`, and those of the sample without its outliers.

    Example:
        The book's figure 3-1.

        >>> from metrospan import life
        >>> values = [25.888, 38.72, 39.17, 39.44, 41.62, 41.65, 44.34, 46.42, 49.05, 49.22]
        >>> values += [50.09, 51.16, 51.27, 51.33, 52.27, 52.75, 53.70, 54.63, 55.10, 55.11]
        >>> values += [55.75, 56.41, 57.04, 57.05, 58.29, 58.74, 59.32, 60.14, 61.47, 67.09]
        >>> found = life.sample_summary(values)
        >>> [round(figure, 2) for figure in (found.mean, found.sd, found.lower, found.upper)], found.outliers
        ([51.14, 8.55, 47.95, 54.33], (25.888,))
    """
    ranked = np.sort(checks.moderate("values", arguments.signed_numbers("values", values)))
    whole = moments(ranked, confidence)
    least, first, median, third, most = np.quantile(ranked, [0, 0.25, 0.5, 0.75, 1]).tolist()
    width = _FENCE_WIDTH * (third - first)
    is_outlier = ((ranked < first - width) | (ranked > third + width)) & (width > 0)
    scores = (ranked - whole.mean) / whole.sd if whole.sd else None
    return SampleSummary(
        **asdict(whole),
        minimum=least,
        lower_quartile=first,
        median=median,
        upper_quartile=third,
        maximum=most,
        range=most - least,
        lower_fence=first - width if width else None,
        upper_fence=third + width if width else None,
        outliers=tuple(ranked[is_outlier].tolist()),
        largest_score=None if scores is None else float(abs(scores).max()),
        normal_correlation=(
            float(np.corrcoef(np.arange(len(ranked)), special.ndtr(scores))[0, 1])
            if scores is not None and len(ranked) > 2
            else None
        ),
        without_outliers=moments(ranked[~is_outlier], confidence) if is_outlier.any() else None,
    )


def moments(values: Floats, confidence: float) -> Moments:
    """The mean and the spread, with Student's limits of the mean.

    Equal values give no limits: they only show that the spread is smaller than their last digit.
    """
    count, tail = len(values), checks.tail_of(confidence)
    if not np.ptp(values):
        sd, status = (0.0, "values_alike") if count > 1 else (None, "one_value")
        return Moments(count, float(values[0]), sd, None, None, None, status)
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    error = sd / math.sqrt(count)
    width = -float(special.stdtrit(count - 1, tail)) * error
    return Moments(count, mean, sd, error, mean - width, mean + width, "ok")


def readings_needed(variation: float, relative_error: float, *, confidence: float = 0.95) -> ReadingsNeeded:
    """The fewest readings whose mean is known to within a given error (Efremov, 3.2.2).

    Args:
        variation: The standard deviation of one reading, as a share of the mean.
        relative_error: The half-width wanted of the mean's confidence limits, as a share of the mean. This and
            `variation` may instead both be absolute, in one unit.
        confidence: The two-sided confidence of those limits, between 0 and 1.

    Returns:
        The number of readings, the error that they reach, and the number that the book's rounding gives.

    Example:
        The example of 3.2.2.

        >>> from metrospan import life
        >>> life.readings_needed(variation=0.2, relative_error=0.1).n_readings
        18
    """
    ratio = checks.positive("relative_error", relative_error) / checks.positive("variation", variation)
    tail = checks.tail_of(confidence)

    def width(count: float) -> float:
        return -float(special.stdtrit(count - 1, tail)) / math.sqrt(count)

    if width(_MOST_READINGS) > ratio:
        raise ValueError(f"that would take over {_MOST_READINGS:g} readings")
    enough = 2 + bisect_left(range(2, _MOST_READINGS), True, key=lambda count: width(count) <= ratio)
    by_book = max(enough - (width(enough - 0.5) < ratio), 2)
    # Formula 3-8 has the coverage factor 2 built in.
    if ratio <= _LARGE_SAMPLE_RATIO and confidence == 0.95:
        by_book = round(4 / ratio**2)
    return ReadingsNeeded(enough, width(enough) * variation, by_book)


def uncertainty_budget(
    bounds: ArrayLike,
    divisors: Sequence[Distribution | float],
    *,
    sensitivities: ArrayLike | None = None,
    sources: Sequence[str] | None = None,
    coverage_factor: float = 2,
) -> UncertaintyBudget:
    """The combined and the expanded uncertainty from independent sources (Efremov, 3.3.4).

    Args:
        bounds: The half-width of each source's error, in that source's unit.
        divisors: For each source, the number that turns its bound into a standard uncertainty, or the name of its
            distribution: "standard" (1), "normal" (3, as in the book), "uniform" (√3), "triangular" (√6) or "arcsine"
            (√2).
        sensitivities: For each source, the change of the result for one unit of its error. By default each is 1.
        sources: The name of each source. By default they are numbered from 1.
        coverage_factor: The expanded uncertainty as a multiple of the combined one.

    Returns:
        Both uncertainties in the unit of the result, and each source's contribution.

    Example:
        The thermometer of 3.3.4, in °C. The first source is the standard uncertainty of the reference.

        >>> from metrospan import life
        >>> distributions = ["standard", "normal", "uniform", "uniform", "uniform"]
        >>> round(life.uncertainty_budget([0.0179, 0.03, 0.01, 0.02, 0.02], distributions).expanded, 3)
        0.054
    """
    widths = checks.moderate("bounds", arguments.numbers("bounds", bounds, may_be_zero=True))
    if isinstance(divisors, str):
        raise ValueError("divisors must be a list, with one for each bound")
    weights = (
        np.ones(len(widths)) if sensitivities is None else arguments.signed_numbers("sensitivities", sensitivities)
    )
    names = [str(place + 1) for place in range(len(widths))] if sources is None else list(sources)
    parts = [_divisor(divisor) for divisor in divisors]
    arguments.same_length(bounds=widths, divisors=parts, sensitivities=weights, sources=names)
    standard = widths / parts
    contributions = abs(checks.moderate("sensitivities", weights)) * standard
    combined, factor = math.hypot(*contributions), checks.positive("coverage_factor", coverage_factor)
    if not combined:
        raise ValueError("a budget needs a contribution above 0")
    rows = zip(names, standard.tolist(), contributions.tolist(), strict=True)
    shares = tuple(Contribution(name, own, part, (part / combined) ** 2) for name, own, part in rows)
    return UncertaintyBudget(combined, factor, factor * combined, shares)


def _divisor(given: str | float) -> float:
    if isinstance(given, str):
        arguments.one_of("a distribution", given, Distribution)
        return _DIVISORS[given]
    return checks.positive("a divisor", given)
