"""The drift trend of a group and its corridor (Efremov, 5.4.3, program MO-5).

At age t the error is normal, with mean intercept + slope t and variance sd² + (slope_sd t)². Where the slopes are
alike, slope_sd is 0 and this is the printed regression. Otherwise each stretch gets its own line, and the scatter
that noise alone would give those lines is taken off.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import fdtrc, ndtr, stdtrit

from metrospan.transforms.margins.corridor import Corridor
from metrospan.transforms.numerics.arrays import Floats

_ROUNDING = 1e-13
# Taking unequal slopes for equal overstates the interval, and in small groups a test at 5% would often do so.
_DOUBT_OF_EQUAL_SLOPES = 0.25
# With fewer spare degrees of freedom for each stretch, the residuals say too little about the noise.
_ENOUGH_RESIDUALS = 0.2


@dataclass(frozen=True)
class _Fit:
    """A corridor, with the variance of its mean and of its spread as polynomials in t."""

    intercept: Floats
    slope: Floats
    variance: Floats
    slope_variance: Floats
    mean_error: Floats
    variance_error: Floats
    freedom: Floats


def fit_trends(sums: pl.DataFrame, reach_factor: float, extrapolation_limit: float) -> pl.DataFrame:
    """A trend for each row of `sums`: `series_sums` added up, with `z_lower`, `least_share`, `has_limit` and `side`.

    Errors are in multiples of the limit. Readings with no scatter do not prove that there is none, so their spread is
    taken to be `least_share` (formula 4-5).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        moments = _Moments(sums)
        p_value = moments.slopes_p_value()
        differs = p_value < _DOUBT_OF_EQUAL_SLOPES
        alike, unlike = vars(moments.fit_alike()), vars(moments.fit_unlike())
        fit = _Fit(**{name: np.where(differs, unlike[name], alike[name]) for name in alike})
        # Scatter below one day's drift only reflects that months and years differ in length.
        is_exact = fit.variance <= _ROUNDING**2 * moments.mean("yy") + fit.slope**2
    has_limit, sides = sums["has_limit"].to_numpy(), sums["side"].to_numpy()
    sd = np.where(is_exact, has_limit * sums["least_share"].to_numpy(), np.sqrt(fit.variance))
    corridor = Corridor(fit.intercept, fit.slope, sd, np.sqrt(fit.slope_variance), sides)
    required, covered = sums["z_lower"].to_numpy(), moments.mean("span")
    is_fitted = np.isfinite(fit.variance)
    horizon = np.where(is_fitted & has_limit, extrapolation_limit * covered, np.nan)
    days = corridor.longest_age(required, horizon)
    is_stated = np.isfinite(days) & (days >= 1)
    reach = np.where(is_stated, horizon, np.nan)
    lower, upper = (_confidence_limit(fit, required, sides, reach, sign) for sign in (-1, 1))
    statuses = {
        "too_few_visits": ~is_fitted,
        "no_limit": np.isnan(horizon),
        "margin_not_met": days < 1,
        "beyond_data": np.isinf(days),
        "extrapolated": days > reach_factor * covered,
    }
    figures = {
        "intercept": corridor.intercept,
        "slope_per_day": corridor.slope,
        "sd": corridor.sd,
        "slope_sd_per_day": np.where(is_fitted, corridor.slope_sd, np.nan),
        "promised_share": ndtr(required),
        "interval_days": np.where(is_stated, days, np.nan),
        "lower_days": np.where(is_exact, np.nan, lower),
        "upper_days": upper,
        "covered_days": covered,
        "slopes_p_value": p_value,
    }
    status = pl.Series("status", [*statuses, "ok"]).gather(np.select(list(statuses.values()), range(5), 5))
    bases = pl.Series("sd_basis", [None, "readings", "floor", "no_scatter"])
    basis = bases.gather(np.select([~is_fitted, ~is_exact, has_limit], range(3), 3))
    return pl.DataFrame(figures, nan_to_null=True).with_columns(status, basis)


def _confidence_limit(fit: _Fit, required: Floats, sides: Floats, horizon: Floats, sign: int) -> Floats:
    """A 95% limit of the interval: where the corridor meets an error limit that is moved by the fit's uncertainty."""
    rows = np.flatnonzero(~np.isnan(horizon))
    own = _Fit(**{name: values[..., rows] for name, values in vars(fit).items()})
    corridor = Corridor(own.intercept, own.slope, np.sqrt(own.variance), np.sqrt(own.slope_variance), sides[rows])
    quantile = stdtrit(np.maximum(own.freedom, 1), 0.975)

    def limit(age: Floats) -> Floats:
        of_mean, of_variance = (c[0] + age * (c[1] + age * c[2]) for c in (own.mean_error, own.variance_error))
        of_spread = of_variance / (2 * corridor.spread(age))
        return np.asarray(1 + sign * quantile * np.sqrt(np.maximum(of_mean, 0) + (required[rows] * of_spread) ** 2))

    days = np.full(len(horizon), np.nan)
    days[rows] = corridor.longest_age(required[rows], horizon[rows], limit)
    return np.where(np.isfinite(days) & (days >= 1), days, np.nan)


