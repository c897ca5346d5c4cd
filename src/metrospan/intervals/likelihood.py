"""The maximum-likelihood methods. Times may be in any one unit."""

import json
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.intervals.answers import Estimate, FamilyFit, GroupEstimates
from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.intervals.fit.long_run import long_run_failure_share
from metrospan.transforms.intervals.fit.span_counts import AgePairs, Lengths
from metrospan.transforms.intervals.fit.span_summary import summarise
from metrospan.transforms.intervals.methods.estimates import model_spans
from metrospan.transforms.intervals.tables import classical_rows, model_rows
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.derivatives import Jet
from metrospan.transforms.numerics.roots import longest_meeting
from metrospan.transforms.policy import Limits, Policy, Selection

Reliability = Callable[[Floats], ArrayLike]
Method = Literal["S1", "S2", "S3"]

_MOST_SPANS = 20_000_000
_MOST_VISITS = 100_000
_FIT_FIGURES = ("status", "parameters", "interval", "log_likelihood", "aic", "rejection_confidence", "is_selected")


def s1(
    lengths: ArrayLike, passes: ArrayLike, trials: ArrayLike | None = None, *, target: float = Policy.reliability_target
) -> Estimate:
    """The classical method (JJF 1139-2005, 5.2.1; draft, 5.5.1 and annex B), for any renewal policy.

    Of `trials` spans of each length, `passes` ended in tolerance. Without `trials`, each is one span.
    """
    return _single(_fit(_spans(None, lengths, passes, trials, None), 1, "S1", _policy(target)))


def s2(
    lengths: ArrayLike,
    passes: ArrayLike,
    trials: ArrayLike | None = None,
    *,
    target: float = Policy.reliability_target,
    selection: Selection = Policy.selection,
    limits: Limits = Policy.limits,
) -> Estimate:
    """The binomial method (JJF 1139-2005, 5.2.2; draft, annex C), for instruments renewed at every visit."""
    return _single(_fit(_spans(None, lengths, passes, trials, None), 1, "S2", _policy(target, selection, limits)))


def s3(
    lengths: ArrayLike,
    passes: ArrayLike,
    trials: ArrayLike | None = None,
    *,
    start_ages: ArrayLike,
    target: float = Policy.reliability_target,
    selection: Selection = Policy.selection,
    limits: Limits = Policy.limits,
) -> Estimate:
    """The renewal-time method (JJF 1139-2005, 5.2.3; draft, annex D).

    `start_ages` are the times since the last renewal at which the spans began.
    """
    spans = _spans(None, lengths, passes, trials, arguments.numbers("start_ages", start_ages, may_be_zero=True))
    return _single(_fit(spans, 1, "S3", _policy(target, selection, limits)))


def fit_groups(
    groups: Iterable[object],
    lengths: ArrayLike,
    passes: ArrayLike,
    trials: ArrayLike | None = None,
    *,
    start_ages: ArrayLike | None = None,
    target: float = Policy.reliability_target,
    selection: Selection = Policy.selection,
    limits: Limits = Policy.limits,
) -> GroupEstimates:
    """`s2`, or `s3` if there are `start_ages`, for many groups at once. `groups` names each row's group."""
    try:
        labels = pl.Series("group", groups)
    except TypeError:
        labels = None
    if labels is None or labels.dtype.is_nested() or labels.dtype == pl.Object:
        raise ValueError("groups must be all text or all numbers")
    if labels.has_nulls():
        raise ValueError(f"groups[{labels.is_null().arg_max()}] is missing")
    names, numbers = labels.unique().sort(), labels.rank("dense").to_numpy().astype(np.int64) - 1
    spans = _spans(numbers, lengths, passes, trials, start_ages)
    found = _fit(spans, len(names), "S3", _policy(target, selection, limits))
    return GroupEstimates(*(t.with_columns(names.gather(t["group"])) for t in (found.intervals, found.fits)))


def long_run_share(reliability: Reliability, interval: float, *, adjusted_share: float, service_life: float) -> float:
    """The share found in tolerance at verification, if `adjusted_share` of the passing instruments are renewed.

    `reliability` gives R for an array of ages (JJF 1139-2005, 4.2, note 2).
    """
    share = _long_run(reliability, adjusted_share, service_life)
    return float(share(np.array([arguments.between("interval", interval, service_life / _MOST_VISITS)]))[0])


