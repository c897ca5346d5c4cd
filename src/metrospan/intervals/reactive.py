"""The borrowed interval, and the reactive methods."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.intervals.answers import Adjustments, IntervalTest
from metrospan.transforms import ladder
from metrospan.transforms.intervals.methods.a1_a2 import a1_decrease, a1_factor, a2_factor
from metrospan.transforms.intervals.methods.a3 import History, exponential_factor, interval_test, significance_limits
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers
from metrospan.transforms.policy import A2Form, A3Convention, A3Extrapolation, Policy


def borrowed_interval(interval: float, *, from_target: float, target: float = Policy.reliability_target) -> float:
    """An interval that was set for `from_target`, corrected for `target` (JJF 1139 draft, 5.2 and formula 8)."""
    share = np.asarray(arguments.between("from_target", from_target, 0, 1))
    factor = exponential_factor(share, arguments.between("target", target, 0, 1))
    return arguments.between("interval", interval, 0) * float(factor)


def fixed_ladder(
    interval_months: float,
    passes: int,
    trials: int,
    *,
    target: float = Policy.reliability_target,
    ladder_months: Sequence[float] = ladder.STANDARD_MONTHS,
) -> float | None:
    """The next interval in months (JJF 1139-2005, 5.1.1, table 1); None if it should be shorter than any step."""
    passed, tried = _passes_and_trials(passes, trials)
    current = np.array([arguments.between("interval_months", interval_months, 0)])
    steps = arguments.numbers("ladder_months", ladder_months).tolist()
    (months,) = ladder.fixed_ladder(passed / tried, current, steps, arguments.between("target", target, 0, 1))
    return None if np.isnan(months) else float(months)


def a1(
    interval_days: float,
    results: ArrayLike,
    *,
    target: float = Policy.reliability_target,
    increase: float = Policy.a1_increase,
    decrease: float | None = None,
) -> Adjustments:
    """The simple response method (JJF 1139 draft, 5.4.1). `results` are true or 1 for in tolerance, oldest first.

    Without `decrease`, it is the b of formula 2 for the target.
    """
    arguments.between("increase", increase, 0)
    balancing = a1_decrease(increase, np.asarray(arguments.between("target", target, 0, 1)))
    cut = float(balancing) if decrease is None else arguments.between("decrease", decrease, 0, 1)
    steps = _compound(interval_days, a1_factor(_results(results), increase, np.asarray(cut)))
    return Adjustments(steps[-1], steps, cut)


def a2(
    interval_days: float,
    results: ArrayLike,
    *,
    target: float = Policy.reliability_target,
    form: A2Form = Policy.a2_form,
) -> Adjustments:
    """The incremental response method (JJF 1139-2005, 5.1.2; draft, 5.4.2), by the draft's formula 3 or 4."""
    arguments.one_of("form", form, A2Form)
    passed = _results(results)
    n_reversals = np.cumsum(np.diff(passed, prepend=True), dtype=np.int64)
    factors = a2_factor(passed, n_reversals, np.asarray(arguments.between("target", target, 0, 1)), form)
    steps = _compound(interval_days, factors)
    return Adjustments(steps[-1], steps)


def a3(
    interval_days: float,
    passes: int,
    trials: int,
    *,
    earlier_days: Sequence[float] = (),
    target: float = Policy.reliability_target,
    significance: float = Policy.significance,
    convention: A3Convention = Policy.a3_convention,
    extrapolation: A3Extrapolation = Policy.a3_extrapolation,
    min_factor: float = Policy.min_factor,
    max_factor: float = Policy.max_factor,
) -> IntervalTest:
    """The interval test (JJF 1139-2005, 5.1.3; draft, 5.4.3 and A.4) on the results at the current interval.

    `earlier_days` are the intervals assigned before it, oldest first. They decide on interpolation (A.4.4).
    """
    arguments.one_of("convention", convention, A3Convention)
    arguments.one_of("extrapolation", extrapolation, A3Extrapolation)
    policy = Policy(
        reliability_target=arguments.between("target", target, 0, 1),
        significance=arguments.between("significance", significance, 0, 0.5),
        a3_convention=convention,
        a3_extrapolation=extrapolation,
        min_factor=arguments.between("min_factor", min_factor, 0, 1),
        max_factor=arguments.between("max_factor", max_factor, 1),
    )
    passed, tried = _passes_and_trials(passes, trials)
    current = np.array([arguments.between("interval_days", interval_days, 1)])
    earlier = arguments.numbers("earlier_days", earlier_days)
    earlier = earlier[ladder.is_other_interval(earlier, current)]
    shorter, longer = (np.append(np.nan, earlier[is_side])[-1:] for is_side in (earlier < current, earlier > current))
    test = interval_test(passed, tried, History(current, shorter, longer), policy)
    lower, upper = significance_limits(passed, tried, significance, convention)
    return IntervalTest(
        interval_days=float(test.interval_days[0]),
        decision="shorten" if test.is_below[0] else "lengthen" if test.is_above[0] else "keep",
        basis=str(test.basis[0]) or None,
        observed_share=float(passed[0] / tried[0]),
        lower_share=float(lower[0]),
        upper_share=float(upper[0]),
    )


def _passes_and_trials(passes: int, trials: int) -> tuple[Integers, Integers]:
    tried = arguments.counts("trials", arguments.between("trials", trials, 0))
    return arguments.counts("passes", arguments.between("passes", passes, -1), tried), tried


def _results(results: ArrayLike) -> Flags:
    passed = arguments.counts("results", results, 1)
    if not passed.size:
        raise ValueError("results must not be empty")
    return passed.astype(bool)


def _compound(interval_days: float, factors: Floats) -> tuple[int, ...]:
    """Rounded to days at each step, as in the draft's example (A.3)."""
    days, steps = arguments.between("interval_days", interval_days, 0), []
    for factor in factors.tolist():
        days = float(ladder.whole_days(np.asarray(arguments.between("the interval", days * factor, -1))))
        steps.append(int(days))
    return tuple(steps)
