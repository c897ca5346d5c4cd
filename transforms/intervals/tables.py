"""Estimates laid out as the rows of the result tables, keyed by `group`."""

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Flags, Floats, Labels
from metrospan.transforms.intervals.estimates import Estimates, Modelled
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.reach import StatedInterval, horizon_days, state_interval
from metrospan.transforms.intervals.s3 import Fit
from metrospan.transforms.intervals.share_curve import longest_meeting

_CURVE_MULTIPLES = np.array([0.1, *np.arange(1, 13) / 5])


def interval_rows(method: str, stated: StatedInterval) -> pl.DataFrame:
    return (
        pl.DataFrame(
            {
                "interval_days": stated.days,
                "lower_days": stated.lower_days,
                "upper_days": stated.upper_days,
                "status": stated.status,
            },
            nan_to_null=True,
        )
        .with_columns(method=pl.lit(method))
        .with_row_index("group")
    )


def fit_rows(estimates: Estimates, policy: Policy) -> pl.DataFrame:
    classical, evidence = estimates.classical, estimates.modelled.evidence
    model = estimates.modelled.curve.model
    tables = [
        _fit_table(
            "S1",
            "exponential",
            {"a": classical.rate_per_day},
            estimates.s1.status,
            ~np.isnan(classical.rate_per_day),
            log_likelihood=classical.log_likelihood,
            interval_days=estimates.s1.days,
        )
    ]
    for position, fit in enumerate(model.fits):
        days = _own_interval(fit, horizon_days(evidence, policy), policy.reliability_target)
        stated = state_interval(days, days, days, fit.status, evidence, policy)
        tables.append(
            _fit_table(
                "S3",
                fit.family.name,
                fit.parameters(),
                stated.status,
                model.selected == position,
                log_likelihood=np.where(fit.is_ok, fit.log_likelihood, np.nan),
                interval_days=stated.days,
                aic=fit.aic,
                rejection_confidence=estimates.modelled.rejection_confidences[position],
            )
        )
    return pl.concat(tables, how="diagonal")


def curve_rows(modelled: Modelled, current_days: Floats, policy: Policy) -> pl.DataFrame:
    days = current_days[:, None] * _CURVE_MULTIPLES
    is_drawn = modelled.is_usable[:, None] & (days <= horizon_days(modelled.evidence, policy)[:, None])
    groups, days = np.nonzero(is_drawn)[0], days[is_drawn]
    lower, upper = modelled.curve.band(days, groups)
    return pl.DataFrame(
        {
            "group": groups,
            "interval_days": days,
            "long_run_share": modelled.curve.share(days, groups),
            "long_run_share_lower": lower,
            "long_run_share_upper": upper,
        }
    )


def _own_interval(fit: Fit, horizon: Floats, target: float) -> Floats:
    return longest_meeting(
        lambda days, groups: np.exp(-fit.hazard(days, groups)), target, np.where(fit.is_ok, horizon, np.nan)
    )


def _fit_table(
    method: str,
    family: str,
    parameters: dict[str, Floats],
    status: Labels,
    is_selected: Flags,
    **figures: Floats,
) -> pl.DataFrame:
    encoded = pl.DataFrame(parameters, nan_to_null=True).select(
        parameters=pl.when(pl.col("a").is_not_null()).then(pl.struct(*parameters).struct.json_encode())
    )
    return (
        pl.DataFrame({"status": status, "is_selected": is_selected, **figures}, nan_to_null=True)
        .hstack(encoded)
        .with_columns(method=pl.lit(method), family=pl.lit(family))
        .with_row_index("group")
    )
