"""A batch's estimates laid out as the rows of the result tables, keyed by `group`."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.fit.families import FAMILIES
from metrospan.transforms.intervals.fit.reach import StatedInterval, state_interval
from metrospan.transforms.intervals.fit.span_summary import SpanSummary
from metrospan.transforms.intervals.methods.a1_a2 import RESPONSE_COLUMNS
from metrospan.transforms.intervals.methods.estimates import A3Estimate, Modelled, state_classical, state_reliable_age
from metrospan.transforms.ladder import fixed_ladder, whole_days
from metrospan.transforms.numerics.arrays import Flags, Floats, Labels
from metrospan.transforms.numerics.binomial import observed_share
from metrospan.transforms.policy import Policy


def interval_rows(method: str, stated: StatedInterval, basis: Labels | None = None) -> pl.DataFrame:
    figures = {"interval_days": stated.days, "lower_days": stated.lower_days, "upper_days": stated.upper_days}
    return (
        pl.DataFrame({**figures, "status": stated.status}, nan_to_null=True)
        .with_columns(
            method=pl.lit(method),
            basis=pl.lit(None, pl.String) if basis is None else pl.Series(basis).replace("", None),
        )
        .with_row_index("group")
    )


def reactive_rows(responses: pl.DataFrame, a3: A3Estimate) -> pl.DataFrame:
    """The rows of A1, A2 and A3. `responses` are the spans whose next intervals by A1 and A2 are averaged.

    The mean is geometric, because formula 2 leaves that mean unchanged when the target is met.
    """
    group = responses["group"].to_numpy()
    counts = np.bincount(group, minlength=len(a3.near.trials))
    tables = []
    for method, column in RESPONSE_COLUMNS.items():
        logs = np.bincount(group, np.log(responses[column].to_numpy()), len(counts))
        days = whole_days(np.asarray(np.exp(logs / np.where(counts > 0, counts, np.nan)), dtype=float))
        tables.append(interval_rows(method, StatedInterval.without_limits(days, np.where(counts, "ok", "no_spans"))))
    return pl.concat([*tables, interval_rows("A3", a3.stated, a3.test.basis)])


def ladder_rows(a3: A3Estimate, current_days: Floats, policy: Policy) -> pl.DataFrame:
    share = observed_share(a3.near.passes, a3.near.trials)
    days = fixed_ladder(share, current_days, policy.ladder_days, policy.reliability_target)
    status = np.where((a3.near.trials > 0) & np.isnan(days), "no_shorter_step", a3.stated.status)
    return interval_rows("ladder", StatedInterval.without_limits(days, status))


def classical_rows(summary: SpanSummary, policy: Policy) -> tuple[pl.DataFrame, pl.DataFrame]:
    """S1's rows in `intervals` and in `model_fits`."""
    found, stated = state_classical(summary, policy)
    rate = found.rate_per_day
    is_fitted, absent = ~np.isnan(rate), np.full(len(rate), np.nan)
    figures = {"log_likelihood": found.log_likelihood, "aic": absent, "rejection_confidence": absent}
    fit = _fit_table("exponential", {"a": rate}, stated, is_fitted, **figures)
    return interval_rows("S1", stated, np.where(is_fitted, "exponential", "")), fit.with_columns(method=pl.lit("S1"))


def model_rows(method: str, modelled: Modelled, policy: Policy) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of S2 or S3 in `intervals` and in `model_fits`."""
    model = modelled.model
    fits = [
        _fit_table(
            fit.family.name,
            fit.parameters(),
            state_interval(days, days, days, fit.status, modelled.summary.reach, policy),
            model.selected == row,
            log_likelihood=np.where(fit.is_ok, fit.log_likelihood, np.nan),
            aic=fit.aic,
            rejection_confidence=model.rejection_confidences[row],
        )
        for row, (fit, days) in enumerate(zip(model.fits, model.interval_days, strict=True))
    ]
    family = np.array([*(family.name for family in FAMILIES), ""])[model.selected]
    return (
        interval_rows(method, state_reliable_age(modelled, policy), family),
        pl.concat(fits).with_columns(method=pl.lit(method)),
    )


def _fit_table(
    family: str, parameters: dict[str, Floats], stated: StatedInterval, is_selected: Flags, **figures: Floats
) -> pl.DataFrame:
    columns = {"status": stated.status, "interval_days": stated.days, "is_selected": is_selected}
    return (
        pl.DataFrame({**columns, **figures, **parameters}, nan_to_null=True)
        .with_columns(
            parameters=pl.when(pl.col("a").is_not_null()).then(pl.struct(*parameters).struct.json_encode()),
            family=pl.lit(family),
        )
        .drop(parameters)
        .with_row_index("group")
    )
