"""The pooling check and the drift trend of every group, at each test point."""

import math

import polars as pl

from metrospan.transforms.hierarchy import CELL_KEY, GROUP_KEY, LEVEL_COLUMNS, POOLING_LEVELS
from metrospan.transforms.margins.forecast import LONGEST_LIFE
from metrospan.transforms.margins.norms import least_sd
from metrospan.transforms.margins.pooling import check_pooling, first_set_sums
from metrospan.transforms.margins.trend import fit_trends
from metrospan.transforms.margins.trend_sums import series_sums
from metrospan.transforms.numerics.sums import sum_in_order
from metrospan.transforms.policy import Policy

_POINT_KEY = ("point", "unit", "has_limit", "side")
_SCALED = ("intercept", "slope_per_day", "sd", "slope_sd_per_day")
_P_VALUES = ("biases_p_value", "spreads_p_value", "slopes_p_value")
_LAST_STATE = ("day", "assigned_days", "is_put_right", "is_renewed_since", "residual_life", "residual_life_days")
_ONE_IN = 10


def drift_trends(sets: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """The rows of `results.drift_trends`.

    Errors are pooled as multiples of each instrument's latest limit, and counted from that limit's centre. An
    instrument counts in the region where it was measured last.
    """
    series = (
        sets.group_by("series", maintain_order=True)
        .agg(
            pl.col(*CELL_KEY, "serial_group", "point", "unit", "z_lower", "z_upper", "k", *_LAST_STATE).last(),
            pl.col("centre", "side").filter(pl.col("limit").is_not_null()).last().fill_null(0),
            scale=pl.col("limit").drop_nulls().last(),
        )
        .with_columns(has_limit=pl.col("scale").is_not_null(), scale=pl.col("scale").fill_null(1.0))
        .with_columns(peers=pl.col("series").first().over(*CELL_KEY[1:], *_POINT_KEY))
        .with_columns(least_share=least_sd(pl.lit(1.0)), life=pl.concat_list(_unadjusted_life()))
    )
    own = series.select("scale", "peers", "centre")[sets["series"]]
    scaled = sets.with_columns(own["scale"], own["peers"], bias=pl.col("bias") - own["centre"])
    sums = series_sums(scaled).join(first_set_sums(scaled.filter("is_first")), on="series", how="left")
    added = [name for name in sums.columns if name != "series"]
    rows = series.join(sums, on="series", maintain_order="left").with_columns(pl.col(added).fill_null(0))

    def add_up(parts: pl.DataFrame, *keys: pl.Expr | str) -> pl.DataFrame:
        grouped = parts.group_by(*keys, *_POINT_KEY, maintain_order=True)
        return grouped.agg(
            sum_in_order(pl.col(*added, "scale", "centre")),
            pl.col("z_lower", "least_share").max(),
            pl.col("life").explode(),
        )

    everywhere = pl.lit(None, pl.String).alias("region")
    cells = add_up(rows, *CELL_KEY)
    pools = pl.concat(
        add_up(cells.drop_nulls(name).with_columns(region, level=pl.lit(level), group_name=name), *GROUP_KEY)
        for level in POOLING_LEVELS
        for name in [LEVEL_COLUMNS[level]]
        for region in (pl.col("region"), everywhere)
    )
    serials = _trends(rows.with_columns(level=pl.lit("serial"), group_name="serial_group"), policy)
    return pl.concat([_trends(pools, policy), serials, serials.with_columns(everywhere)])


def _unadjusted_life() -> pl.Expr:
    """Each series' residual life after its last visit. It is infinite after an adjustment: the trend covers those."""
    longest = LONGEST_LIFE * pl.col("assigned_days")
    # A life at its cap is only known to be long.
    is_short = ~pl.col("is_put_right") & ~pl.col("is_renewed_since") & (pl.col("residual_life") < longest)
    # An instrument that is long overdue says nothing about today's fleet.
    is_recent = pl.col("day").max().over("peers") - pl.col("day") <= longest
    return pl.when(is_recent).then(pl.when(is_short).then("residual_life_days").otherwise(math.inf))


def _trends(sums: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    significance, limit = policy.homogeneity_significance, pl.col("scale") / pl.col("n_instruments")
    centre = pl.col("centre") / pl.col("n_instruments")
    fitted = fit_trends(sums, policy.reach_factor, policy.extrapolation_limit)
    counts = ("n_instruments", "n_visits", "n_readings", "n_assumed_starts")
    lives = pl.col("life").list.drop_nulls().list.sort()
    rank = ((lives.list.len().cast(pl.Int64) - 1) // _ONE_IN).clip(lower_bound=0)
    life = lives.list.get(rank, null_on_oob=True).replace(math.inf, None).cast(pl.Int32)
    days = pl.when(pl.col("status") == "margin_not_met").then(0).otherwise("interval_days")
    return (
        sums.select(*GROUP_KEY, *_POINT_KEY, *counts, "z_lower", "scale", "centre", unadjusted_life_days=life)
        .hstack(fitted.hstack(check_pooling(sums)))
        .with_columns(
            pl.col(_SCALED) * limit,
            limit=pl.when("has_limit").then(limit),
            is_poolable=pl.min_horizontal(_P_VALUES) >= significance,
            is_worst_point=(days == days.min().over(GROUP_KEY)).fill_null(False),
        )
        .with_columns(
            intercept=pl.col("intercept") + centre,
            lower_limit=pl.when(pl.col("side") <= 0).then(centre - pl.col("limit")),
            upper_limit=pl.when(pl.col("side") >= 0).then(centre + pl.col("limit")),
        )
        .drop("scale", "centre", "has_limit", "side")
    )
