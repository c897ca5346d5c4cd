"""Each unit's score on each similarity index (RSE-STD-2828, annexes C and D)."""

from collections.abc import Sequence

import polars as pl

from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.sampling.bands import band_scores
from metrospan.transforms.sampling.design import Index

# Table C.1: the lowest score of each grade.
_GRADES = {"excellent": 80, "good": 60, "fair": 30, "poor": 0}
_SCORING = ("round", "unit")
_KEY = (*_SCORING, "index")


def grade_table(scores: pl.DataFrame, weights: pl.DataFrame) -> pl.DataFrame:
    """D.2, formulas D.2 to D.8: the zigzag distribution of the experts' scores in each grade, and the grade's weight.

    A grade that nobody chose has no row and counts as 0. Where all agree, the zigzag is taken as symmetric.
    """
    score, spread = pl.col("score"), pl.col("highest") - pl.col("lowest")
    grade = pl.coalesce(pl.when(score >= lowest).then(pl.lit(name)) for name, lowest in _GRADES.items())
    weighted = pl.col("weight") * pl.col("expected")
    grades = (
        scores.filter(pl.col("expert").is_not_null())
        .join(weights.select("index", "weight").drop_nulls(), on="index")
        .group_by(*_KEY, "weight", grade=grade)
        .agg(n_experts=pl.len(), lowest=score.min(), mean=score.sort().mean(), highest=score.max())
        .sort(*_KEY, "lowest")
        .with_columns(peak=pl.when(spread > 0).then((pl.col("mean") - pl.col("lowest")) / spread).otherwise(0.5))
        .with_columns(expected=(2 * pl.col("peak") + 1) / 4)
    )
    # An index that is not scored anew still counts in the unit's grade weights, as it was scored last.
    shares = (
        grades.select(_SCORING)
        .unique()
        .join(grades.rename({"round": "scored_in"}), on="unit")
        .filter(pl.col("scored_in") <= pl.col("round"))
        .filter(pl.col("scored_in") == pl.col("scored_in").max().over(_KEY))
        .group_by(*_SCORING, "grade")
        .agg(share=steady_sum(weighted))
        .select(*_SCORING, "grade", grade_weight=pl.col("share") / steady_sum(pl.col("share")).over(_SCORING))
    )
    return grades.join(shares, on=[*_SCORING, "grade"], maintain_order="left").drop("weight")


def score_table(
    scores: pl.DataFrame, grades: pl.DataFrame, conditions: pl.DataFrame, indices: Sequence[Index]
) -> pl.DataFrame:
    """One row for each round, unit and index that was scored in it: formulas D.1 and D.9, or table A.1."""
    votes = pl.col("n_experts") * pl.col("grade_weight")
    graded = grades.group_by(_KEY).agg(
        pl.col("n_experts").sum(), score=steady_sum(votes * pl.col("mean")) / votes.sum(), source=pl.lit("graded")
    )
    averaged = (
        scores.filter(pl.col("expert").is_not_null())
        .join(graded, on=_KEY, how="anti")
        .group_by(_KEY)
        .agg(pl.col("score").sort().mean(), n_experts=pl.len(), source=pl.lit("mean"))
    )
    given = scores.filter(pl.col("expert").is_null()).select(*_KEY, "score", source=pl.lit("given"))
    measured = conditions.select(*_KEY, condition="value", source=pl.lit("measured"))
    banded = [
        rows.with_columns(score=band_scores(rows["condition"].to_numpy(), index.bands))
        for index in indices
        if index.bands
        for rows in [measured.filter(index=index.name)]
    ]
    return pl.concat([given, averaged, graded, measured.clear(), *banded], how="diagonal").sort(_KEY)
