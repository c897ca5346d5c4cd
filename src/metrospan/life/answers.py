"""The classes that the life functions return.

Times are in the unit of the data. A figure that the data cannot give is None.
"""

import math
from dataclasses import dataclass
from typing import Any


def finite_or_none(value: Any) -> float | None:
    """`value` as a float, or None if it is missing, infinite or NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class LifeTableRow:
    """`density` and `hazard` are those of the period that ends at `time`. There is no hazard once all have failed."""

    time: float
    failures: int
    survivors: int
    reliability: float
    unreliability: float
    density: float
    hazard: float | None


@dataclass(frozen=True)
class ReliableLife:
    """The answer of `reliable_life`.

    `factor` is the standard's k_R, the life over the mean life. `reliability`, `unreliability`, `density` and `hazard`
    are those at the `time` that was asked for.
    """

    life: float
    factor: float
    median_life: float
    sd: float
    reliability: float | None
    unreliability: float | None
    density: float | None
    hazard: float | None


@dataclass(frozen=True)
class LifeTest:
    """The answer of `life_test`. The target share reaches the age `life`, whose limits are `lower` and `upper`."""

    plan: str
    n_failures: int
    total_time: float
    mean_life: float | None
    mean_life_lower: float
    mean_life_upper: float | None
    life: float | None
    lower: float
    upper: float | None
    status: str


@dataclass(frozen=True)
class Arrhenius:
    """The line lg life = a + b / T, with T in kelvins. `life` and its limits are those at the temperature of use."""

    a: float | None = None
    b: float | None = None
    activation_energy_ev: float | None = None
    life: float | None = None
    lower: float | None = None
    upper: float | None = None
    status: str = "ok"


@dataclass(frozen=True)
class CheapestInterval:
    """`limited_by` is "cost" if no interval is cheaper, or else what rules a cheaper out: "target" or "maximum"."""

    interval: float
    limited_by: str
    reliability: float
    cost_per_time: float


@dataclass(frozen=True)
class UsageInterval:
    """The answer of `usage_interval`. `whole_months` is rounded down, and is None under one month."""

    interval_hours: float
    interval_months: float
    whole_months: int | None
    status: str


@dataclass(frozen=True)
class YearlyChange:
    """`observed_share` of the changes are within the limit. `lower_share` and `upper_share` are its exact limits."""

    interval: float | None
    n_changes: int
    n_over_limit: int
    observed_share: float
    lower_share: float
    upper_share: float
    status: str


@dataclass(frozen=True)
class SystemLife:
    """The mean life of a system, and the age that the target share of such systems reaches."""

    mean_life: float
    life: float


@dataclass(frozen=True)
class RejectRateLife:
    """R(t) = exp(-(t/scale)^shape). `assigned_reliability` is R at the assigned interval."""

    life: float | None = None
    lower: float | None = None
    upper: float | None = None
    life_at_constant_rate: float | None = None
    shape: float | None = None
    scale: float | None = None
    assigned_reliability: float | None = None
    status: str = "ok"


@dataclass(frozen=True)
class LawFit:
    """One life law as fitted by one estimator. `parameters` are those of `formula`, which is R(t)."""

    law: str
    estimator: str
    formula: str
    life: float | None = None
    lower: float | None = None
    upper: float | None = None
    median_life: float | None = None
    mean_life: float | None = None
    correlation: float | None = None
    log_likelihood: float | None = None
    status: str = "ok"
    parameters: dict[str, float] | None = None


@dataclass(frozen=True)
class CurvePoint:
    """One step of the product-limit curve: the units still observed, those of them that failed, and the share left."""

    time: float
    at_risk: int
    failures: int
    reliability: float


@dataclass(frozen=True)
class Fitted:
    """The base of the answers that hold the fits of several laws or estimators."""

    fits: tuple[LawFit, ...]

    def fit(self, law: str, estimator: str = "least_squares") -> LawFit:
        """The fit of that law by "least_squares", "maximum_likelihood" or, for a complete sample, "moments"."""
        for fit in self.fits:
            if (fit.law, fit.estimator) == (law, estimator):
                return fit
        raise ValueError(f"there is no fit of the law {law!r} by {estimator!r}")


@dataclass(frozen=True)
class CompleteLife(Fitted):
    """`life` is that of the Weibull law by least squares; `lower` and `upper` are by maximum likelihood."""

    n_lives: int
    mean_life: float
    mean_life_lower: float | None
    mean_life_upper: float | None
    sd: float | None
    life: float | None
    lower: float | None
    upper: float | None
    status: str


@dataclass(frozen=True)
class CensoredLife(Fitted):
    """`law` has the highest correlation, and `life` is its life by least squares. `fits` are ranked by correlation.

    `lower` and `upper` enclose that life, and the limits of every law that the likelihood cannot rule out.
    """

    n_units: int
    n_failures: int
    law: str | None
    life: float | None
    lower: float | None
    upper: float | None
    status: str
    curve: tuple[CurvePoint, ...]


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
    """`outliers` lie outside the fences. `without_outliers` describes the other values, if there are any outliers."""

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
    """`n_readings` are enough, and give `reached_error`. The book's rounding gives `n_readings_by_book`."""

    n_readings: int
    reached_error: float
    n_readings_by_book: int


@dataclass(frozen=True)
class Contribution:
    """One line of an uncertainty budget. `share` is its share of the combined variance."""

    source: str
    standard_uncertainty: float
    contribution: float
    share: float


@dataclass(frozen=True)
class UncertaintyBudget:
    """The combined standard uncertainty, and the expanded one, which is `coverage_factor` times as large."""

    combined: float
    coverage_factor: float
    expanded: float
    contributions: tuple[Contribution, ...]
