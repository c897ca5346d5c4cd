"""Applies methods A3 and S1 to S3 to a batch of groups, and says where their answers can be relied on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.intervals.fit.reach import StatedInterval, state_interval
from metrospan.transforms.intervals.fit.share_curve import ShareCurve
from metrospan.transforms.intervals.fit.span_counts import AgePairs, Counts, Lengths
from metrospan.transforms.intervals.fit.span_summary import SpanSummary, summarise
from metrospan.transforms.intervals.methods.a3 import History, IntervalTest, interval_test
from metrospan.transforms.intervals.methods.draft_limits import draft_limit_days
from metrospan.transforms.intervals.methods.s1 import ClassicalEstimate, classical_estimate
from metrospan.transforms.intervals.methods.s2_s3 import Model, fit_models
from metrospan.transforms.numerics.arrays import Flags, Floats, Labels
from metrospan.transforms.numerics.roots import longest_meeting_target
from metrospan.transforms.policy import Policy

# The columns that `model_spans` reads.
MODELLED_COLUMNS = ("group", "days", "age_start_days", "age_end_days", "in_tolerance", "is_renewed", "is_age_recorded")


@dataclass(frozen=True)
class A3Estimate:
    """Method A3 on the spans near the current interval."""

    near: Counts
    test: IntervalTest
    stated: StatedInterval


@dataclass(frozen=True)
class Modelled:
    """Method S3's fit, with its curve for the observed share of adjustments.

    `status` is "ok" where there are enough data to base a decision on it.
    """

    lengths: Lengths
    summary: SpanSummary
    curve: ShareCurve
    status: Labels

    @property
    def model(self) -> Model:
        return self.curve.model

    @property
    def is_usable(self) -> Flags:
        return np.asarray(self.status == "ok")


def a3_estimate(lengths: Lengths, history: History, policy: Policy) -> A3Estimate:
    near = near_current(lengths, history.current_days, policy)
    test = interval_test(near.passes, near.trials, history, policy)
    has_spans = np.bincount(lengths.group, minlength=len(near.trials)) > 0
    status = np.select([~has_spans, near.trials == 0], ["no_spans", "no_spans_near_interval"], "ok")
    return A3Estimate(near, test, StatedInterval.without_limits(test.interval_days, status))


def model_spans(spans: pl.DataFrame, current_days: Floats, policy: Policy) -> Modelled:
    """Fit by method S3, and say whether there are enough data to rely on it (JJF 1139 draft, 6.1, tables 1 and 2)."""
    return model_samples([spans], current_days, policy)[0]


def model_samples(samples: Sequence[pl.DataFrame], current_days: Floats, policy: Policy) -> list[Modelled]:
    """`model_spans` for several samples of the same groups."""
    lengths, pairs, summary = [], [], []
    for spans in samples:
        lengths.append(Lengths.of(spans, len(current_days)))
        pairs.append(AgePairs.of(spans, len(current_days)))
        is_tried = near_current(lengths[-1], current_days, policy).trials >= policy.min_fit_spans
        summary.append(summarise(spans, lengths[-1], pairs[-1], np.where(is_tried, current_days, np.nan)))
    models = fit_models(pairs, summary, policy)
    return [_with_status(*sample, policy) for sample in zip(lengths, summary, models, strict=True)]


def _with_status(lengths: Lengths, summary: SpanSummary, model: Model, policy: Policy) -> Modelled:
    status = np.select(
        [
            model.status != "ok",
            summary.counts.trials < policy.min_fit_spans,
            summary.counts.failures < policy.min_fit_failures,
        ],
        [model.status, "too_few_spans", "too_few_failures"],
        "ok",
    )
    return Modelled(lengths, summary, ShareCurve(model, summary.adjusted_share, policy.service_life_days), status)


def as_if_renewed(spans: pl.DataFrame) -> pl.DataFrame:
    """The spans as method S2 sees them: each starts at age 0 (draft, C.2)."""
    return spans.with_columns(age_start_days=pl.col("days") * 0, age_end_days="days", is_renewed=True)


def state_classical(summary: SpanSummary, policy: Policy) -> tuple[ClassicalEstimate, StatedInterval]:
    """The estimate of method S1, and its interval as it is reported."""
    counts = summary.counts
    found = classical_estimate(counts.failures, summary.total_days, summary.failed_days, policy.reliability_target)
    status = np.select([counts.trials == 0, counts.failures == 0], ["no_spans", "no_failures"], "ok")
    return found, state_interval(found.interval_days, found.lower_days, found.upper_days, status, summary.reach, policy)


def state_reliable_age(modelled: Modelled, policy: Policy) -> StatedInterval:
    """The answer of method S2 or S3: where R meets the target (draft, C.8.1), with its limits."""
    model, summary, target = modelled.model, modelled.summary, policy.reliability_target
    if policy.limits == "draft":
        limits = draft_limit_days(model, target, *summary.reach.search_range(policy))
    else:
        limits = ShareCurve.renewed(model).limit_days(target, *summary.reach.search_range(policy))
    return state_interval(model.of_selected(model.interval_days), *limits, model.status, summary.reach, policy)


def long_run_days(modelled: Modelled, policy: Policy) -> Floats:
    """Where the long-run share by S3's fit meets the target: 0 or infinite outside the data, and NaN without a fit."""
    shortest, longest = modelled.summary.reach.search_range(policy)
    longest = np.where(modelled.is_usable, longest, np.nan)
    return longest_meeting_target(modelled.curve.share, policy.reliability_target, shortest, longest)


def near_current(lengths: Lengths, current_days: Floats, policy: Policy) -> Counts:
    """The spans that test the current interval (draft, A.4.6)."""
    return lengths.count_near(current_days, 1 - policy.near_tolerance, 1 + policy.near_tolerance)
