"""The decision on an instrument (serviceable, adjust or repair) and its next interval.

The rules are those of Efremov, 4.3.3, fragments 4-18 to 4-20.
"""

import polars as pl

from metrospan.transforms.margins.sets import SLACK

CONDITIONS = ("serviceable", "adjust", "repair")


def with_conditions(sets: pl.DataFrame) -> pl.DataFrame:
    """Add each set's `decision`, and its `next_interval`, which is a multiple of half the assigned interval.

    The instrument is serviceable if its residual life covers the interval. Otherwise it is to be adjusted if the set is
    as found and a bias of zero would give it that life, and else repaired. Where the speed of decline is unknown, the
    margin alone decides.
    """
    interval, required = pl.col("assigned_days"), pl.col("z_lower") - SLACK

    def lasts(life: str, margin: pl.Expr) -> pl.Expr:
        return pl.coalesce(pl.col(life) >= interval * (1 - SLACK), margin >= required)

    decision = (
        pl.when(pl.col("margin_z").is_null())
        .then(None)
        .when(lasts("residual_life", pl.col("margin_z")))
        .then(pl.lit("serviceable"))
        .when((pl.col("stage") == "as_found") & lasts("adjusted_life", pl.col("limit") / pl.col("sd")))
        .then(pl.lit("adjust"))
        .otherwise(pl.lit("repair"))
    )
    is_adjusted = (pl.col("decision") != "serviceable") & (pl.col("stage") == "as_found")
    life = pl.when(is_adjusted).then("adjusted_life").otherwise("residual_life")
    halves = pl.coalesce((2 * life / interval + SLACK).floor(), pl.when(pl.col("decision") != "repair").then(2))
    return sets.with_columns(decision=decision).with_columns(next_interval=halves.replace(0, None) * interval / 2)


def decide_visits(sets: pl.DataFrame) -> pl.DataFrame:
    """One row for each `visit` with a margin: the set of its worst point, as left where there is one.

    The next interval is the shortest among its points. `is_flagged` marks an instrument's last visit if work is due.
    A visit that failed for a reason that its margin does not show gets no decision, and is flagged.
    """
    is_superseded = (pl.col("series") == pl.col("series").shift(-1)) & (pl.col("day") == pl.col("day").shift(-1))
    points = sets.with_row_index("set").filter(~is_superseded.fill_null(False), pl.col("decision").is_not_null())
    worst_first = pl.col("decision").cast(pl.Enum(CONDITIONS[::-1]))
    next_interval = pl.col("next_interval")
    worst = (
        points.select("set", "instrument", "day", "decision", "residual_life", "margin_z", "next_interval")
        .sort("instrument", "day", worst_first, "residual_life", "margin_z", "set", nulls_last=True)
        .group_by("instrument", "day", maintain_order=True)
        .agg(
            pl.col("set").first(),
            n_points=pl.len().cast(pl.Int32),
            shortest=next_interval.min(),
            is_short_of_one=next_interval.has_nulls(),
        )
    )
    decision = pl.col("decision")
    is_unexplained = pl.col("is_failed") & ~pl.col("is_adjusted") & (decision == "serviceable")
    days = pl.when(~pl.col("is_short_of_one") & ~is_unexplained).then(
        pl.min_horizontal(pl.col("shortest").floor(), "max_days")
    )
    is_last = pl.col("instrument").ne_missing(pl.col("instrument").shift(-1))
    is_due = is_unexplained | (decision == "repair") | ((decision == "adjust") & ~pl.col("is_adjusted"))
    return (
        sets[worst["set"]]
        .hstack(worst.select("n_points", "shortest", "is_short_of_one"))
        .with_columns(
            next_interval_days=days.cast(pl.Int32).clip(lower_bound=1),
            is_flagged=is_last & is_due & ~pl.col("is_renewed_since"),
            decision=pl.when(~is_unexplained).then(decision),
            status=pl.when(is_unexplained).then(pl.lit("visit_failed")).otherwise("status"),
        )
        .with_columns(next_due_on=pl.col("verified_on") + pl.duration(days="next_interval_days"))
    )
