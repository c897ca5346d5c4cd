"""Each group's estimate and curve by the pooled model, and how far the data reach that stand behind them."""

import numpy as np
import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.constants import MOSTLY_OWN
from metrospan.transforms.intervals.fit.reach import Reach, state_interval
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.policy import Policy

_CURVE_MULTIPLES = np.array([0.1, *np.arange(1, 13) / 5])


def with_pools(groups: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """Add the `pool` that each group leans on, and the reach of the data in its class.

    That pool is the nearest all-regions group which holds the group, and more than twice its spans.
    """
    overall = groups.filter(pl.col("region").is_null(), pl.lit(policy.borrow)).select(
        "depth",
        pool="group",
        pool_level="level",
        pool_group="group_name",
        spans="n_spans",
        covered="covered_days",
        shortest="shortest_days",
    )
    is_larger = pl.col("spans") > 2 * pl.col("n_spans")
    pools = (
        hierarchy.nesting.join(overall, on="pool")
        .join(groups.select("group", "n_spans"), on="group")
        .sort("depth", "pool", descending=True)
        .group_by("group")
        .agg(
            pl.col("pool", "pool_level", "pool_group").filter(is_larger).first(),
            pl.col("covered").max(),
            pl.col("shortest").min(),
            pool_spans=pl.col("spans").filter(is_larger).first(),
            class_spans=pl.col("spans").max(),
        )
    )
    return (
        groups.join(pools, on="group", how="left", maintain_order="left")
        .with_columns(
            class_spans=pl.max_horizontal("class_spans", "n_spans"),
            reach_from_days=pl.min_horizontal("shortest", "shortest_days"),
            reach_to_days=pl.max_horizontal("covered", "covered_days"),
        )
        .drop("covered", "shortest")
    )


def with_estimates(groups: pl.DataFrame, fit: PooledFit, policy: Policy) -> pl.DataFrame:
    """Add the interval at which the long-run share meets the target, with its limits.

    Where even the lower limit lies far beyond the data, it is given as the greatest interval that is printed at all.
    `bearable_days` is the interval beyond which the group would be shortened. A group `is_leaning` on others if
    its own data are few. Many spans that are pooled with as many from like regions are not few.
    """
    reach = Reach(groups["reach_from_days"].to_numpy(), groups["reach_to_days"].to_numpy())
    floor, horizon = reach.search_range(policy)
    target, chances = groups["reliability_target"].to_numpy(), (0.5, TAIL_95, 1 - TAIL_95, 1 - policy.significance / 2)

    def intervals(at: Integers) -> Floats:
        return fit.posterior.intervals(
            fit.sample[at], fit.adjusted_share[at], target[at], (floor[at], horizon[at]), chances
        )

    days, lower, upper, bearable = fit.once_for_each(intervals, np.arange(groups.height), target, floor, horizon)
    status = np.where(np.isnan(horizon), "no_spans", "ok")
    stated = state_interval(days, np.minimum(lower, horizon), upper, status, reach, policy)
    is_small = groups["n_spans"].to_numpy() < policy.min_fit_spans
    columns = {
        "estimate_days": stated.days,
        "estimate_lower_days": stated.lower_days,
        "estimate_upper_days": stated.upper_days,
        "estimate_status": stated.status,
        "bearable_days": bearable,
        "horizon_days": horizon,
        "is_leaning": (fit.own_weight < MOSTLY_OWN) & ((fit.sample_weight < MOSTLY_OWN) | is_small),
        "own_weight": np.where(np.isnan(horizon), np.nan, fit.own_weight),
    }
    return groups.hstack(pl.DataFrame(columns, nan_to_null=True))


def curve_rows(decisions: pl.DataFrame, fit: PooledFit, policy: Policy) -> pl.DataFrame:
    """The rows of `results.curves`: the long-run share and its limits, at multiples of the current interval."""
    drawn = decisions.filter(pl.col("n_spans") >= policy.min_spans, pl.col("withheld_for").is_null())
    days = drawn["current_days"].to_numpy()[:, None] * _CURVE_MULTIPLES
    is_drawn = days <= drawn["horizon_days"].to_numpy()[:, None]
    groups, days = drawn["group"].to_numpy()[np.nonzero(is_drawn)[0]], days[is_drawn]

    def band(at: Integers) -> list[Floats]:
        shares = fit.shares(groups[at], days[at])
        return [shares.expected, shares.quantile(TAIL_95), shares.quantile(1 - TAIL_95)]

    figures = fit.once_for_each(band, groups, days)
    names = ("long_run_share", "long_run_share_lower", "long_run_share_upper")
    return pl.DataFrame({"group": groups, "interval_days": days, **dict(zip(names, figures, strict=True))})
