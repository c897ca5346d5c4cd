"""The maximum-likelihood methods S1 to S3, and the long-run share.

They take spans: a span is the time between two visits of one instrument, with the state found at its end.
"""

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
from metrospan.transforms.numerics.roots import longest_meeting_target
from metrospan.transforms.policy import Limits, Policy, Selection

Reliability = Callable[[Floats], ArrayLike]
Method = Literal["S1", "S2", "S3"]

_MOST_SPANS = 20_000_000
_MOST_VISITS = 100_000
_FIT_FIGURES = ("status", "parameters", "interval", "log_likelihood", "aic", "rejection_confidence", "is_selected")


def s1(
    lengths: ArrayLike, passes: ArrayLike, trials: ArrayLike | None = None, *, target: float = Policy.reliability_target
) -> Estimate:
    """Estimate an interval by the classical method, S1 (JJF 1139-2005, 5.2.1; draft, 5.5.1 and annex B).

    It assumes a constant failure rate, and so it serves whether or not passing instruments are adjusted.

    Args:
        lengths: The times between verifications, in any one unit.
        passes: For each length, how many spans ended in tolerance.
        trials: For each length, how many spans there were. By default each entry is one span, and its `passes` is 1 or
            0.
        target: The share in tolerance that is wanted, between 0 and 1.

    Returns:
        The interval with its 95% limits, in the unit of `lengths`.

    Example:
        The history in the draft's D.1, with visits 100 days apart, has 4 failures in 16 spans. Each failure is dated at
        the middle of its span, so the rate is 4 in 1400 days, and the interval is -ln 0.9 × 350 days.

        >>> from metrospan import intervals
        >>> round(intervals.s1([100], passes=[12], trials=[16]).interval, 1)
        36.9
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
    """Estimate an interval by the binomial method, S2 (JJF 1139-2005, 5.2.2; draft, annex C).

    It fits eleven families of reliability curves and selects one. It is right only if every visit renews the
    instrument; otherwise use `s3`.

    Args:
        lengths: The times between verifications, in any one unit.
        passes: For each length, how many spans ended in tolerance.
        trials: For each length, how many spans there were. By default each entry is one span, and its `passes` is 1 or
            0.
        target: The share in tolerance that is wanted, between 0 and 1.
        selection: How the family is selected. "weighted" takes the median interval under Akaike weights, "aic" the
            lowest Akaike criterion, and "draft" the lowest rejection confidence (annex F).
        limits: "families" gives limits that allow for not knowing the family. "draft" gives those of C.8.2, for the
            selected family alone.

    Returns:
        The interval with its 95% limits, in the unit of `lengths`, and the fit of each family.

    Example:
        Table C-1 of the draft, for which it prints an exponential failure rate of 0.03 a week.

        >>> from metrospan import intervals
        >>> weeks = [3, 6, 9, 12, 20, 27, 38.5, 49.5]
        >>> found = intervals.s2(weeks, passes=[4, 5, 9, 8, 12, 20, 9, 2], trials=[4, 6, 14, 13, 22, 49, 18, 6])
        >>> round(found.fit("exponential").parameters["a"], 4)
        0.0294
    """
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
    """Estimate an interval by the renewal-time method, S3 (JJF 1139-2005, 5.2.3; draft, annex D).

    It is `s2` for instruments that may pass without being adjusted, and so go on ageing. The answer is the age at which
    the reliability falls to the target; `long_run_interval` gives the interval that such a fleet needs.

    Args:
        lengths: The times between verifications, in any one unit.
        passes: For each entry, how many spans ended in tolerance.
        trials: For each entry, how many spans there were. By default each entry is one span, and its `passes` is 1 or
            0.
        start_ages: For each entry, the time since the last renewal when the span began, in the unit of `lengths`.
        target: The share in tolerance that is wanted, between 0 and 1.
        selection: How the family is selected, as in `s2`.
        limits: How the limits are found, as in `s2`.

    Returns:
        The interval with its 95% limits, in the unit of `lengths`, and the fit of each family.

    Example:
        The history in the draft's D.1, with visits 100 days apart. As 12 of its 16 spans pass, the exponential failure
        rate is -ln 0.75 / 100 a day.

        >>> from metrospan import intervals
        >>> found = intervals.s3([100, 100, 100], passes=[8, 2, 2], trials=[10, 4, 2], start_ages=[0, 100, 200])
        >>> round(found.fit("exponential").parameters["a"], 7)
        0.0028768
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
    """Apply method S2 or S3 to many groups in one batch (JJF 1139-2005, 5.2.2 and 5.2.3).

    Each group gets the answer that it would get alone, in much less time than a loop over the groups takes.

    Args:
        groups: The name of each entry's group. The names are all text or all numbers.
        lengths: The times between verifications, in any one unit.
        passes: For each entry, how many spans ended in tolerance.
        trials: For each entry, how many spans there were. By default each entry is one span, and its `passes` is 1 or
            0.
        start_ages: The time since the last renewal when each span began, in the unit of `lengths`. With it the method
            is S3, and without it S2.
        target: The share in tolerance that is wanted, between 0 and 1.
        selection: How the family is selected, as in `s2`.
        limits: How the limits are found, as in `s2`.

    Returns:
        Polars frames of the intervals and of the fits, sorted by group. Times are in the unit of `lengths`.

    Example:
        At a constant failure rate, 81% passing after a year is 90% after half a year.

        >>> from metrospan import intervals
        >>> found = intervals.fit_groups(["good", "poor"], [365, 365], passes=[90, 81], trials=[100, 100])
        >>> [(group, round(days, 1)) for group, days in found.intervals.select("group", "interval").rows()]
        [('good', 365.0), ('poor', 182.5)]
    """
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
    """The share that verifications find in tolerance, once an interval has been in force for long.

    That is the share which the target applies to (JJF 1139-2005, 4.2, note 2). The formula is ours, and is given in
    docs/methods.md.

    Args:
        reliability: A function from an array of ages to the share R still in tolerance, such as
            `FamilyFit.reliability`.
        interval: The time between verifications, in the unit of those ages.
        adjusted_share: The share of passing instruments that are adjusted, from 0 to 1. Failed ones always are.
        service_life: How long an instrument stays in service, in the same unit.

    Returns:
        A share between 0 and 1.

    Example:
        These instruments wear, and 90% last a year. If none that passes is adjusted, the share at yearly visits is Σ
        R(k + 1) / Σ R(k) over the years k = 0, 1, 2 and so on, which is 2.230 / 3.230.

        >>> from metrospan import intervals
        >>> def wearing(years):
        ...     return 0.9 ** (years**2)
        >>> round(intervals.long_run_share(wearing, 1, adjusted_share=1, service_life=15), 3)
        0.9
        >>> round(intervals.long_run_share(wearing, 1, adjusted_share=0, service_life=15), 3)
        0.69
    """
    share = _long_run(reliability, adjusted_share, service_life)
    return float(share(np.array([arguments.between("interval", interval, service_life / _MOST_VISITS)]))[0])


