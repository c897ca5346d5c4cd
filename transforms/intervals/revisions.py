"""Changing a group's first decision, which rested on its own spans alone."""

import polars as pl

from metrospan.transforms.intervals.ladder import SAME_STEP


def decision_for(recommended: pl.Expr) -> pl.Expr:
    """`keep` also where there is no current interval to compare with."""
    current = pl.col("current_days")
    return (
        pl.when(recommended < current)
        .then(pl.lit("shorten"))
        .when(recommended > current)
        .then(pl.lit("lengthen"))
        .otherwise(pl.lit("keep"))
    )


def is_about(days: pl.Expr, other_days: pl.Expr, tolerance: float = SAME_STEP) -> pl.Expr:
    return (days / other_days - 1).abs() <= tolerance


def revise(recommendations: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Replace the columns of `changes` for its groups. It has a `recommended_days`, which the decision follows."""
    defaults = {"is_trial": pl.lit(False), "is_step_limited": pl.lit(False), "recommended_share_lower": pl.lit(None)}
    changes = changes.with_columns(**{name: value for name, value in defaults.items() if name not in changes.columns})
    changes = changes.cast({name: recommendations.schema[name] for name in changes.columns})
    revised = recommendations.update(changes, on="group", include_nulls=True)
    return revised.with_columns(decision=decision_for(pl.col("recommended_days")))
