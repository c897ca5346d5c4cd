"""What the functions on measured values return. A figure that the data cannot give is None."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Moments:
    """`lower` and `upper` are Student's limits of the mean."""

    n_values: int
    mean: float
    sd: float | None
    standard_error: float | None
    lower: float | None
    upper: float | None
    status: str


@dataclass(frozen=True)
class SampleSummary(Moments):
    """`outliers` lie outside the fences. `without_outliers` is None if there are none."""

    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    range: float
    lower_fence: float | None
    upper_fence: float | None
    outliers: tuple[float, ...]
    largest_score: float | None
    normal_correlation: float | None
    without_outliers: Moments | None


@dataclass(frozen=True)
class ReadingsNeeded:
    """`n_readings` are enough, and give `reached_error`. The book's rounding can give fewer."""

    n_readings: int
    reached_error: float
    n_readings_by_book: int


@dataclass(frozen=True)
class Contribution:
    """`share` is of the combined variance."""

    source: str
    standard_uncertainty: float
    contribution: float
    share: float


@dataclass(frozen=True)
class UncertaintyBudget:
    combined: float
    coverage_factor: float
    expanded: float
    contributions: tuple[Contribution, ...]
