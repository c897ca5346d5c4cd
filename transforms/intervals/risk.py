"""The probability that an instrument is out of tolerance between its verifications. The method is ours.

Each row has its group's number as `finest`, and the instrument's own `rate_ratio`.
"""

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from metrospan.transforms.intervals.fit.long_run import mean_share_out_of_tolerance
from metrospan.transforms.intervals.pooled.grid import SHAPES
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.numerics.derivatives import Jet

_MOST_FAILING = 0.95
# Gamma quantiles are computed once for all shapes whose logarithms agree to this.
_SHAPE_ROUNDING = 0.02


def ratio_quantile(shape: Floats, probability: float) -> Floats:
    """Of gamma distributions with mean 1."""
    steps, position = np.unique(np.rint(np.log(shape) / _SHAPE_ROUNDING), return_inverse=True)
    shapes = np.exp(steps * _SHAPE_ROUNDING)
    return np.asarray(gammaincinv(shapes, probability) / shapes)[position]


class Risks:
    """The risks of the instruments in `rows`, by the pooled model."""

    def __init__(self, rows: pl.DataFrame, decisions: pl.DataFrame, fit: PooledFit) -> None:
        self._rows, self._fit, self._rates = rows, fit, fit.posterior.mean_rates()[fit.sample]
        self._groups = rows["finest"].to_numpy()
        self._shortest = decisions["reach_from_days"].to_numpy()
        self._horizon = (
            decisions.select(pl.when(pl.col("withheld_for").is_null()).then("horizon_days")).to_series().to_numpy()
        )
        # The ratio is one of shares that fail at a verification. Near 1, a share takes a far greater hazard.
        usual = np.clip(1 - decisions["current_share"].fill_null(1).to_numpy(), 1e-9, _MOST_FAILING)[self._groups]
        self._factor = np.log1p(-np.minimum(usual * rows["rate_ratio"].to_numpy(), _MOST_FAILING)) / np.log1p(-usual)

    def present(self) -> dict[str, pl.Series]:
        """The risk `elapsed_days` after a visit that left the instrument in tolerance at `age_days`, with limits."""
        age, elapsed = (self._rows[column].to_numpy().astype(float) for column in ("age_days", "elapsed_days"))
        gained = (self._hazard(age + elapsed, self._groups) - self._hazard(age, self._groups)) * self._factor
        gained = np.where(elapsed <= self._horizon[self._groups], np.maximum(gained, 0), np.nan)
        shape = 1 / (1 / self._rows["ratio_shape"].to_numpy() + self._fit.level_sd[self._groups] ** 2)
        factors = {"": 1, "_lower": ratio_quantile(shape, TAIL_95), "_upper": ratio_quantile(shape, 1 - TAIL_95)}
        return {f"risk_now{end}": pl.Series(-np.expm1(-gained * by), nan_to_null=True) for end, by in factors.items()}

    def mean(self, interval: str) -> pl.Series:
        """The long-run risk on an average day, at the days in the column `interval`."""
        wanted = self._rows.select("finest", days=pl.col(interval).cast(pl.Float64))
        distinct = wanted.drop_nulls().unique(maintain_order=True)
        distinct = distinct.filter(distinct["days"].to_numpy() <= self._horizon[distinct["finest"].to_numpy()])
        groups, days = (column.to_numpy() for column in distinct)
        shares = mean_share_out_of_tolerance(
            lambda ages, positions: Jet(self._hazard(ages, groups[positions])),
            days,
            self._fit.adjusted_share[groups],
            self._fit.posterior.followed_days(self._fit.sample[groups], days),
        )
        found = distinct.with_columns(risk=pl.Series(shares, dtype=pl.Float64))
        risk = wanted.join(found, on=wanted.columns, how="left", maintain_order="left")["risk"]
        return (risk * self._rows["rate_ratio"]).clip(upper_bound=_MOST_FAILING)

    def _hazard(self, ages: Floats, groups: Integers) -> Floats:
        """-ln R, but no more than a constant failure rate gives at ages below the shortest spans.

        The data say nothing about those ages.
        """
        shortest = self._shortest[groups]
        log_ages, log_shortest = np.log(np.maximum(ages, 1e-9)), np.log(shortest)
        early, total = np.minimum(log_ages - log_shortest, 0), np.zeros(len(ages))
        for shape, rates in zip(SHAPES, self._rates.T, strict=True):
            total += rates[groups] * np.exp(shape * log_ages + max(1 - shape, 0) * early)
        return total
