"""Methods S2 and S3: fit all families and select one (JJF 1139-2005, 5.2.2 and 5.2.3; draft, annexes C and D)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from metrospan.transforms.intervals.fit.families import FAMILIES, WEIBULL, RoughCurve
from metrospan.transforms.intervals.fit.family_fit import Curves, Fit, fit_family
from metrospan.transforms.intervals.fit.lack_of_fit import failing_by_age, rejection_confidences
from metrospan.transforms.intervals.fit.likelihood import RenewalLikelihood
from metrospan.transforms.intervals.fit.selection import handicaps, has_shape, select_family
from metrospan.transforms.intervals.fit.span_counts import AgePairs
from metrospan.transforms.intervals.fit.span_summary import SpanSummary
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers, Labels
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.numerics.derivatives import Jet, Order
from metrospan.transforms.numerics.roots import longest_meeting_target
from metrospan.transforms.policy import Policy

_Curves = TypeVar("_Curves", bound=Curves)
# The share that fails, by one fit, at some positions in a list of groups.
Failing = Callable[[Fit, Integers, Order], Jet]

# If a family without a maximum beats all the others by this much in twice the log-likelihood (1%), none is used.
_DISCREDITING_GAIN = 6.63
_RISING_SCORE = ndtri(0.999)
# Where a hazard nears 0, limits on its logarithm grow without bound. They are held to this multiple of the margin on
# the hazard itself, which is what they come to with 5 failures.
_EARLY_WIDENING = 1.6
_REJECTED = 0.99
# With fewer failures the F distribution is too poor an approximation to reject a fit by.
_MIN_FAILURES_TO_REJECT = 10


@dataclass(frozen=True)
class Band:
    """A confidence band: ln(-ln R) and its standard error, with a row for each family.

    `is_early` marks the times at which a smaller share has failed than in the data as a whole.
    """

    centres: Floats
    errors: Floats
    handicaps: Floats
    is_early: Flags

    def limits(self, tail: float = TAIL_95) -> tuple[Floats, Floats]:
        """The lowest and highest R that some family allows, with probability `tail` beyond each.

        The family is treated as one more unknown in a profile likelihood. So the worse a family fits (its handicap),
        the less of the critical chi-square is left for it to move from its own estimate.
        """
        room = ndtri(tail) ** 2 - self.handicaps
        margin = np.sqrt(np.where(room >= 0, room, np.nan)) * self.errors
        rise = np.where(self.is_early, np.minimum(margin, np.log1p(_EARLY_WIDENING * margin)), margin)
        with np.errstate(over="ignore"):
            return (
                np.exp(-np.exp(np.fmax.reduce(self.centres + rise))),
                np.exp(-np.exp(np.fmin.reduce(self.centres - margin))),
            )


@dataclass(frozen=True)
class Model:
    """The fits of all families to each group, and the selection among them.

    `selected` is a position in `fits`, or -1 where `status` is not "ok". 2-D arrays have a row for each fit.
    """

    pairs: AgePairs
    fits: tuple[Fit, ...]
    interval_days: Floats
    handicaps: Floats
    selected: Integers
    status: Labels
    has_shape: Flags
    failed_share: Floats

    @cached_property
    def rejection_confidences(self) -> Floats:
        return rejection_confidences(self.pairs, self.fits)

    @cached_property
    def is_rejected(self) -> Flags:
        """Whether the selected fit fails the lack-of-fit test."""
        confidence = self.of_selected(rejection_confidences(self.pairs, self.fits, self._is_selected))
        return (confidence > _REJECTED) & (self.pairs.count().failures >= _MIN_FAILURES_TO_REJECT)

    @property
    def _is_selected(self) -> Flags:
        return np.asarray(np.arange(len(self.fits))[:, None] == self.selected)

    def failing_of_pairs(self) -> Floats:
        """The probability of failing for each of the `pairs` that were fitted, or NaN in a group without a family."""
        failing = failing_by_age(self.pairs, list(zip(self.fits, self._is_selected, strict=True)))
        return np.where(self.selected[self.pairs.group] >= 0, failing, np.nan)

    def of_selected(self, figures: Floats) -> Floats:
        """Each group's figure for its selected family, from an array with a row for each fit."""
        return np.where(self.selected >= 0, figures[self.selected, np.arange(len(self.selected))], np.nan)

    def by_selected(self, groups: Integers, figure: Callable[[Fit, Integers], Floats]) -> Floats:
        """`figure(fit, positions)` with each group's own family; NaN for a group without one."""
        return by_family(self.fits, self.selected[groups], figure)

    def failing(self, start_days: Floats, end_days: Floats, groups: Integers) -> Floats:
        return self.by_selected(groups, lambda fit, at: fit.failing(start_days[at], end_days[at], groups[at]).value)

    def band(self, groups: Integers, failing: Failing) -> Band:
        """The band by the delta method (draft, C.8.2), on ln(-ln R) and for every family that is not ruled out."""
        behind = self.handicaps[:, groups]
        centres, errors = np.full(behind.shape, np.nan), np.full(behind.shape, np.nan)
        for row, fit in enumerate(self.fits):
            positions = np.flatnonzero(behind[row] < ndtri(TAIL_95) ** 2)
            if positions.size:
                with np.errstate(invalid="ignore", over="ignore"):
                    share = failing(fit, positions, 1)
                    error = np.nan_to_num(fit.standard_error(share, groups[positions]))
                failed = np.clip(share.value, 1e-200, 1 - 1e-12)
                hazard = -np.log1p(-failed)
                centres[row, positions], errors[row, positions] = np.log(hazard), error / (1 - failed) / hazard
        is_shaped = np.array([[fit.family.size > 1] for fit in self.fits])
        return Band(centres, errors, behind, is_shaped & (np.exp(centres) < self.failed_share[groups]))


