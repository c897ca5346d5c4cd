"""How far the data support a longer interval."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Floats
from metrospan.transforms.binomial import share_limits
from metrospan.transforms.intervals.estimates import Modelled, model_spans, near_current
from metrospan.transforms.intervals.evidence import ALWAYS_RENEWED, count_near, count_spans
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.s1 import most_failures
from metrospan.transforms.intervals.share_curve import ShareCurve

_WEAR_OUT_SHAPE = 2
# Narrower than `near_tolerance`, so that spans of the step below do not drown the few of this one.
_ABOUT_AS_LONG = 0.85


@dataclass(frozen=True)
class Options:
    """The longer steps open to each group, padded with NaN. A step beyond `reach_days` is a trial."""

    current_days: Floats
    steps: Floats
    reach_days: Floats


@dataclass(frozen=True)
class Support:
    """The longest supported step (NaN if none), and the lower limit of the share at the first step."""

    days: Floats
    next_share_lower: Floats


def open_options(
    spans: pl.DataFrame, modelled: Modelled, current_days: Floats, steps: Floats, policy: Policy
) -> Options:
    """Those of `steps` that there are data enough to consider."""
    reach = _reach_days(modelled, current_days, policy)
    has_enough = modelled.evidence.counts.trials >= policy.min_spans
    # An interval that is itself untried cannot be the base of a trial.
    is_tried = count_near(spans, current_days, 1 - policy.near_tolerance, np.inf).trials >= policy.min_spans
    is_open = has_enough[:, None] & (is_tried[:, None] | (steps <= reach[:, None]))
    return Options(current_days, np.where(is_open, steps, np.nan), reach)


def wear_out_lower_share(spans: pl.DataFrame, days: Floats) -> Floats:
    """Lower 95% limit of the share in tolerance after `days`, if failures grow with the square of time.

    A shorter span is worth (its length / days)^2 of a full one, a longer span is worth one, and a failed
    span half of that, as in method S1. It needs no fit, so it also serves groups that never failed.
    """
    group, passed = spans["group"].to_numpy(), spans["in_tolerance"].to_numpy()
    worth = np.minimum(spans["days"].to_numpy() / days[group], 1) ** _WEAR_OUT_SHAPE
    exposure = np.bincount(group, np.where(passed, worth, worth / 2), len(days))
    failures = np.bincount(group[~passed], minlength=len(days))
    return np.asarray(np.exp(-most_failures(failures) / np.where(exposure > 0, exposure, np.nan)))


def supported_step(spans: pl.DataFrame, modelled: Modelled, options: Options, policy: Policy) -> Support:
    """Climb the steps while the lower limit of the share in tolerance meets the target.

    Within the reach (JJF 1139 draft, A.4.6) a trusted fit gives that limit. Otherwise it is the
    wear-out limit. Beyond the reach only the first step is open, and that limit is extrapolated from the
    current interval: the few longer spans earn no credit, since they may hide unrecorded visits.
    """
    curve, steps = modelled.curve, options.steps
    fresh = ShareCurve(curve.model, np.ones(len(steps)), curve.service_life_days)
    best, next_lower = np.full(len(steps), np.nan), np.full(len(steps), np.nan)
    is_climbing = np.ones(len(steps), dtype=bool)
    for number, days in enumerate(steps.T):
        is_within = days <= options.reach_days
        is_climbing &= ~np.isnan(days) & (is_within | (number == 0))
        if not is_climbing.any():
            break
        base = np.where(is_within, days, options.current_days)
        lower = wear_out_lower_share(spans, base) ** ((days / base) ** _WEAR_OUT_SHAPE)
        fitted = np.flatnonzero(is_climbing & modelled.is_usable)
        at = days[fitted]
        # Where young instruments fail most, the long run flatters: the first interval must hold too.
        by_fit = np.minimum(curve.band(at, fitted)[0], fresh.band(at, fitted)[0])
        lower[fitted] = np.where(
            (is_within & modelled.is_trusted)[fitted],
            by_fit,
            # A fit proves nothing here, but it can still speak against the step.
            np.minimum(lower[fitted], curve.share(at, fitted)),
        )
        # However few, spans about as long as the step can disprove it.
        tried = count_near(spans, days, _ABOUT_AS_LONG, 1 + policy.near_tolerance)
        tried_lower, _ = share_limits(tried.passes, tried.trials)
        _, tried_upper = share_limits(tried.passes, tried.trials, policy.significance / 2)
        lower = np.where(tried_upper < policy.reliability_target, np.minimum(lower, tried_lower), lower)
        if number == 0:
            next_lower = np.where(is_climbing, lower, np.nan)
        is_climbing &= lower >= policy.reliability_target
        best = np.where(is_climbing, days, best)
    return Support(best, next_lower)


def cautious_support(
    spans: pl.DataFrame, unknown_states: pl.DataFrame, recorded: Support, options: Options, policy: Policy
) -> Support:
    """The same climb with every unknown state counted as a failure."""
    current = options.current_days
    is_affected = (count_spans(unknown_states, len(current)).trials > 0) & ~np.isnan(options.steps[:, 0])
    if not is_affected.any():
        return recorded
    spans = pl.concat([spans, unknown_states.select(spans.columns)])
    spans = spans.filter(is_affected[spans["group"].to_numpy()])
    modelled = model_spans(spans, current, near_current(spans, current, policy), policy)
    cautious = supported_step(spans, modelled, options, policy)
    lower = np.minimum(cautious.next_share_lower, recorded.next_share_lower)
    return Support(
        np.where(is_affected, cautious.days, recorded.days), np.where(is_affected, lower, recorded.next_share_lower)
    )


def _reach_days(modelled: Modelled, current_days: Floats, policy: Policy) -> Floats:
    """The longest interval that the data can prove."""
    evidence = modelled.evidence
    # Unadjusted instruments grow older than any span, and only a trusted fit says what happens then.
    sees_long_run = modelled.is_trusted | (evidence.adjusted_share >= ALWAYS_RENEWED)
    covered = np.where(sees_long_run, evidence.covered_days, np.minimum(evidence.covered_days, current_days))
    return covered * policy.reach_factor
