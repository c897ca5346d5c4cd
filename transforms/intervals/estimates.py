"""Every method's answer for a batch of groups."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Flags, Floats, Labels
from metrospan.transforms.intervals.a3 import IntervalTest, interval_test
from metrospan.transforms.intervals.evidence import Counts, Evidence, count_near, summarise
from metrospan.transforms.intervals.observed import bin_spans, rejection_confidence
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.reach import StatedInterval, horizon_days, state_interval
from metrospan.transforms.intervals.s1 import ClassicalEstimate, classical_estimate
from metrospan.transforms.intervals.s3 import fit_renewal_model
from metrospan.transforms.intervals.share_curve import ShareCurve

_REJECTED = 0.99
# With fewer failures the F distribution is too poor an approximation to raise an alarm on.
_MIN_FAILURES_TO_REJECT = 10


@dataclass(frozen=True)
class Reactive:
    """Method A3 on the spans near the current interval."""

    near: Counts
    test: IntervalTest
    stated: StatedInterval


@dataclass(frozen=True)
class Modelled:
    """Method S3's curve under the observed renewals; `status` is "ok" where it may carry a decision."""

    evidence: Evidence
    curve: ShareCurve
    status: Labels
    age_bins: pl.DataFrame
    rejection_confidences: tuple[Floats, ...]
    is_rejected: Flags

    @property
    def is_usable(self) -> Flags:
        return np.asarray(self.status == "ok")

    @property
    def is_trusted(self) -> Flags:
        """The fit had a shape to learn, and passed the lack-of-fit test."""
        return self.is_usable & self.curve.model.has_shape & ~self.is_rejected


@dataclass(frozen=True)
class Estimates:
    """`s3` solves R(T) = target; `long_run` solves for the share under the observed renewals."""

    a3: Reactive
    classical: ClassicalEstimate
    s1: StatedInterval
    modelled: Modelled
    s3: StatedInterval
    long_run: StatedInterval


def react(spans: pl.DataFrame, current_days: Floats, policy: Policy) -> Reactive:
    """Method A3, which is all that a single instrument gets (JJF 1139 draft, E.1.4)."""
    near = near_current(spans, current_days, policy)
    test = interval_test(near.passes, near.trials, current_days, policy)
    has_spans = np.bincount(spans["group"].to_numpy(), minlength=len(current_days)) > 0
    status = np.select([~has_spans, near.trials == 0], ["no_spans", "no_spans_near_interval"], "ok")
    no_limit = np.full(len(current_days), np.nan)
    return Reactive(near, test, StatedInterval(test.interval_days, no_limit, no_limit, status))


def model_spans(spans: pl.DataFrame, current_days: Floats, near: Counts, policy: Policy) -> Modelled:
    """Method S3, and whether there are data enough to rely on it (draft, 6.1, tables 1 and 2)."""
    is_tried = near.trials >= policy.min_fit_spans
    evidence = summarise(spans, np.where(is_tried, current_days, np.nan))
    model = fit_renewal_model(spans, evidence)
    status = np.select(
        [
            model.status != "ok",
            evidence.counts.trials < policy.min_fit_spans,
            evidence.counts.failures < policy.min_fit_failures,
        ],
        [model.status, "too_few_spans", "too_few_failures"],
        "ok",
    )
    bins = bin_spans(spans, "age_end_days", current_days, model)
    confidences = tuple(rejection_confidence(bins, fit) for fit in model.fits)
    is_rejected = np.zeros(len(status), dtype=bool)
    for position, confidence in enumerate(confidences):
        is_rejected |= (model.selected == position) & (confidence > _REJECTED)
    is_rejected &= evidence.counts.failures >= _MIN_FAILURES_TO_REJECT
    curve = ShareCurve(model, evidence.adjusted_share, policy.service_life_days)
    return Modelled(evidence, curve, status, bins, confidences, is_rejected)


def estimate(spans: pl.DataFrame, current_days: Floats, policy: Policy) -> Estimates:
    """Methods A3, S1 and S3."""
    target = policy.reliability_target
    a3 = react(spans, current_days, policy)
    modelled = model_spans(spans, current_days, a3.near, policy)
    evidence, model = modelled.evidence, modelled.curve.model
    counts, horizon = evidence.counts, horizon_days(evidence, policy)

    classical = classical_estimate(counts.failures, evidence.total_days, evidence.failed_days, target)
    classical_days = (classical.interval_days, classical.lower_days, classical.upper_days)
    classical_status = np.select([counts.trials == 0, counts.failures == 0], ["no_spans", "no_failures"], "ok")

    renewed = ShareCurve(model, np.ones(len(current_days)), policy.service_life_days)
    long_run_days = modelled.curve.interval_with_limits(target, np.where(modelled.is_usable, horizon, np.nan))
    return Estimates(
        a3=a3,
        classical=classical,
        s1=state_interval(*classical_days, classical_status, evidence, policy),
        modelled=modelled,
        s3=state_interval(*renewed.interval_with_limits(target, horizon), model.status, evidence, policy),
        long_run=state_interval(*long_run_days, modelled.status, evidence, policy),
    )


def near_current(spans: pl.DataFrame, current_days: Floats, policy: Policy) -> Counts:
    """The spans that test the current interval (draft, A.4.6)."""
    return count_near(spans, current_days, 1 - policy.near_tolerance, 1 + policy.near_tolerance)
