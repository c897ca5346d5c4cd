"""What the functions return. Times are in the unit of the data. A figure that the data cannot give is None."""

import math
from dataclasses import dataclass
from typing import Any


def figure(value: Any) -> float | None:
    """None for what is not finite."""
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
    """`factor` is k_R, the life over the mean life. The last four are at the time that was asked for."""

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
    """lg life = a + b / T. `life` and its limits are at the temperature of use."""

    a: float | None = None
    b: float | None = None
    activation_energy_ev: float | None = None
    life: float | None = None
    lower: float | None = None
    upper: float | None = None
    status: str = "ok"


@dataclass(frozen=True)
class CheapestInterval:
    """`limited_by` is "cost" where no other interval is cheaper, else "target" or "maximum"."""

    interval: float
    limited_by: str
    reliability: float
    cost_per_time: float


@dataclass(frozen=True)
class UsageInterval:
    interval_hours: float
    interval_months: float
    whole_months: int | None
    status: str


@dataclass(frozen=True)
class YearlyChange:
    """`lower_share` and `upper_share` are exact limits of the share within the limit."""

    interval: float | None
    n_changes: int
    n_over_limit: int
    observed_share: float
    lower_share: float
    upper_share: float
    status: str


@dataclass(frozen=True)
class SystemLife:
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
    """One law by one estimator. `parameters` are those of `formula`, which is R(t)."""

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
    time: float
    at_risk: int
    failures: int
    reliability: float


@dataclass(frozen=True)
class Fitted:
    """An answer that has `fits`."""

    fits: tuple[LawFit, ...]

    def fit(self, law: str, estimator: str = "least_squares") -> LawFit:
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
    """`law` has the highest correlation, and `life` is its life by least squares. `fits` are in that ranking.

    `lower` and `upper` hold that life and the limits of every law that the likelihood cannot rule out.
    """

    n_units: int
    n_failures: int
    law: str | None
    life: float | None
    lower: float | None
    upper: float | None
    status: str
    curve: tuple[CurvePoint, ...]
