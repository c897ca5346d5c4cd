"""How far the data support a longer interval."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from metrospan.transforms.intervals.fit.share_curve import ShareCurve
from metrospan.transforms.intervals.fit.span_counts import Lengths
from metrospan.transforms.intervals.fit.span_summary import ALWAYS_RENEWED
from metrospan.transforms.intervals.methods.estimates import MODELLED_COLUMNS, Modelled, model_spans
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95, share_limits
from metrospan.transforms.policy import Policy

_WEAR_OUT_SHAPE = 2
# Narrower than `near_tolerance`, so that spans of the step below do not drown the few of this one.
_ABOUT_AS_LONG = 0.85
# A fifth more failures than the target allows: 88% for a target of 90%.
_CLEAR_MISS = 0.2
_CLEAR_MISS_TAIL = 0.05


@dataclass(frozen=True)
class Options:
    """The longer steps open to each group, padded with NaN. A step beyond `reach_days` is a trial."""

    current_days: Floats
    steps: Floats
    reach_days: Floats


@dataclass(frozen=True)
class Support:
    """The longest supported step (NaN if none), and the lower limit of the share there and at the first step."""

    days: Floats
    share_lower: Floats
    next_share_lower: Floats
    is_barred_by_latest_year: Flags


def open_options(modelled: Modelled, current_days: Floats, steps: Floats, policy: Policy) -> Options:
    """Those of `steps` that there are data enough to consider."""
    reach = _reach_days(modelled, current_days, policy)
    has_enough = modelled.summary.counts.trials >= policy.min_spans
    # An interval that is itself untried cannot be the base of a trial.
    is_tried = modelled.lengths.count_near(current_days, 1 - policy.near_tolerance, np.inf).trials >= policy.min_spans
    is_open = has_enough[:, None] & (is_tried[:, None] | (steps <= reach[:, None]))
    return Options(current_days, np.where(is_open, steps, np.nan), reach)


def wear_out_lower_share(lengths: Lengths, base_days: Floats, days: Floats, policy: Policy) -> Floats:
    """Lower limit of the share in tolerance after `days`, if failures grow with the square of time.

    A span shorter than `base_days` is worth (its length / base)^2 of a full one, a longer span is worth one,
    and a failed span half of that, as in method S1. It needs no fit, so it also serves groups that never failed.
    """
    worth = np.minimum(lengths.days / base_days[lengths.group], 1) ** _WEAR_OUT_SHAPE
    exposure = lengths.total(worth * (lengths.n_spans - lengths.n_failures / 2))
    failures = lengths.total(lengths.n_failures)
    hazard = (days / base_days) ** _WEAR_OUT_SHAPE / np.where(exposure > 0, exposure, np.nan)
    return _lower_limit(lambda tail: np.exp(-gammaincinv(failures + 1, 1 - tail) * hazard), policy)


def supported_step(modelled: Modelled, recent: Lengths, options: Options, policy: Policy) -> Support:
    """Climb the steps while the lower limit of the share in tolerance meets the target.

    Within the reach (JJF 1139 draft, A.4.6) a trusted fit gives that limit. Otherwise it is the
    wear-out limit. Beyond the reach only the first step is open, and that limit is extrapolated from the
    current interval: the few longer spans earn no credit, since they may hide unrecorded visits.
    """
    steps, target = options.steps, policy.reliability_target
    best, best_lower, next_lower = (np.full(len(steps), np.nan) for _ in range(3))
    is_climbing, is_barred = np.ones(len(steps), dtype=bool), np.zeros(len(steps), dtype=bool)
    for number, days in enumerate(steps.T):
        is_within = days <= options.reach_days
        is_climbing &= ~np.isnan(days) & (is_within | (number == 0))
        if not is_climbing.any():
            break
        base = np.where(is_within, days, options.current_days)
        lower = wear_out_lower_share(modelled.lengths, base, days, policy)
        # A fit that proves nothing can still speak against the step.
        fitted = np.flatnonzero(is_climbing & modelled.is_usable)
        lower[fitted] = np.minimum(lower[fitted], modelled.curve.share(days[fitted], fitted))
        trusted = np.flatnonzero(is_climbing & is_within & modelled.is_trusted)
        lower[trusted] = _fitted_lower_share(modelled, days[trusted], trusted, policy)
        lower = np.minimum(lower, _disproof(modelled.lengths, days, policy))
        if number == 0:
            next_lower = np.where(is_climbing, lower, np.nan)
        is_climbing &= lower >= target
        is_out_of_date = is_climbing & (_latest_year_upper_share(recent, days) < target)
        is_barred |= is_out_of_date & (number == 0)
        is_climbing &= ~is_out_of_date
        best, best_lower = np.where(is_climbing, days, best), np.where(is_climbing, lower, best_lower)
    return Support(best, best_lower, next_lower, is_barred)


def barred_days(
    lengths: Lengths,
    recent: Lengths,
    current_days: Floats,
    steps: Floats,
    cautious_share: Floats,
    has_unknown: Flags,
    policy: Policy,
) -> Floats:
    """The first step that a group's own spans speak against, however few they are. No pool may lend it."""
    target, barred = policy.reliability_target, np.full(len(steps), np.nan)
    for days in steps.T[::-1]:
        if np.isnan(days).all():
            continue
        share = cautious_share ** np.where(has_unknown, days / current_days, 1)
        lowest = np.fmin.reduce([share, _disproof(lengths, days, policy), _latest_year_upper_share(recent, days)])
        barred = np.where((lowest < target) & ~np.isnan(days), days, barred)
    return barred


