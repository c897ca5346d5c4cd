"""Starting intervals from the settings (JJF 1139 draft, 5.1 to 5.3): general, borrowed and engineering."""

import numpy as np
import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.ladder import ROUNDING, is_about
from metrospan.transforms.policy import Policy


def starting_rows(groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """For `results.intervals`. One that was set for another target is corrected by formula 8.

    Its `usable_days` are then held to the limit on one change, and rounded down to the ladder.
    """
    target = pl.col("reliability_target")
    correction = (target.log() / pl.col("starting_target").log()).fill_null(1)
    corrected = np.floor(pl.col("starting_days") * correction + 0.5).clip(lower_bound=1)
    limited = pl.min_horizontal(corrected, pl.col("starting_days") * policy.max_factor)
    stated = groups.drop_nulls("starting_days").select(
        "group",
        method="starting_method",
        interval_days=corrected,
        usable_days=pl.when(correction == 1).then(corrected).otherwise(_on_ladder(limited, policy)),
        basis="starting_basis",
    )
    general = groups.drop_nulls("general_days").select(
        "group", method=pl.lit("general"), interval_days=pl.col("general_days").cast(pl.Float64)
    )
    rows = pl.concat([stated, general], how="diagonal").unique(["group", "method"], keep="first", maintain_order=True)
    return rows.with_columns(status=pl.lit("ok"))


def apply_starting(decided: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """Use a stated starting interval where the group's own data cannot tell, unless a pool gives a shorter one.

    It never lengthens an interval in force: that takes data, or an override. A group that has no interval at all starts
    on what its pool has tried, and on no more than its own estimate.
    """
    decided = decided.with_columns(starting_basis=pl.lit(None, pl.String))
    if not decided["current_days"].has_nulls() and decided["starting_days"].is_null().all():
        return decided
    days, current, reason = pl.col("recommended_days"), pl.col("current_days"), pl.col("reason_code")
    lent = pl.min_horizontal("pool_days", "max_days", _on_ladder(pl.col("estimate_days"), policy))
    pools = decided.filter(pl.col("method").is_not_null(), ~pl.col("reason_code").str.starts_with("unknown_states"))
    pools = pools.select(pool="group", pool_days=pl.min_horizontal(days, current))
    starts = (
        decided.filter(current.is_null(), pl.col("withheld_for").is_null())
        .join(pools, on="pool")
        .select(
            "group",
            recommended_days=lent,
            method=pl.lit("borrowed"),
            reason_code=pl.lit("borrowed_start"),
            **{f"borrowed_{name}": f"pool_{name}" for name in ("level", "group", "spans")},
        )
    )
    decided = decided.update(starts, on="group")

    stated = pl.min_horizontal("usable_days", "max_days")
    is_borrowed = reason.str.starts_with("borrowed") & (pl.col("n_spans") < policy.min_fit_spans)
    is_undecided = reason.is_in(["no_spans", "too_few_spans"]) | days.is_null()
    changes = (
        decided.join(starting_rows(hierarchy.groups, policy).drop_nulls("basis"), on="group", suffix="_stated")
        .filter(is_undecided | (is_borrowed & (stated <= days)))
        .filter(current.is_null() | (stated <= current) | is_about(stated, current))
        .select(
            "group",
            recommended_days=pl.when(is_about(stated, current)).then(current).otherwise(stated),
            method="method_stated",
            reason_code=pl.lit("starting_interval"),
            starting_basis="basis",
            **dict.fromkeys(("is_trial", "is_step_limited"), False),
            **dict.fromkeys(("borrowed_level", "borrowed_group", "borrowed_spans", "deciding_rule"), pl.lit(None)),
            **dict.fromkeys(("recommended_share", "recommended_share_lower"), pl.lit(None)),
        )
    )
    changes = changes.cast({name: decided.schema[name] for name in changes.columns})
    decided = decided.update(changes, on="group", include_nulls=True)
    return decided.with_columns(
        pass_fail_days=pl.coalesce(pl.when(pl.col("governed_by") == "drift").then("pass_fail_days"), days)
    )


def _on_ladder(days: pl.Expr, policy: Policy) -> pl.Expr:
    """Rounded down to a step, or to whole days if it is under the lowest."""
    steps = (pl.when(days * ROUNDING >= step).then(step) for step in policy.ladder_days)
    return pl.coalesce(pl.max_horizontal(steps), days.floor().clip(lower_bound=1))
