"""Applies the life methods to groups. Their figures stand beside the recommendation and never change it."""

import polars as pl

from metrospan.transforms.life.age_bands import age_bands
from metrospan.transforms.life.cheapest import cheapest_rows
from metrospan.transforms.life.group_lives import Lives, estimate_lives, unless_refuted, usage_rows
from metrospan.transforms.life.group_summary import count_status, either, per_span
from metrospan.transforms.life.periods import reject_rate_rows, yearly_change_rows
from metrospan.transforms.life.tables import fits_table, life_table
from metrospan.transforms.policy import Policy

_COSTS = ("verification_cost", "out_of_tolerance_cost_per_day")


def analyse_life(
    groups: pl.DataFrame, members: pl.DataFrame, spans: pl.DataFrame, changes: pl.DataFrame, policy: Policy
) -> dict[str, pl.DataFrame]:
    """The tables `life` and `life_fits`, keyed by `group`. docs/life.md describes them.

    `groups` has `reliability_target`, `max_days` and the two costs; `members` pairs each `group` with its cells.
    `spans` and `changes` are by `cell`. A method has no row for a group that lacks its input altogether.
    """
    groups = groups.select("group", pl.col("reliability_target", "max_days", *_COSTS).cast(pl.Float64))
    members = members.select("group", "cell").join(groups, on="group", how="semi")
    methods, fits = {}, pl.DataFrame()
    if (bands := age_bands(spans, members)).height:
        lives = estimate_lives(bands, groups, policy)
        methods = {
            "reject_rate": unless_refuted(reject_rate_rows(bands, groups, policy), lives),
            "censored": lives.censored,
            "constant_rate": lives.constant,
            "cheapest": cheapest_rows(_with_best_law(bands, lives, policy), policy),
        }
        fits = lives.fits
    if (metered := spans.filter(pl.col("hours_start").is_between(0, "hours_end"))).height:
        methods["usage_hours"] = usage_rows(metered, members, groups, policy)
    if changes.height:
        methods["yearly_change"] = yearly_change_rows(changes, members, groups, policy)
    return {"life": life_table(methods), "life_fits": fits_table(fits)}


def _with_best_law(bands: pl.DataFrame, lives: Lives, policy: Policy) -> pl.DataFrame:
    """The groups that have costs, each with its most likely law, or a constant rate where no shape can be fitted."""
    passing = 1 - pl.col("n_failures").sum() / pl.col("n_spans").sum()
    adjusting = bands.group_by("group").agg(adjusted_share=(per_span("renewed_pass") / passing).clip(0, 1))
    return (
        lives.censored.with_columns(
            law=pl.col("law").fill_null("exponential"),
            level=pl.col("level").fill_null((lives.constant["mean_life_days"] / lives.constant["mean_age"]).log()),
            form=pl.col("form").fill_null(0),
            status=either(count_status(policy), pl.when(status="no_maximum").then("status").otherwise(pl.lit("ok"))),
        )
        .drop("interval_days", "lower_days", "upper_days", "mean_life_days")
        .drop_nulls(_COSTS)
        .join(adjusting, on="group", maintain_order="left")
    )
