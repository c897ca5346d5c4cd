"""From estimates to one decision per group. docs/methods.md states the rules in words."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.intervals.decision.lengthening import (
    barred_days,
    cautious_support,
    open_options,
    supported_step,
)
from metrospan.transforms.intervals.decision.revisions import with_decision
from metrospan.transforms.intervals.fit.span_counts import Lengths
from metrospan.transforms.intervals.methods.a3 import exponential_factor
from metrospan.transforms.intervals.methods.estimates import Estimates
from metrospan.transforms.ladder import ROUNDING, step_down, steps_up
from metrospan.transforms.numerics.arrays import Flags, Floats
from metrospan.transforms.numerics.binomial import observed_share, share_limits
from metrospan.transforms.policy import Policy

DECISIONS = ("shorten", "lengthen", "keep")
# A median span of 371 days does not breach a maximum of 12 months.
_MAXIMUM_SLACK = 1.02


@dataclass(frozen=True)
class Batch:
    """Groups to decide on.

    `unknown_states` are shaped like failed spans: each may have been a failure that the log does not show.
    """

    spans: pl.DataFrame
    unknown_states: pl.DataFrame
    current_days: Floats
    max_days: Floats


@dataclass(frozen=True)
class _Verdict:
    """The evidence on the current interval, and the shorter one that it asks for."""

    has_test: Flags
    is_too_long: Flags
    is_above_target: Flags
    is_wearing: Flags
    is_by_fit: Flags
    wanted_days: Floats


def recommend(batch: Batch, estimates: Estimates, policy: Policy) -> pl.DataFrame:
    """One row per group, in the batch's order."""
    target, current = policy.reliability_target, batch.current_days
    modelled, long_run = estimates.modelled, estimates.long_run
    summary, counts = modelled.summary, modelled.summary.counts
    verdict = _judge_current(batch, estimates, policy)

    steps = steps_up(current, batch.max_days, policy.ladder_days, policy.max_factor)
    options = open_options(modelled, current, np.where(verdict.is_too_long[:, None], np.nan, steps), policy)
    reach = options.reach_days
    recent = Lengths.of(batch.spans.filter("is_recent"), len(current))
    recorded = supported_step(modelled, recent, options, policy)
    cautious = cautious_support(batch.spans, batch.unknown_states, recent, recorded, options, policy)
    longer = np.minimum(recorded.days, cautious.days)

    repairs, unread, excluded = (
        np.bincount(batch.unknown_states.filter(cause=cause)["group"].to_numpy(), minlength=len(current))
        for cause in ("repair", "unread_result", "excluded_failure")
    )
    unknown = repairs + unread + excluded
    share = observed_share(counts.passes, counts.trials)
    cautious_share = observed_share(counts.passes, counts.trials + unknown)
    cautious_upper = np.where(unknown > 0, share_limits(counts.passes, counts.trials + unknown)[1], np.nan)

    shorter = step_down(verdict.wanted_days, current, policy.ladder_days, policy.min_factor)
    proposed = np.select([verdict.is_too_long, ~np.isnan(longer)], [shorter, longer], current)
    is_over_maximum = proposed > batch.max_days * _MAXIMUM_SLACK
    recommended = np.where(is_over_maximum, batch.max_days, proposed)
    is_trial = (recommended > current) & (recommended > reach)
    is_step_limited = verdict.is_too_long & (recommended > verdict.wanted_days * ROUNDING)

    reasons = {
        "over_maximum": is_over_maximum,
        "no_spans": counts.trials == 0,
        "far_below_target": is_step_limited,
        "below_target": verdict.is_too_long,
        "trial": is_trial,
        "above_target": ~np.isnan(longer),
        "too_few_spans": counts.trials < policy.min_spans,
        "unknown_states_miss_target": (cautious_share < target) & ((share >= target) | (cautious_upper < target)),
        "unknown_states_bar_step": ~np.isnan(recorded.days),
        "recent_failures": recorded.is_barred_by_latest_year,
        "wear_out_ahead": verdict.is_wearing,
        "interval_untried": ~verdict.has_test & ~(modelled.is_trusted & (current <= reach)),
        "no_longer_step": verdict.is_above_target & np.isnan(steps[:, 0]),
        "step_unproven": verdict.is_above_target,
        "on_target": counts.trials >= policy.min_fit_spans,
    }
    share_lower, share_upper = share_limits(counts.passes, counts.trials)
    has_spans = counts.trials > 0
    is_by_fit = np.where(verdict.is_too_long, verdict.is_by_fit, modelled.is_usable)
    is_by_test = verdict.is_too_long | verdict.has_test | ~np.isnan(longer)
    rows = pl.DataFrame(
        {
            "n_spans": counts.trials,
            "n_failures": counts.failures,
            "n_unknown_repairs": repairs,
            "n_unread_results": unread,
            "n_excluded_failures": excluded,
            "n_unknown_states": unknown,
            "observed_share": share,
            "observed_share_lower": np.where(has_spans, share_lower, np.nan),
            "observed_share_upper": np.where(has_spans, share_upper, np.nan),
            "cautious_share": np.where(has_spans, cautious_share, np.nan),
            "barred_days": barred_days(modelled.lengths, recent, current, steps, cautious_share, unknown > 0, policy),
            "has_fit": modelled.is_usable,
            "n_near_spans": estimates.a3.near.trials,
            "n_near_failures": estimates.a3.near.failures,
            "adjusted_share": np.where(counts.passes > 0, summary.adjusted_share, np.nan),
            "covered_days": summary.covered_days,
            "reliability_target": np.full(len(current), target),
            "current_days": current,
            "estimate_days": long_run.days,
            "estimate_lower_days": long_run.lower_days,
            "estimate_upper_days": long_run.upper_days,
            "estimate_status": long_run.status,
            "has_shape": modelled.model.has_shape,
            "is_fit_rejected": modelled.model.is_rejected,
            "next_step_days": options.steps[:, 0],
            "next_step_share_lower": recorded.next_share_lower,
            "next_step_cautious_lower": cautious.next_share_lower,
            "recommended_days": recommended,
            "recommended_share_lower": np.where(
                recommended > current, np.minimum(recorded.share_lower, cautious.share_lower), np.nan
            ),
            "is_trial": is_trial,
            "is_step_limited": is_step_limited,
            "method": np.select([is_by_fit, is_by_test], ["S3", "A3"], ""),
            "reason_code": np.select(list(reasons.values()), list(reasons), "too_few_spans"),
        },
        nan_to_null=True,
    )
    return with_decision(rows).with_columns(pl.col("method").replace("", None))


