"""Starting intervals from the settings (JJF 1139 draft, 5.1 to 5.3): general, borrowed and engineering."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.decision.revisions import is_about, revise
from metrospan.transforms.ladder import ROUNDING
from metrospan.transforms.policy import Policy


def starting_rows(groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """For `results.intervals`. One that was set for another target is corrected by formula 8.

    Its `usable_days` are then held to the limit on one change, and rounded down to the ladder.
    """
    target = pl.col("reliability_target")
    correction = (target.log() / pl.col("starting_target").log()).fill_null(1)
    corrected = np.floor(pl.col("starting_days") * correction + 0.5).clip(lower_bound=1)
    limited = pl.min_horizontal(corrected, pl.col("starting_days") * policy.max_factor)
    step = pl.max_horizontal(pl.when(limited * ROUNDING >= days).then(days) for days in policy.ladder_days)
    stated = groups.drop_nulls("starting_days").select(
        "group",
        method="starting_method",
        interval_days=corrected,
        usable_days=pl.when(correction == 1).then(corrected).otherwise(pl.coalesce(step, limited)),
        basis="starting_basis",
    )
    general = groups.drop_nulls("general_days").select(
        "group", method=pl.lit("general"), interval_days=pl.col("general_days").cast(pl.Float64)
    )
    rows = pl.concat([stated, general], how="diagonal").unique(["group", "method"], keep="first", maintain_order=True)
    return rows.with_columns(status=pl.lit("ok"))


def apply_starting(recommendations: pl.DataFrame, rows: pl.DataFrame, min_fit_spans: int) -> pl.DataFrame:
    """Use a stated starting interval where the group's own data cannot tell, unless a pool gives a shorter one.

    It never lengthens an interval in force: that takes data, or an override.
    """
    days, current, reason = pl.col("days"), pl.col("current_days"), pl.col("reason_code")
    is_borrowed = reason.str.starts_with("borrowed") & (pl.col("n_spans") < min_fit_spans)
    changes = (
        recommendations.join(rows.drop_nulls("basis"), on="group", suffix="_stated")
        .with_columns(days=pl.min_horizontal("usable_days", "max_days"))
        .filter(reason.is_in(["no_spans", "too_few_spans"]) | (is_borrowed & (days <= pl.col("recommended_days"))))
        .filter(current.is_null() | (days <= current) | is_about(days, current))
        .select(
            "group",
            recommended_days=pl.when(is_about(days, current)).then(current).otherwise(days),
            method="method_stated",
            reason_code=pl.lit("starting_interval"),
            starting_basis="basis",
            **dict.fromkeys(("borrowed_region", "borrowed_level", "borrowed_group", "borrowed_spans"), pl.lit(None)),
        )
    )
    return revise(recommendations, changes)