def _lower_limit(limit_with_tail: Callable[[float], Floats], policy: Policy) -> Floats:
    """The limit at `lengthening_confidence`, lowered if need be so that a clear miss is ruled out as well."""
    clear_miss = _CLEAR_MISS * (1 - policy.reliability_target)
    return np.minimum(
        limit_with_tail(1 - policy.lengthening_confidence), limit_with_tail(_CLEAR_MISS_TAIL) + clear_miss
    )


def _fitted_lower_share(modelled: Modelled, days: Floats, groups: Integers, policy: Policy) -> Floats:
    long_run = modelled.curve.band(days, groups)
    # Where young instruments fail most, the long run flatters: the first interval must hold too.
    first = ShareCurve.renewed(modelled.model).band(days, groups)
    return _lower_limit(lambda tail: np.minimum(long_run.limits(tail)[0], first.limits(tail)[0]), policy)


def _disproof(lengths: Lengths, days: Floats, policy: Policy) -> Floats:
    """However few, spans about as long as the step can disprove it. Their share if they do, and otherwise 1."""
    tried = lengths.count_near(days, _ABOUT_AS_LONG, 1 + policy.near_tolerance)
    _, upper = share_limits(tried.passes, tried.trials, policy.significance / 2)
    return np.where(upper < policy.reliability_target, upper, 1)


def _latest_year_upper_share(recent: Lengths, days: Floats) -> Floats:
    """The best that the latest year allows after `days`: its upper 95% limit, with the kindest law of ageing."""
    ratio = recent.days / days[recent.group]
    exposure = recent.total(np.maximum(ratio, ratio**_WEAR_OUT_SHAPE) * recent.n_spans)
    failures = recent.total(recent.n_failures)
    fewest = np.where(failures > 0, gammaincinv(np.maximum(failures, 1), TAIL_95), 0)
    return np.asarray(np.exp(-fewest / np.where(exposure > 0, exposure, np.inf)))


def cautious_support(
    spans: pl.DataFrame,
    unknown_states: pl.DataFrame,
    recent: Lengths,
    recorded: Support,
    options: Options,
    policy: Policy,
) -> Support:
    """The same climb with every unknown state counted as a failure."""
    current = options.current_days
    is_affected = (Lengths.of(unknown_states, len(current)).count().trials > 0) & ~np.isnan(options.steps[:, 0])
    if not is_affected.any():
        return recorded
    spans = pl.concat([frame.select(MODELLED_COLUMNS) for frame in (spans, unknown_states)])
    spans = spans.filter(is_affected[spans["group"].to_numpy()])
    cautious = supported_step(model_spans(spans, current, policy), recent, options, policy)
    lower = np.minimum(cautious.next_share_lower, recorded.next_share_lower)
    return replace(
        recorded,
        days=np.where(is_affected, cautious.days, recorded.days),
        share_lower=np.where(is_affected, cautious.share_lower, recorded.share_lower),
        next_share_lower=np.where(is_affected, lower, recorded.next_share_lower),
    )


def _reach_days(modelled: Modelled, current_days: Floats, policy: Policy) -> Floats:
    """The longest interval that the data can prove."""
    summary = modelled.summary
    # Unadjusted instruments grow older than any span, and only a trusted fit says what happens then.
    sees_long_run = modelled.is_trusted | (summary.adjusted_share >= ALWAYS_RENEWED)
    covered = np.where(sees_long_run, summary.covered_days, np.minimum(summary.covered_days, current_days))
    return covered * policy.reach_factor
