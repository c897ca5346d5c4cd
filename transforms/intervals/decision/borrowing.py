"""Borrowed intervals (JJF 1139 draft, 5.2 and E.1): a group that its own data leave undecided follows a pool.

The pool is the nearest one above it, without the parts that the homogeneity test split off, and it is
judged at the borrower's target.
"""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from metrospan.transforms.hierarchy import GROUP_KEY, Hierarchy
from metrospan.transforms.intervals.decision.lent_steps import with_steps
from metrospan.transforms.intervals.decision.lost_rows import WITHHELD
from metrospan.transforms.intervals.decision.revisions import is_about, revise
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.ladder import ROUNDING
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Tables

# A gamma prior of this shape: parts that passed the homogeneity test may still differ by almost a half.
_PRIOR_FAILURES = 5
_UNDECIDED = ("no_spans", "too_few_spans", "interval_untried", "on_target", "step_unproven", "unknown_states_bar_step")
_CONFIRMING = ("on_target", "step_unproven", "no_longer_step", "unknown_states_bar_step", "trial", "above_target")
_SHORTENING = ("below_target", "far_below_target")
_WARNING = ("unknown_states_miss_target", "wear_out_ahead", "recent_failures", *WITHHELD)
_LENT = (
    *("group", "n_spans", "n_near_spans", "n_near_failures", "n_unknown_states", "has_fit"),
    *("adjusted_share", "current_days", "estimate_days", "estimate_upper_days", "recommended_days"),
    *("recommended_share_lower", "is_trial", "reason_code"),
)
# From groups and their members, their `recommendations` and `chosen` fits.
Decide = Callable[[pl.DataFrame, pl.DataFrame], Tables]


@dataclass(frozen=True)
class Loans:
    """`offers` has a row for each group and each pool that it may follow, nearest first.

    A column that ends in `_lent` is from the decision on that pool; `lender` is the number of its fit.
    `chosen` has the fits of the pools that were decided anew, whose numbers follow those of the groups.
    """

    offers: pl.DataFrame
    chosen: list[pl.DataFrame]


def find_loans(
    decide: Decide,
    hierarchy: Hierarchy,
    recommendations: pl.DataFrame,
    cell_counts: pl.DataFrame,
    unlike: pl.DataFrame,
    policy: Policy,
) -> Loans:
    """`unlike` pairs each pool with the cells that are split off from it."""
    own = recommendations.join(hierarchy.groups.select("group", *GROUP_KEY, "depth"), on="group")
    split_off = unlike.rename({"group": "pool"})
    barred = hierarchy.members.join(split_off, on="cell").select("group", "pool").unique()
    candidates = (
        hierarchy.nesting.join(own.filter(~pl.col("has_fit") | pl.col("reason_code").is_in(_UNDECIDED)), on="group")
        .join(own, left_on="pool", right_on="group", suffix="_pool")
        # With a fit of its own, a group pools only with itself in other regions.
        .filter(~pl.col("has_fit") | (pl.col("depth") == pl.col("depth_pool")))
        .join(barred.with_columns(is_barred=True), on=["group", "pool"], how="left")
        .sort("group", -pl.col("depth_pool"), pl.col("region_pool").is_null())
        .filter(
            pl.col("is_barred").is_not_null().cum_sum().over("group") == 0,
            pl.col("has_fit_pool").cum_sum().over("group") == pl.col("has_fit_pool"),
            pl.lit(policy.borrow),
        )
    )
    lenders, decided, chosen = _decide_for_pools(decide, hierarchy, candidates, split_off)
    lent = pl.concat([recommendations.select(decided.columns), decided]).select(pl.all().name.suffix("_lent"))
    offers = (
        candidates.join(lenders, on=["pool", "reliability_target"], how="left", maintain_order="left")
        .with_columns(lender=pl.coalesce("lender", "pool"))
        .join(lent, left_on="lender", right_on="group_lent", maintain_order="left")
        .filter(pl.col("n_spans_lent") > pl.col("n_spans"))
    )
    return Loans(_with_excess(offers, hierarchy, cell_counts, split_off), chosen)