class _Moments:
    """The means and covariances that follow from the groups' sums, and the two fits that can be made from them."""

    def __init__(self, sums: pl.DataFrame) -> None:
        self._sums = sums
        self.stretches, self.visits = self.total("n_stretches"), self.total("n_visits")
        self.effective_stretches = self.total("w_one") / self.mean("own")
        spare = self.visits + self.total("n_assumed_starts") - 2 * self.stretches
        residual = _without_rounding(self.total("syy") - self.total("explained"), self.total("syy"))
        # Two points leave no residual. The noise then shows as a negative covariance of intercepts and slopes.
        opposed = np.where(self.stretches > 2, self.scatter("a", "b", "ab") / self.mean("noise_ab"), np.nan)
        opposed = np.where(self.total("n_assumed_starts") < self.stretches, opposed, np.nan)
        has_residuals = spare >= np.maximum(_ENOUGH_RESIDUALS * self.stretches, 1)
        repeats = self.total("within_ss") / (self.total("n_readings") - self.visits) * self.mean("per_reading")
        # The variance of a visit's mean error about the instrument's own line.
        self.noise = np.fmax(np.fmax(np.where(has_residuals, residual / spare, opposed), repeats), 0)
        self.noise_freedom = np.where(has_residuals, spare, self.stretches - 1)

    def total(self, name: str) -> Floats:
        return self._sums[name].cast(pl.Float64).to_numpy()

    def mean(self, name: str) -> Floats:
        return self.total(f"w_{name}") / self.total("w_one")

    def scatter(self, first: str, second: str, product: str) -> Floats:
        """The covariance of two figures among the stretches."""
        centred = _without_rounding(self.mean(product) - self.mean(first) * self.mean(second), self.mean(product))
        return np.asarray(centred * self.effective_stretches / (self.effective_stretches - 1))

    def slopes_p_value(self) -> Floats:
        """The F test of one slope against one for each stretch."""
        explained = self.total("explained")
        gain = _without_rounding(explained - self.total("sxy") ** 2 / self.total("sxx"), explained)
        ratio = np.where(gain > 0, gain / (self.stretches - 1) / self.noise, 0)
        is_testable = (self.stretches > 2) | (self.noise > 0) & (self.stretches > 1)
        return np.where(is_testable, fdtrc(self.stretches - 1, self.noise_freedom, ratio), np.nan)

    def fit_alike(self) -> _Fit:
        """The book's regression, in which all stretches have one slope."""
        slope, age = self.total("sxy") / self.total("sxx"), self.mean("t")
        intercept = self.mean("y") - slope * age
        squares = self.mean("yy") - 2 * slope * self.mean("ty") + slope**2 * self.mean("tt") - intercept**2
        freedom = self.visits + self.total("n_assumed_starts") - 2
        # Stretches of little weight add few degrees of freedom.
        visits = (freedom + 2) * self.effective_stretches / self.stretches
        between = np.maximum(_without_rounding(squares, self.mean("yy")), 0) / self.mean("measured")
        between = np.where(visits > 2.5, between * visits / (visits - 2), np.nan)
        lasting = np.maximum(between - self.noise, 0)
        variance, of_slope = between + self.mean("within"), np.fmin(self.noise, between) / self.total("sxx")
        of_level = lasting / self.effective_stretches + (between - lasting) / visits
        of_variance = np.sqrt(
            2 * lasting**2 / np.maximum(self.effective_stretches - 1, 1)
            + 2 * (between - lasting) ** 2 / freedom
            + 2 * self.mean("within") ** 2 / np.maximum(self.total("n_readings") - self.visits, 1)
        )
        none = np.zeros_like(slope)
        mean_error = np.array([of_level + age**2 * of_slope, -2 * age * of_slope, of_slope])
        return _Fit(intercept, slope, variance, none, mean_error, np.array([of_variance, none, none]), freedom)

    def fit_unlike(self) -> _Fit:
        """A line for each stretch. The spread of their slopes, less what noise explains, widens the corridor."""
        starts, slopes = self.scatter("a", "a", "aa"), self.scatter("b", "b", "bb")
        scatter = np.array([starts, 2 * self.scatter("a", "b", "ab"), slopes])
        instruments = self.total("w_one") / self.mean("peer")
        count = np.where(self.total("n_instruments") > 1, instruments, self.effective_stretches)
        return _Fit(
            self.mean("a"),
            self.mean("b"),
            np.maximum(starts - self.noise * self.mean("noise_aa"), 0) + self.noise + self.mean("within"),
            np.maximum(slopes - self.noise * self.mean("noise_bb"), 0),
            scatter / count,
            scatter * np.sqrt(2 / np.maximum(count - 1, 1)),
            count - 1,
        )


def _without_rounding(difference: Floats, size: Floats) -> Floats:
    return np.where(abs(difference) <= _ROUNDING * abs(size), 0.0, difference)