def long_run_interval(
    reliability: Reliability, *, adjusted_share: float, service_life: float, target: float = Policy.reliability_target
) -> float | None:
    """The interval at which `long_run_share` meets the target (JJF 1139-2005, 4.2, note 2; the formula is ours).

    Args:
        reliability: A function from an array of ages to the share R still in tolerance, such as
            `FamilyFit.reliability`.
        adjusted_share: The share of passing instruments that are adjusted, from 0 to 1. Failed ones always are.
        service_life: How long an instrument stays in service, in the unit of those ages.
        target: The share in tolerance that is wanted, between 0 and 1.

    Returns:
        The interval in the same unit, or None if there is none within the service life.

    Example:
        These instruments wear, and 90% last 365 days. If none that passes is adjusted, one visit in ten finds a failure
        when their mean life of 996.5 days spans 9.5 intervals.

        >>> from metrospan import intervals
        >>> def wearing(days):
        ...     return 0.9 ** ((days / 365) ** 2)
        >>> round(intervals.long_run_interval(wearing, adjusted_share=0, service_life=15 * 365.25), 1)
        104.9
    """
    share, life = _long_run(reliability, adjusted_share, service_life), np.array([float(service_life)])
    arguments.between("target", target, 0, 1)
    (interval,) = longest_meeting_target(lambda intervals, _: share(intervals), target, life / _MOST_VISITS, life)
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
    """The checked arguments as a frame with one row for each span, as the fleet's analysis takes it."""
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
        summary = summarise(spans, Lengths.of(spans, n_groups), AgePairs.of(spans, n_groups), no_current)
        intervals, fits = classical_rows(summary, policy)
    else:
        modelled = model_spans(spans, no_current, policy)
        summary, (intervals, fits) = modelled.summary, model_rows(method, modelled, policy)
    return GroupEstimates(
        intervals.select(
            "group",
            interval="interval_days",
            lower="lower_days",
            upper="upper_days",
            status="status",
            family="basis",
            n_spans=summary.counts.trials,
            n_failures=summary.counts.failures,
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
