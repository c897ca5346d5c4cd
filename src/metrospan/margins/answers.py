"""What the functions take and return. Errors and times are in the caller's units; a figure not to be had is None."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """Stands for a set of errors of which only these figures were kept."""

    bias: float
    sd: float
    n_readings: int


@dataclass(frozen=True)
class Margin:
    """`sd` is the spread used: `sample_sd`, or the floor of formula 4-5. `corrected_z` is the margin with no bias."""

    n_readings: int
    bias: float
    sample_sd: float | None
    sd: float
    n_outliers: int | None
    margin_z: float
    probability: float
    grade: str
    corrected_z: float


@dataclass(frozen=True)
class Norm:
    """`variant` is "limit", "margins" or "range". `permitted_speed` is the margin's decline in a unit of time."""

    variant: str
    upper_limit: float
    lower_limit: float
    upper_z: float
    lower_z: float
    permitted_bias: float | None
    permitted_speed: float


@dataclass(frozen=True)
class Norms:
    n_readings: int
    sd: float
    variants: tuple[Norm, ...]


@dataclass(frozen=True)
class Outlook:
    """One stage of a visit. `forecast_z` is the margin one interval on."""

    bias: float
    sd: float
    margin_z: float
    forecast_z: float | None
    residual_life: float | None
    decision: str


@dataclass(frozen=True)
class Forecast:
    """`decision` is "serviceable", "adjust" or "repair". `adjusted_life` is the residual life with a bias of zero."""

    decision: str
    next_interval: float | None
    speed: float | None
    adjusted_life: float | None
    status: str
    as_found: Outlook
    as_left: Outlook | None


@dataclass(frozen=True)
class Pooling:
    """The p-values are those of equal biases and equal spreads. The variations are the book's coefficients."""

    is_poolable: bool
    biases_p_value: float
    spreads_p_value: float
    sd_variation: float
    margin_variation: float | None


@dataclass(frozen=True)
class Trend:
    """At age t the error has mean `intercept` + `slope` t and variance `sd`² + (`slope_sd` t)².

    `promised_share` of the readings are within the limit up to `interval`, whose 95% limits are `lower` and `upper`.
    `sd_basis` is `readings`. If they have no scatter it is `floor`, or `no_scatter` without a limit.
    """

    n_instruments: int
    n_readings: int
    intercept: float
    slope: float
    sd: float | None
    sd_basis: str | None
    slope_sd: float | None
    slopes_p_value: float | None
    promised_share: float
    interval: float | None
    lower: float | None
    upper: float | None
    status: str
