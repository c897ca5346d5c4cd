"""The input tables that a new campaign starts with, derived from the verifications of a group's instruments."""

from dataclasses import dataclass

import polars as pl

from metrospan.transforms.ladder import DAYS_PER_YEAR

# A test point is a parameter if this share of the instruments with readings have it.
_COMMON_SHARE = 0.5


@dataclass(frozen=True)
class Start:
    """A new campaign's tables. `limits` has each `parameter` with its limits and unit, if the group has readings."""

    limits: pl.DataFrame
    conditions: pl.DataFrame
    scores: pl.DataFrame
    tests: pl.DataFrame
    left_out: pl.DataFrame


def starting_tables(members: pl.DataFrame, baselines: pl.DataFrame, service_life_years: float) -> Start:
    """Derive the tables. `members` and `baselines` are the rows of the sampling queries of those names."""
    sound = members.filter(pl.col("left_out").is_null())
    baselines = baselines.join(sound.select("instrument_id", "unit"), on="instrument_id").drop_nulls("limit")
    norm = ["parameter", "limit", "lower_limit", "upper_limit", "measured_in"]
    baselines = baselines.with_columns(pl.col(norm[1:4]).round_sig_figs(9))
    limits = (
        baselines.group_by(norm)
        .len()
        .filter(pl.col("len").sum().over("parameter") >= _COMMON_SHARE * baselines["unit"].n_unique())
        .sort("parameter", -pl.col("len").cast(pl.Int64), *norm[1:])
        .filter(pl.col("parameter").is_first_distinct())
        .drop("len")
    )
    baselines = baselines.join(limits, on="parameter", how="semi")
    odd = baselines.join(limits, on=norm, how="anti", nulls_equal=True)["unit"].implode()
    members = members.with_columns(
        pl.col("left_out").fill_null(pl.when(pl.col("unit").is_in(odd)).then(pl.lit("has another limit than most")))
    )
    taken = members.filter(pl.col("left_out").is_null())
    current = baselines.filter(~pl.col("unit").is_in(odd), ~pl.col("is_outdated"))
    service = taken.select(
        "unit",
        service_ratio=(pl.col("service_days") / (service_life_years * DAYS_PER_YEAR)).clip(0, 1).round(4),
        repairs="n_repairs",
    )
    tests = current.select(
        pl.lit(0).alias("round"),
        "unit",
        date="verified_on",
        parameter="parameter",
        value=pl.col("bias").round_sig_figs(12),
    )
    left_out = members.drop_nulls("left_out").select("unit", reason="left_out")
    return Start(limits, service, _scores(taken, limits, baselines), tests.sort("unit", "parameter"), left_out)


def _scores(units: pl.DataFrame, limits: pl.DataFrame, baselines: pl.DataFrame) -> pl.DataFrame:
    """Score the error, and its drift in a year, from 0 at the lower limit to 100 at the upper.

    An unknown value gets the median.
    """
    known = baselines.select(
        "unit",
        "parameter",
        error=pl.when(~pl.col("is_outdated")).then(pl.col("bias") - pl.col("centre")),
        drift=pl.col("drift_per_day") * DAYS_PER_YEAR,
    )
    share = pl.col("value") / pl.col("limit")
    return (
        units.select("unit")
        .join(limits, how="cross")
        .join(known, on=["unit", "parameter"], how="left")
        .unpivot(["error", "drift"], index=["unit", "parameter", "limit"])
        .with_columns(index=pl.format("{} ({})", "variable", "parameter"))
        .select("unit", "index", score=(50 + 50 * share.fill_null(share.median().over("index"))).clip(0, 100).round(2))
        .drop_nulls()
        .sort("unit", "index")
    )
