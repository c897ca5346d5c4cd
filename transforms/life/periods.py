"""The methods `reject_rate` and `yearly_change`, which judge a group by the share that fails in its usual period."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from metrospan.transforms.life.age_bands import TOTALS, ranked_value, tally
from metrospan.transforms.life.group_summary import count_status, either, per_span
from metrospan.transforms.life.reach import Reach
from metrospan.transforms.life.reject_rates import RAYLEIGH_SHAPE, weibull_life, weibull_life_limits
from metrospan.transforms.numerics.arrays import Labels
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.policy import Policy

_ROUNDING = 1e-9


def judge_changes(count: ArrayLike, n_over: ArrayLike, target: ArrayLike, least: int = 1) -> Labels:
    """The status of a period in which `n_over` of `count` changes were over the limit (JJG 1024-91, 4.1.5).

    It can be "ok" only with so many changes that the target allows at least one of them to be over the limit.
    """
    allowed = np.multiply(count, np.subtract(1, target)) + _ROUNDING
    is_missed, is_few = np.greater(n_over, allowed), np.less(count, least)
    return np.select([is_few, is_missed, allowed < 1], ["too_few_changes", "target_missed", "too_few_changes"], "ok")


def reject_rate_rows(bands: pl.DataFrame, groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """MO-3 with one point (Efremov, 5.3.2): the spans that start at a renewal and are of the usual length."""
    usual = _usual_period(bands.filter("is_fresh"), groups, policy)
    period, count, rejected, target = (
        usual[name].to_numpy() for name in ("period_days", "n_spans", "n_failures", "reliability_target")
    )
    reach = Reach(period, period, policy)
    life = weibull_life(period, rejected / count, target, RAYLEIGH_SHAPE)
    lower, upper = weibull_life_limits(period, rejected, count, target, RAYLEIGH_SHAPE, TAIL_95)
    return usual.with_columns(
        law=pl.lit("rayleigh"),
        interval_days=reach.stated(life),
        lower_days=reach.stated(lower),
        upper_days=reach.stated(upper),
        status=either(count_status(policy), pl.Series(reach.status(life), dtype=pl.String)),
    )


def yearly_change_rows(
    changes: pl.DataFrame, members: pl.DataFrame, groups: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """JJG 1024-91, 4.1.5, for the usual time between two visits. A visit's worst point decides."""
    share = pl.col("change_share")
    visits = (
        changes.filter(share.is_not_nan(), pl.col("elapsed_days") > 0)
        .group_by("cell", "instrument", "day")
        # Where a point was skipped at the last visit, the shortest time is the one that all points have had.
        .agg(days=pl.col("elapsed_days").min(), in_tolerance=share.max() <= 1 + _ROUNDING)
    )
    usual = _usual_period(tally(visits, members, [pl.col("days")]), groups, policy)
    count, n_over, target = (usual[name].to_numpy() for name in ("n_spans", "n_failures", "reliability_target"))
    status = pl.Series(judge_changes(count, n_over, target, policy.min_spans), dtype=pl.String)
    return usual.with_columns(interval_days="period_days", status=status)


def _usual_period(bands: pl.DataFrame, groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """For each group, the spans whose length is near the median: their mean length and their counts."""
    medians = bands.select(pl.col("group").unique().sort(), median=ranked_value(bands, "days", pl.col("total") / 2))
    return (
        bands.join(medians, on="group")
        .filter((pl.col("days") / pl.col("median") - 1).abs() <= policy.near_tolerance)
        .group_by("group")
        .agg(*TOTALS, period_days=per_span("days"))
        .with_columns(observed_share=1 - pl.col("n_failures") / pl.col("n_spans"))
        .join(groups, on="group")
    )