def _judge_current(batch: Batch, estimates: Estimates, policy: Policy) -> _Verdict:
    target, current = policy.reliability_target, batch.current_days
    near, test, modelled = estimates.a3.near, estimates.a3.test, estimates.modelled
    has_test = near.trials >= policy.min_spans
    test_is_below, test_is_above = has_test & test.is_below, has_test & test.is_above

    fit_lower, fit_upper = np.full(len(current), np.nan), np.full(len(current), np.nan)
    fitted = np.flatnonzero(modelled.is_usable)
    fit_lower[fitted], fit_upper[fitted] = modelled.curve.band(current[fitted], fitted).limits(policy.significance / 2)
    fit_is_below = fit_upper < target

    # Too few spans for the interval test can still be damning, and so can shorter ones.
    no_longer = modelled.lengths.count_near(current, 0, 1 + policy.near_tolerance)
    is_plainly_below = share_limits(no_longer.passes, no_longer.trials)[1] < target

    tested_share = np.where(
        test_is_below,
        observed_share(near.passes, near.trials),
        observed_share(no_longer.passes, no_longer.trials),
    )
    is_by_fit = estimates.long_run.days < current
    return _Verdict(
        has_test=has_test,
        # What is seen at the current interval outranks what a fit expects of it, either way.
        is_too_long=test_is_below | ((fit_is_below | is_plainly_below) & ~test_is_above),
        is_above_target=test_is_above | (fit_lower > target),
        is_wearing=fit_is_below & test_is_above,
        is_by_fit=is_by_fit,
        wanted_days=np.select(
            [is_by_fit, estimates.long_run.status == "below_data"],
            [estimates.long_run.days, 0.0],
            np.fmin(current * exponential_factor(tested_share, target), current - 1),
        ),
    )
