"""The classes that the interval functions return. A figure that the data cannot give is None."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.numerics import derivatives
from metrospan.transforms.numerics.arrays import Floats


@dataclass(frozen=True)
class Adjustments:
    """The answer of methods A1 and A2.

    `steps_days` is the interval after each result, and `interval_days` is the last of them. `decrease` is the share by
    which A1 shortens the interval after a failure (the b of formula 2).
    """

    interval_days: int
    steps_days: tuple[int, ...]
    decrease: float | None = None


@dataclass(frozen=True)
class IntervalTest:
    """The answer of method A3.

    `decision` is "shorten", "keep" or "lengthen". `basis` is "extrapolation" or "interpolation", and None if the
    interval is kept. `lower_share` and `upper_share` are the significance limits of the share in tolerance.
    """

    interval_days: float
    decision: str
    basis: str | None
    observed_share: float
    lower_share: float
    upper_share: float


@dataclass(frozen=True)
class FamilyFit:
    """The fit of one family of reliability curves. `parameters` are those of `formula`, for t in the data's unit."""

    family: str
    formula: str
    status: str
    parameters: dict[str, float] | None
    interval: float | None
    log_likelihood: float | None
    aic: float | None
    rejection_confidence: float | None
    is_selected: bool

    def reliability(self, times: ArrayLike) -> Floats:
        """The share R that is still in tolerance at these ages. It is 1 at age 0."""
        if self.parameters is None:
            raise ValueError(f"the {self.family} family has no fit: {self.status}")
        ages = np.asarray(times, dtype=float)
        if not (ages >= 0).all():
            raise ValueError("times must be 0 or more")
        family = FAMILY_BY_NAME[self.family]
        parameters = derivatives.variables([np.asarray(self.parameters[name]) for name in family.dimensions], 0)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(ages > 0, np.exp(-family.hazard(ages, *parameters).value), 1.0)


@dataclass(frozen=True)
class Estimate:
    """The answer of methods S1 to S3, in the data's unit of time.

    `interval` is the age at which the reliability R falls to the target, and `lower` and `upper` are its 95% limits.
    `status` says whether it lies within the data, or why it is missing. `family` names the selected one of `fits`.
    """

    interval: float | None
    lower: float | None
    upper: float | None
    status: str
    family: str | None
    n_spans: int
    n_failures: int
    fits: tuple[FamilyFit, ...]

    def fit(self, family: str | None = None) -> FamilyFit:
        """The fit of that family, or of the selected one."""
        for fit in self.fits:
            if fit.family == (family or self.family):
                return fit
        raise ValueError(f"there is no fit of the family {family!r}" if family else f"none is selected: {self.status}")


@dataclass(frozen=True)
class GroupEstimates:
    """The answer of `fit_groups`. `intervals` has a row for each group, and `fits` one for each group and family."""

    intervals: pl.DataFrame
    fits: pl.DataFrame
