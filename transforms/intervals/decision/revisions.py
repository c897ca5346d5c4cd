"""Changing a group's first decision, which rested on its own spans alone."""

import polars as pl

from metrospan.transforms.ladder import SAME_STEP


def with_decision(recommendations: pl.DataFrame) -> pl.DataFrame:
    """`keep` also where there is no current interval to compare with."""
    recommended, current = pl.col("recommended_days"), pl.col("current_days")
    return recommendations.with_columns(
        decision=pl.when(recommended < current)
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
    return with_decision(recommendations.update(changes, on="group", include_nulls=True))
