"""Each group's life at a constant failure rate and under a fitted law, in days or in hours of use."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.life.age_bands import Rows, age_bands
from metrospan.transforms.life.censored import PLAUSIBLE, censored_rows, fit_laws, shape_status
from metrospan.transforms.life.constant_rate import mean_life_limits, time_on_test
from metrospan.transforms.life.group_summary import count_status, either, first_reason, per_span, reach_of, summarise
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.policy import Policy

# Lives within this factor of each other lead to the same decision.
_NEGLIGIBLE = 1.1


@dataclass(frozen=True)
class Lives:
    """`constant` and `censored` have a row for each group, in the same order."""

    constant: pl.DataFrame
    censored: pl.DataFrame
    fits: pl.DataFrame


def estimate_lives(bands: pl.DataFrame, groups: pl.DataFrame, policy: Policy) -> Lives:
    """Each group's life by both methods. A constant rate is marked `law_refuted` if the Weibull law fits far better."""
    summary = summarise(bands, groups)
    constant = _constant_rate_rows(bands, summary, policy).fill_nan(None)
    shaped = constant.filter(shape_status(policy) == "ok", pl.col("mean_life_days").is_not_null())
    fits = fit_laws(bands.filter(pl.col("days") > 0), shaped, policy)
    censored = censored_rows(summary, fits, policy)
    weibull = fits.filter(law="weibull", estimator="maximum_likelihood").select("group", "log_likelihood")
    weibull_fit = summary.select("group").join(weibull, on="group", how="left", maintain_order="left")["log_likelihood"]
    # In a large group the test rejects any law, so the two lives must also differ enough to matter.
    ratio = (pl.col("interval_days") / censored["interval_days"]).log().abs()
    is_refuted = (weibull_fit - pl.col("log_likelihood") > PLAUSIBLE) & (ratio > np.log(_NEGLIGIBLE)).fill_null(True)
    return Lives(_marked(constant, is_refuted), censored, fits)


def unless_refuted(rows: pl.DataFrame, lives: Lives) -> pl.DataFrame:
    """Mark the intervals of an assumed law that lie clearly outside the limits of the fitted ones."""
    fitted = lives.censored.select(
        "group", least=pl.col("lower_days") / _NEGLIGIBLE, most=pl.col("upper_days") * _NEGLIGIBLE
    )
    interval = pl.col("interval_days")
    return _marked(rows.join(fitted, on="group"), (interval < pl.col("least")) | (interval > pl.col("most")))


def _marked(rows: pl.DataFrame, is_refuted: pl.Expr | pl.Series) -> pl.DataFrame:
    return rows.with_columns(status=pl.when(is_refuted).then(pl.lit("law_refuted")).otherwise("status"))


def usage_rows(spans: pl.DataFrame, members: pl.DataFrame, groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """JJG 1024-91, 4.1.4: the life in hours of use, and the days in which the group's mean use adds up to it.

    `spans` are those whose hours are known. The rate is constant, as in the standard, unless the data refute it.
    """
    # With hours in the place of days, the same estimators serve.
    in_hours = spans.with_columns(
        calendar_days="days",
        days=pl.col("hours_end") - pl.col("hours_start"),
        age_start_days="hours_start",
        age_end_days="hours_end",
    )
    bands = age_bands(in_hours, members, "calendar_days")
    lives = estimate_lives(bands, groups, policy)
    is_refuted = lives.constant["status"] == "law_refuted"
    chosen = pl.concat([lives.constant.filter(~is_refuted), lives.censored.filter(is_refuted)], how="diagonal_relaxed")
    use = bands.group_by("group").agg(hours_per_day=per_span("days") / per_span("calendar_days"))
    per_day = pl.col("hours_per_day")
    return chosen.join(use, on="group").with_columns(
        pl.col("^(interval|lower|upper|mean_life.*)_days$") / per_day,
        interval_hours="interval_days",
        mean_life_hours="mean_life_days",
        status=either(first_reason(no_use=per_day == 0), pl.col("status")),
    )


def _constant_rate_rows(bands: pl.DataFrame, summary: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """JJG 1024-91, 3.7 and 3.8, as a test that ends at a set time."""
    rows = Rows.of(bands, ["days", "n_spans", "n_failures"])
    lengths, spans, failed = rows.columns.values()
    total = time_on_test(rows.owners, lengths, spans - failed, failed, summary.height)
    total, failures = np.where(total > 0, total, np.nan), summary["n_failures"].to_numpy()
    mean = total / np.where(failures > 0, failures, np.nan)
    lower, upper = mean_life_limits(total, failures, TAIL_95)
    factor, reach = -np.log(summary["reliability_target"].to_numpy()), reach_of(summary, policy)
    hazard = lengths / mean[rows.owners]
    return summary.with_columns(
        log_likelihood=rows.total(
            failed * np.log(np.where(hazard > 0, -np.expm1(-hazard), 1)) - (spans - failed) * hazard
        ),
        law=pl.lit("exponential"),
        interval_days=reach.stated(mean * factor),
        lower_days=reach.stated(lower * factor),
        upper_days=reach.stated(upper * factor),
        mean_life_days=mean,
        mean_life_lower_days=lower,
        mean_life_upper_days=upper,
        status=either(count_status(policy), pl.Series(reach.status(mean * factor), dtype=pl.String)),
    )