def long_run_interval(
    reliability: Reliability, *, adjusted_share: float, service_life: float, target: float = Policy.reliability_target
) -> float | None:
    """The interval at which `long_run_share` meets the target; None if there is none within the service life."""
    share, life = _long_run(reliability, adjusted_share, service_life), np.array([float(service_life)])
    arguments.between("target", target, 0, 1)
    (interval,) = longest_meeting(lambda intervals, _: share(intervals), target, life / _MOST_VISITS, life)
    return float(interval) if 0 < interval < np.inf else None


def _long_run(reliability: Reliability, adjusted_share: float, service_life: float) -> Callable[[Floats], Floats]:
    if not 0 <= adjusted_share <= 1:
        raise ValueError(f"adjusted_share must be from 0 to 1, not {adjusted_share:g}")
    life, adjusted = arguments.between("service_life", service_life, 0), np.array([float(adjusted_share)])

    def hazard(ages: Floats, _: Integers) -> Jet:
        return Jet(-np.log(np.maximum(np.asarray(reliability(ages), dtype=float), 1e-300)))

    return lambda intervals: 1 - long_run_failure_share(hazard, intervals, adjusted, life).value


def _policy(target: float, selection: Selection = Policy.selection, limits: Limits = Policy.limits) -> Policy:
    arguments.one_of("selection", selection, Selection)
    arguments.one_of("limits", limits, Limits)
    return Policy(reliability_target=arguments.between("target", target, 0, 1), selection=selection, limits=limits)


def _spans(
    groups: Integers | None, lengths: ArrayLike, passes: ArrayLike, trials: ArrayLike | None, ages: ArrayLike | None
) -> pl.DataFrame:
    """One row for each span."""
    arguments.same_length(groups=groups, lengths=lengths, passes=passes, trials=trials, start_ages=ages)
    days = arguments.numbers("lengths", lengths)
    tried = np.ones(len(days), dtype=np.int64) if trials is None else arguments.counts("trials", trials)
    passed = arguments.counts("passes", passes, 1 if trials is None else tried)
    if not 0 < tried.sum() <= _MOST_SPANS:
        raise ValueError(f"there must be from 1 to {_MOST_SPANS:,} spans, not {tried.sum():,}")
    starts = np.zeros(len(days)) if ages is None else arguments.numbers("start_ages", ages, may_be_zero=True)
    row = np.repeat(np.arange(len(days)), tried)
    columns = {
        "group": np.zeros_like(row) if groups is None else groups[row],
        "days": days[row],
        "age_start_days": starts[row],
        "age_end_days": (starts + days)[row],
        "in_tolerance": np.arange(len(row)) < (np.cumsum(tried) - tried + passed)[row],
    }
    return pl.DataFrame(columns).with_columns(is_renewed=True, is_age_recorded=True)


def _fit(spans: pl.DataFrame, n_groups: int, method: Method, policy: Policy) -> GroupEstimates:
    no_current = np.full(n_groups, np.nan)
    if method == "S1":
        evidence = summarise(spans, Lengths.of(spans, n_groups), AgePairs.of(spans, n_groups), no_current)
        intervals, fits = classical_rows(evidence, policy)
    else:
        modelled = model_spans(spans, no_current, policy)
        evidence, (intervals, fits) = modelled.evidence, model_rows(method, modelled, policy)
    return GroupEstimates(
        intervals.select(
            "group",
            interval="interval_days",
            lower="lower_days",
            upper="upper_days",
            status="status",
            family="basis",
            n_spans=evidence.counts.trials,
            n_failures=evidence.counts.failures,
        ),
        fits.rename({"interval_days": "interval"})
        .select("group", "family", *_FIT_FIGURES)
        .sort("group", maintain_order=True),
    )


def _single(found: GroupEstimates) -> Estimate:
    fits = tuple(
        FamilyFit(
            **fit | {"parameters": json.loads(fit["parameters"] or "null")},
            formula=FAMILY_BY_NAME[fit["family"]].formula,
        )
        for fit in found.fits.drop("group").to_dicts()
    )
    return Estimate(**found.intervals.drop("group").row(0, named=True), fits=fits)
