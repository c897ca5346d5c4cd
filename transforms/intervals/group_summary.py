"""What a group's own spans show, by counting and by the standard's methods, as far as its decision needs it."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.methods.estimates import A3Estimate, Modelled, long_run_days
from metrospan.transforms.numerics.binomial import observed_share, share_limits
from metrospan.transforms.policy import Policy

_CAUSES = {
    "n_unknown_repairs": "repair",
    "n_unread_results": "unread_result",
    "n_excluded_failures": "excluded_failure",
}


def summary_rows(modelled: Modelled, a3: A3Estimate, unknown_states: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """One row for each group of the batch."""
    summary, counts = modelled.summary, modelled.summary.counts
    by_cause = {
        name: np.bincount(unknown_states.filter(cause=cause)["group"].to_numpy(), minlength=len(counts.trials))
        for name, cause in _CAUSES.items()
    }
    unknown, has_spans = np.sum(list(by_cause.values()), axis=0), counts.trials > 0
    lower, upper = np.where(has_spans, share_limits(counts.passes, counts.trials), np.nan)
    columns = {
        "n_spans": counts.trials,
        "n_failures": counts.failures,
        **by_cause,
        "n_unknown_states": unknown,
        "observed_share": observed_share(counts.passes, counts.trials),
        "observed_share_lower": lower,
        "observed_share_upper": upper,
        "cautious_share": np.where(has_spans, observed_share(counts.passes, counts.trials + unknown), np.nan),
        "cautious_upper": np.where(unknown > 0, share_limits(counts.passes, counts.trials + unknown)[1], np.nan),
        "n_near_spans": a3.near.trials,
        "n_near_failures": a3.near.failures,
        "adjusted_share": np.where(counts.passes > 0, summary.adjusted_share, np.nan),
        "shortest_days": np.where(has_spans, summary.shortest_days, np.nan),
        "covered_days": np.where(has_spans, summary.covered_days, np.nan),
        "has_shape": modelled.model.has_shape,
        "is_fit_rejected": modelled.model.is_rejected,
        "s3_long_run_days": long_run_days(modelled, policy),
    }
    return pl.DataFrame(columns, nan_to_null=True).with_row_index("group")


def with_method_days(groups: pl.DataFrame, intervals: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add `method_days`: the answer of the standard's method that is to decide, if the group has data enough for it.

    The amounts of data follow the draft's tables 1 and 2. An answer beyond the data counts as their horizon, and one
    below them as 0. S3's curve is held to the target in the long run, and S1 without failures gives its lower limit.
    """
    method, status, spans = pl.col("decide_by"), pl.col("status"), pl.col("n_spans")
    horizon = pl.col("covered_days") * policy.extrapolation_limit
    answer = pl.coalesce(
        "interval_days",
        pl.when(status == "beyond_data")
        .then(horizon)
        .when(status.is_in(["below_data", "no_shorter_step", "no_passes"]))
        .then(0),
        pl.when(method == "S1", status == "no_failures").then(
            pl.max_horizontal(pl.col("lower_days").fill_null(horizon), "current_days")
        ),
    )
    has_failures = pl.col("n_failures") >= policy.min_fit_failures
    days = (
        pl.when(method.is_in(["A3", "ladder"]))
        .then(pl.when(pl.col("n_near_spans") >= policy.min_spans).then(answer))
        .when(spans >= policy.min_fit_spans, has_failures | (method == "S1"))
        .then(pl.coalesce(pl.when(method == "S3").then(pl.col("s3_long_run_days").clip(upper_bound=horizon)), answer))
    )
    answers = groups.join(intervals, left_on=["group", "decide_by"], right_on=["group", "method"])
    return groups.join(answers.select("group", method_days=days), on="group", how="left", maintain_order="left")
