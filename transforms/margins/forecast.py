"""The decline of the margin, its forecast and the residual life (Efremov, 4.3.3, formulas 4-7 to 4-10)."""

import polars as pl
from scipy.special import fdtrc

from metrospan.transforms.margins.limits import headroom_of
from metrospan.transforms.margins.norms import least_sd
from metrospan.transforms.margins.sets import SLACK

LONGEST_LIFE = 2.0
_ALLOWANCE = 1.05
_LEAST_DECLINE = 0.01
_SPREAD_SIGNIFICANCE = 0.01
# Over less than these shares of the interval, a change is mostly noise.
_PREFERRED_ELAPSED, _LEAST_ELAPSED = 0.8, 0.25


def with_baselines(sets: pl.DataFrame) -> pl.DataFrame:
    """Add the bias and spread of each set's baseline, the earlier set that it is compared with, and `elapsed_days`.

    The baseline is the latest set of the same stretch that is most of an interval old, or else the stretch's start.
    """
    age, interval = pl.col("age_days"), pl.col("assigned_days")
    is_head = pl.col("stretch").ne_missing(pl.col("stretch").shift())
    # One rising key of stretch and age lets a single search serve all stretches.
    clock = pl.col("stretch").cast(pl.Int64) * 2**20 + age
    wanted = clock - (interval * _PREFERRED_ELAPSED).ceil().cast(pl.Int64).fill_null(1)
    found = pl.col("found")
    is_assumed = pl.col("is_start_assumed") & (found < pl.col("head"))
    baseline = pl.max_horizontal(found, "head")
    # The least spread follows today's limit, because that of an earlier, wider limit would hide the decline.
    earlier_sd = pl.max_horizontal(pl.col("known_sd").gather(baseline), least_sd()).replace(0, None)
    return (
        sets.with_columns(
            found=clock.search_sorted(wanted, side="right").cast(pl.Int64) - 1,
            head=pl.when(is_head).then(pl.int_range(pl.len())).forward_fill(),
        )
        .with_columns(
            elapsed_days=pl.when(is_assumed).then(age).otherwise(age - age.gather(baseline)).replace(0, None),
            previous_bias=pl.when(is_assumed).then("centre").otherwise(pl.col("bias").gather(baseline)),
            previous_sd=pl.when(is_assumed).then("sd").otherwise(earlier_sd),
            previous_n=pl.col("n_readings").gather(baseline),
            is_baseline_assumed=is_assumed,
        )
        .drop("found", "head")
        .pipe(without_chance_growth)
    )


def without_chance_growth(sets: pl.DataFrame) -> pl.DataFrame:
    """Raise `previous_sd` to `sd` unless an F test shows that the spread has grown.

    The spread of five readings often doubles by chance. That halves the margin, and the printed speed would then
    send a sound instrument to repair.
    """
    freedoms = (sets[name].to_numpy() - 1.0 for name in ("n_readings", "previous_n"))
    p_value = pl.Series(fdtrc(*freedoms, (sets["sd"] / sets["previous_sd"]).to_numpy() ** 2), nan_to_null=True)
    previous = pl.when(p_value < _SPREAD_SIGNIFICANCE).then("previous_sd")
    return sets.with_columns(previous_sd=previous.otherwise(pl.max_horizontal("sd", "previous_sd")))


def with_forecasts(sets: pl.DataFrame) -> pl.DataFrame:
    """Add the margin's speed of decline, its forecast one interval later, the residual life and a `status`.

    A set as left takes the speed of the set as found that precedes it. The book's speed compares only the size of the
    bias, and so misses a drift towards the opposite limit; here such a drift counts with its own speed.
    """
    limit, sd, margin, interval = pl.col("limit"), pl.col("sd"), pl.col("margin_z"), pl.col("assigned_days")
    offset, previous = (pl.col(name) - pl.col("centre") for name in ("bias", "previous_bias"))
    change = pl.col("bias") - pl.col("previous_bias")
    previous_margin = headroom_of(pl.col("previous_bias")) / pl.col("previous_sd")
    least = _LEAST_DECLINE * pl.max_horizontal(previous_margin, "z_lower")
    printed = pl.when(previous_margin - margin > SLACK).then(previous_margin - margin).otherwise(least)
    crossing = pl.when(change * previous < 0, pl.col("side") == 0).then(change.abs() / sd).otherwise(0.0)
    is_measurable = pl.col("elapsed_days") >= _LEAST_ELAPSED * interval
    is_left = pl.col("stage") == "as_left"
    follows_found = is_left & ~pl.col("is_first") & (pl.col("day") == pl.col("day").shift())
    speed = pl.col("speed_per_day")
    # An error that is still moving towards the centre has the whole distance to the opposite limit left.
    is_returning = (crossing > printed) & (offset * previous > 0) & ~is_left
    headroom = pl.when(is_returning & (margin >= pl.col("z_lower"))).then((limit + offset.abs()) / sd)
    return (
        sets.with_columns(
            speed_per_day=pl.when(is_measurable & margin.is_not_null()).then(
                pl.max_horizontal(printed, crossing) / pl.col("elapsed_days")
            ),
            headroom=headroom.otherwise(margin),
            change=pl.when(pl.col("elapsed_days").is_not_null()).then(change),
            status=pl.when(limit.is_null())
            .then("limit_rule")
            .when(is_left & ~follows_found)
            .then(pl.lit("no_as_found"))
            .when(pl.col("elapsed_days").is_null())
            .then(pl.lit("first_readings"))
            .when(interval.is_null())
            .then(pl.lit("no_interval"))
            .when(~is_measurable)
            .then(pl.lit("too_soon"))
            .when("is_baseline_assumed")
            .then(pl.lit("assumed_start"))
            .otherwise(pl.lit("ok")),
        )
        .with_columns(
            pl.when(follows_found & margin.is_not_null()).then(pl.col(name).shift()).otherwise(name).alias(name)
            for name in ("speed_per_day", "status")
        )
        .with_columns(
            forecast_z=pl.when(speed.is_not_null()).then(
                pl.min_horizontal(margin, pl.col("headroom") - speed * interval)
            ),
            residual_life=_residual_life(pl.col("headroom")),
            adjusted_life=_residual_life(limit / sd),
        )
    )


def _residual_life(margin: pl.Expr) -> pl.Expr:
    life = _ALLOWANCE * (margin - pl.col("z_lower")) / pl.col("speed_per_day")
    return pl.when(life.is_not_null()).then(life.clip(0, LONGEST_LIFE * pl.col("assigned_days")))
