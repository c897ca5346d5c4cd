"""The classes that the margin functions take and return.

Errors and times are in the caller's units. A figure that the data cannot give is None.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """A set of errors of which only the mean (`bias`), the standard deviation and the count are known."""

    bias: float
    sd: float
    n_readings: int


@dataclass(frozen=True)
class Margin:
    """The answer of `margin`.

    `sd` is the standard deviation that was used: `sample_sd`, or the floor of formula 4-5 if that is larger.
    `corrected_z` is the margin that would be left if the bias were removed.
    """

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
    """One variant of the norms: "limit", "margins" or "range".

    `permitted_speed` is how much the margin may decline in one unit of time.
    """

    variant: str
    upper_limit: float
    lower_limit: float
    upper_z: float
    lower_z: float
    permitted_bias: float | None
    permitted_speed: float


@dataclass(frozen=True)
class Norms:
    """The answer of `norms`. `sd` is the standard deviation that they rest on."""

    n_readings: int
    sd: float
    variants: tuple[Norm, ...]


@dataclass(frozen=True)
class Outlook:
    """The figures of one stage of a visit, as found or as left. `forecast_z` is the margin one interval later."""

    bias: float
    sd: float
    margin_z: float
    forecast_z: float | None
    residual_life: float | None
    decision: str


@dataclass(frozen=True)
class Forecast:
    """The answer of `forecast`.

    `decision` is "serviceable", "adjust" or "repair". `speed` is the decline of the margin in one unit of time, and
    `adjusted_life` is the residual life that removing the bias would give.
    """

    decision: str
    next_interval: float | None
    speed: float | None
    adjusted_life: float | None
    status: str
    as_found: Outlook
    as_left: Outlook | None


@dataclass(frozen=True)
class Pooling:
    """The answer of `pooling_check`.

    The p-values are those of the tests for equal biases and for equal spreads. `sd_variation` and `margin_variation`
    are the book's coefficients of variation.
    """

    is_poolable: bool
    biases_p_value: float
    spreads_p_value: float
    sd_variation: float
    margin_variation: float | None


@dataclass(frozen=True)
class Trend:
    """The answer of `trend`. At age t the error has mean `intercept` + `slope` t and variance `sd`² + (`slope_sd` t)².

    `promised_share` of the readings are within the limit up to `interval`, whose 95% limits are `lower` and `upper`.
    `sd_basis` is "readings" if `sd` was estimated from their scatter. Where they have none, it is "floor" (formula
    4-5), or "no_scatter" if there is no limit either.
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
