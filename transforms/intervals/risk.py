"""The probability that an instrument is out of tolerance between its verifications. The method is ours.

Each row has the `number` of the group whose fit applies to it, or null if there is none.
"""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.fit.long_run import mean_share_out_of_tolerance
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.derivatives import Jet
from metrospan.transforms.policy import Policy


def present_risk(rows: pl.DataFrame, fits: SelectedFits) -> pl.Series:
    """The risk `elapsed_days` after a visit that left the instrument in tolerance at the age `age_days`."""
    served, risk = rows["number"].is_not_null().to_numpy(), np.full(rows.height, np.nan)
    age, elapsed = (rows[column].to_numpy()[served].astype(float) for column in ("age_days", "elapsed_days"))
    groups = rows["number"].drop_nulls().to_numpy()
    with np.errstate(invalid="ignore"):
        gained = _hazard(fits, age + elapsed, groups) - _hazard(fits, age, groups)
    risk[served] = np.where(elapsed <= fits.horizon_days[groups], -np.expm1(-gained), np.nan)
    return pl.Series(risk, nan_to_null=True)


def mean_risk(rows: pl.DataFrame, interval: str, fits: SelectedFits, policy: Policy) -> pl.Series:
    """The long-run risk on an average day, at the days in the column `interval` and the row's `adjusted_share`."""
    wanted = rows.select("number", adjusted=pl.col("adjusted_share"), days=pl.col(interval).cast(pl.Float64))
    distinct = wanted.drop_nulls(["number", "days"]).unique(maintain_order=True)
    groups, own, days = (column.to_numpy() for column in distinct)
    shares = mean_share_out_of_tolerance(
        lambda ages, positions: Jet(_hazard(fits, ages, groups[positions])),
        days,
        np.where(np.isnan(own), fits.adjusted_share[groups], own),
        policy.service_life_days,
    )
    found = distinct.with_columns(risk=np.where(days <= fits.horizon_days[groups], shares, np.nan)).fill_nan(None)
    return wanted.join(found, on=wanted.columns, how="left", nulls_equal=True, maintain_order="left")["risk"]


def _hazard(fits: SelectedFits, ages: Floats, groups: Integers) -> Floats:
    """-ln R, but no more than a constant failure rate gives at ages below the shortest spans.

    The data say nothing about those ages, and some families start well below R = 1.
    """
    shortest = fits.shortest_days[groups]
    steady = fits.hazard(np.maximum(ages, shortest), groups) * np.minimum(ages / shortest, 1)
    return np.minimum(fits.hazard(np.maximum(ages, 1), groups), steady)