def fit_models(samples: Sequence[AgePairs], summary: Sequence[SpanSummary], policy: Policy) -> list[Model]:
    """Fit, test and select, for each sample of the same groups. This is S3, and also S2 if every span starts at age 0.

    The samples are optimised together, because much of a Newton step costs the same for few groups as for many.
    """
    likelihoods = [RenewalLikelihood.of(pairs, own.mean_age_days) for pairs, own in zip(samples, summary, strict=True)]
    fits, size = _fit_families(RenewalLikelihood.joined(likelihoods), SpanSummary.joined(summary)), samples[0].n_groups
    return [
        _choose(pairs, tuple(fit.of_groups(slice(at * size, (at + 1) * size)) for fit in fits), summary[at], policy)
        for at, pairs in enumerate(samples)
    ]


def _choose(pairs: AgePairs, fits: tuple[Fit, ...], summary: SpanSummary, policy: Policy) -> Model:
    counts = summary.counts
    intervals = _own_intervals(fits, summary, policy)
    chosen = select_family(fits, policy.selection, lambda: rejection_confidences(pairs, fits), intervals)

    everyone = np.arange(len(chosen))
    likelihoods = np.array([fit.log_likelihood for fit in fits])
    settled = np.where([fit.is_ok for fit in fits], likelihoods, np.nan)
    gain = 2 * (np.fmax.reduce(likelihoods) - np.fmax.reduce(settled))
    status = np.array([fit.status for fit in fits])[chosen, everyone]
    status = np.where(gain > _DISCREDITING_GAIN, "no_family_fits", status)
    status = np.where(_rising_score(pairs) > _RISING_SCORE, "reliability_rises", status)
    selected = np.where(status == "ok", chosen, -1)
    return Model(
        pairs=pairs,
        fits=fits,
        interval_days=intervals,
        handicaps=handicaps(fits, selected),
        selected=selected,
        status=status,
        has_shape=has_shape(fits),
        failed_share=counts.failures / np.maximum(counts.trials, 1),
    )


def _fit_families(likelihood: RenewalLikelihood, summary: SpanSummary) -> tuple[Fit, ...]:
    """The Weibull fit comes first, and gives the others a curve to start from."""
    exposure = (summary.total_days - summary.failed_days / 2) / summary.mean_age_days
    rough = RoughCurve(summary.counts.failures / exposure, np.ones(len(exposure)))
    weibull = fit_family(WEIBULL, likelihood, summary, rough)
    rate, shape = weibull.scaled
    curve = RoughCurve(np.where(weibull.is_ok, rate**shape, rough.hazard), np.where(weibull.is_ok, shape, 1))
    return tuple(
        weibull if family is WEIBULL else fit_family(family, likelihood, summary, curve if family.size > 1 else rough)
        for family in FAMILIES
    )


def _own_intervals(fits: Sequence[Fit], summary: SpanSummary, policy: Policy) -> Floats:
    """Where each fit's R meets the target (draft, C.8.1)."""
    shortest, longest = summary.reach.search_range(policy)
    is_ok = np.array([fit.is_ok for fit in fits])
    family, group = np.nonzero(is_ok)

    def share(days: Floats, pairs: Integers) -> Floats:
        hazard = by_family(fits, family[pairs], lambda fit, at: fit.hazard(days[at], group[pairs[at]]).value)
        return np.exp(-hazard)

    intervals = np.full(is_ok.shape, np.nan)
    intervals[is_ok] = longest_meeting_target(share, policy.reliability_target, shortest[group], longest[group])
    return intervals


def by_family(fits: Sequence[_Curves], chosen: Integers, figure: Callable[[_Curves, Integers], Floats]) -> Floats:
    """`figure(fit, positions)` with the fit that is `chosen` at each position; NaN where that is -1."""
    figures = np.full(len(chosen), np.nan)
    for row, fit in enumerate(fits):
        if (positions := np.flatnonzero(chosen == row)).size:
            figures[positions] = figure(fit, positions)
    return figures


def _rising_score(pairs: AgePairs) -> Floats:
    """The trend test's z for "renewed instruments pass more often after longer spans", which no family allows."""
    renewed = np.flatnonzero(pairs.start == 0)
    group, size, failures = pairs.group[renewed], pairs.n_spans[renewed], pairs.n_failures[renewed]

    def total(terms: Floats | Integers) -> Floats:
        return np.bincount(group, terms, pairs.n_groups).astype(float)

    trials, log_days = np.maximum(total(size), 1), np.log(pairs.end[renewed].astype(float))
    offset, rate = log_days - (total(size * log_days) / trials)[group], total(failures) / trials
    variance = rate * (1 - rate) * total(size * offset**2)
    return np.asarray(-total(failures * offset) / np.sqrt(np.where(variance > 1e-12, variance, np.inf)))
