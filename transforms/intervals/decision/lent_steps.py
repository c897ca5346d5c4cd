"""The steps that a pool's data support for a borrowing group, given that group's own failures and adjustments."""

import numpy as np
import polars as pl

from metrospan.transforms.intervals.decision.revisions import is_about
from metrospan.transforms.intervals.fit.long_run import long_run_failure_share
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.ladder import ROUNDING, step_down, steps_up
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import share_limits
from metrospan.transforms.numerics.derivatives import Jet
from metrospan.transforms.policy import Policy

# Adjusted shares that differ by less than this are one renewal policy.
_SAME_RENEWAL = 0.01


def with_steps(offers: pl.DataFrame, fits: SelectedFits, policy: Policy) -> pl.DataFrame:
    """Add the longer and the shorter step that each offer would lead to, within the borrower's own limits."""
    offers = _with_proof(offers, policy)
    ageing = pl.Series(_ageing(offers, fits, policy), nan_to_null=True)
    offers = offers.with_columns(
        share_lower=pl.col("share_lower") ** (pl.col("excess") * ageing.fill_null(1)),
        is_trial_lent=pl.col("is_trial_lent") | ageing.is_null(),
        wanted_days=pl.coalesce(
            pl.when(pl.col("estimate_days_lent") < pl.col("current_days")).then("estimate_days_lent"),
            "recommended_days_lent",
        ),
        starting_days=pl.min_horizontal("recommended_days_lent", "current_days_lent"),
    )
    current, proven, wanted, max_days, barred = (
        offers[f"{name}_days"].to_numpy() for name in ("current", "proven", "wanted", "max", "barred")
    )
    steps = steps_up(current, np.fmin(max_days, proven * ROUNDING), policy.ladder_days, policy.max_factor)
    holds = (offers["share_lower"] >= offers["reliability_target"]).fill_null(False).to_numpy()
    longer = np.fmax.reduce(np.where(holds[:, None] & ~(steps >= barred[:, None]), steps, np.nan), axis=1)
    return offers.with_columns(
        longer_days=pl.Series(longer, nan_to_null=True),
        shorter_days=step_down(wanted, current, policy.ladder_days, policy.min_factor),
    )


def _with_proof(offers: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add the longest interval that the pool vouches for, and the lower limit of its share there.

    A trial is one step from the pool's own interval. From any other, only the spans at that interval count.
    """
    is_near = is_about(pl.col("current_days"), pl.col("current_days_lent"), policy.near_tolerance)
    is_longer = (pl.col("recommended_days_lent") > pl.col("current_days_lent")) & (is_near | ~pl.col("is_trial_lent"))
    near, failures, unknown = (
        offers[f"n_{name}_lent"].to_numpy() for name in ("near_spans", "near_failures", "unknown_states")
    )
    tried_lower = pl.Series(share_limits(near - failures, near + unknown)[0])
    return offers.with_columns(
        share_lower=pl.when(is_longer).then("recommended_share_lower_lent").otherwise(tried_lower),
        proven_days=pl.when(is_longer).then("recommended_days_lent").otherwise("current_days_lent"),
        is_trial_lent=is_longer & pl.col("is_trial_lent"),
    )


def _ageing(offers: pl.DataFrame, fits: SelectedFits, policy: Policy) -> Floats:
    """How many times more the borrower would fail for being adjusted less often; NaN without a fit that can tell."""
    own, pooled, days = (
        offers[name].cast(pl.Float64).to_numpy() for name in ("adjusted_share", "adjusted_share_lent", "proven_days")
    )
    at = np.flatnonzero((own < pooled - _SAME_RENEWAL) & ~np.isnan(days))
    lenders = offers["lender"].to_numpy()[at]

    def hazard(ages: Floats, positions: Integers) -> Jet:
        return Jet(fits.hazard(ages, lenders[positions]))

    as_own, as_pooled = (
        long_run_failure_share(hazard, days[at], adjusted[at], policy.service_life_days).value
        for adjusted in (own, pooled)
    )
    ratio = np.ones(offers.height)
    ratio[at] = np.where(fits.is_trusted[lenders], np.maximum(as_own / np.maximum(as_pooled, 1e-12), 1), np.nan)
    return ratio