def borrow(recommendations: pl.DataFrame, loans: Loans, fits: SelectedFits, policy: Policy) -> pl.DataFrame:
    """Revise each undecided group that a pool can decide for."""
    offers = loans.offers.filter(pl.col("reason_code").is_in(_UNDECIDED))
    current, lent_current, lent_reason = pl.col("current_days"), pl.col("current_days_lent"), pl.col("reason_code_lent")
    is_near = is_about(current, lent_current, policy.near_tolerance)
    lacks_data = (pl.col("n_spans") < policy.min_fit_spans) | (pl.col("reason_code") == "interval_untried")
    is_against = (lent_reason.is_in(_SHORTENING) & (is_near | (current > lent_current))) | (
        current > pl.col("estimate_upper_days_lent")
    )
    is_confirming = lent_reason.is_in(_CONFIRMING)
    least_share = pl.min_horizontal("observed_share", "reliability_target")
    is_in_doubt = (pl.col("cautious_share") < least_share).fill_null(False)
    outcome = (
        pl.when(lent_reason.is_in(_WARNING))
        .then(pl.lit("none"))
        .when(current.is_null() & (is_confirming | lent_reason.is_in(_SHORTENING)))
        .then(pl.lit("borrowed_start"))
        .when(is_against)
        .then(pl.when(lacks_data).then(pl.lit("borrowed_shorter")).otherwise(pl.lit("none")))
        .when(is_confirming & pl.col("longer_days").is_not_null())
        .then(pl.lit("borrowed_longer"))
        .when(is_confirming & lacks_data & ~is_in_doubt & (is_near | (current < lent_current)))
        .then(pl.lit("borrowed_keep"))
    )
    chosen = (
        with_steps(offers, fits, policy)
        .with_columns(outcome=outcome)
        .drop_nulls("outcome")
        # The nearest pool that moves the interval speaks, unless a nearer one warns. Failing that, one that keeps it.
        .filter((pl.col("outcome") == "none").cum_sum().over("group") == 0)
        .sort(pl.col("outcome") == "borrowed_keep", maintain_order=True)
        .unique("group", keep="first")
    )
    is_longer, is_shorter = (pl.col("outcome") == name for name in ("borrowed_longer", "borrowed_shorter"))
    days = pl.when(is_longer).then("longer_days").when(is_shorter).then("shorter_days")
    changes = chosen.select(
        "group",
        recommended_days=days.otherwise(pl.coalesce(current, pl.min_horizontal("starting_days", "max_days"))),
        recommended_share_lower=pl.when(is_longer).then("share_lower"),
        # What other models do is no proof for this one.
        is_trial=is_longer & (pl.col("is_trial_lent") | (pl.col("depth") != pl.col("depth_pool"))),
        is_step_limited=is_shorter & (pl.col("shorter_days") > pl.col("wanted_days") * ROUNDING),
        method=pl.lit("borrowed"),
        reason_code="outcome",
        borrowed_region="region_pool",
        borrowed_level="level_pool",
        borrowed_group="group_name_pool",
        borrowed_spans="n_spans_lent",
    )
    return revise(recommendations, changes)


def borrowed_rows(loans: Loans) -> pl.DataFrame:
    """For `results.intervals`: the interval of the nearest pool that has a say."""
    has_say = pl.col("reason_code_lent").is_in([*_CONFIRMING, *_SHORTENING])
    return (
        loans.offers.filter(has_say)
        .unique("group", keep="first", maintain_order=True)
        .select(
            "group",
            method=pl.lit("borrowed"),
            interval_days="recommended_days_lent",
            status=pl.lit("ok"),
            basis=pl.concat_str("region_pool", "group_name_pool", separator=" · ", ignore_nulls=True),
        )
    )


def _decide_for_pools(
    decide: Decide, hierarchy: Hierarchy, candidates: pl.DataFrame, split_off: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, list[pl.DataFrame]]:
    """Decide again for each pool that lost parts, or that lends to a group with another target."""
    is_changed = pl.col("pool").is_in(split_off["pool"].implode()) | (
        pl.col("reliability_target") != pl.col("reliability_target_pool")
    )
    lenders = candidates.filter(is_changed).select("pool", "reliability_target").unique().sort(pl.all())
    lenders = lenders.with_row_index("lender", offset=hierarchy.groups.height)
    if lenders.is_empty():
        return lenders, candidates.select(_LENT).clear(), []
    groups = hierarchy.groups[lenders["pool"]].with_columns(lenders["reliability_target"], group=lenders["lender"])
    members = (
        lenders.join(hierarchy.members, left_on="pool", right_on="group")
        .join(split_off, on=["pool", "cell"], how="anti")
        .select("cell", group="lender")
    )
    tables = decide(groups, members)
    return lenders, tables["recommendations"].select(_LENT), [tables["chosen"]]


def _with_excess(
    offers: pl.DataFrame, hierarchy: Hierarchy, cell_counts: pl.DataFrame, split_off: pl.DataFrame
) -> pl.DataFrame:
    """Add `excess`: the group's failures and unknown states over its due share of the pool's, and at least 1."""
    pooled = cell_counts.rename({"group": "pool"}).join(split_off, on=["pool", "cell"], how="anti")
    rate = pl.col("n_failures").sum().over("pool") / steady_sum(pl.col("modelled")).over("pool")
    due = (
        offers.select("group", "pool")
        .join(hierarchy.members, on="group")
        .join(pooled.with_columns(due=(pl.col("modelled") * rate).fill_nan(0)), on=["pool", "cell"])
        .group_by("group", "pool")
        .agg(steady_sum(pl.col("due")))
    )

    due_unknown = pl.col("n_unknown_states_pool") * pl.col("n_spans") / pl.col("n_spans_pool")
    seen, expected = pl.col("n_failures") + pl.col("n_unknown_states"), pl.col("due").fill_null(0) + due_unknown
    excess = (seen + _PRIOR_FAILURES) / (expected + _PRIOR_FAILURES)
    return offers.join(due, on=["group", "pool"], how="left", maintain_order="left").with_columns(
        excess=excess.clip(lower_bound=1)
    )
