"""The borrowed interval, and the reactive methods, which adjust an interval by the results found with it."""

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
    """Correct an interval that was set for another reliability target (JJF 1139 draft, 5.2 and formula 8).

    Args:
        interval: The interval to borrow, in any unit of time.
        from_target: The share in tolerance that it was set for, between 0 and 1.
        target: The share in tolerance that is wanted, between 0 and 1.

    Returns:
        The corrected interval, in the same unit. The failure rate is taken to be constant.

    Example:
        A year that was set for 90% becomes 365 × ln 0.95 / ln 0.9 days for 95%.

        >>> from metrospan import intervals
        >>> round(intervals.borrowed_interval(365, from_target=0.9, target=0.95), 1)
        177.7
    """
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
    """Move an interval one step down or up a fixed ladder (JJF 1139-2005, 5.1.1, table 1).

    It goes down if the share that passed is under the target, and up if that share is over halfway from the target to
    100%.

    Args:
        interval_months: The current interval, in months.
        passes: How many instruments were found in tolerance after that interval.
        trials: How many instruments were verified.
        target: The share in tolerance that is wanted, between 0 and 1.
        ladder_months: The permitted intervals, in months.

    Returns:
        The next interval in months, or None if it should be shorter than the lowest step.

    Example:
        Table 1, from 12 months: down under 90%, and up over 95%.

        >>> from metrospan import intervals
        >>> [intervals.fixed_ladder(12, passes, trials=100) for passes in (89, 92, 96)]
        [6.0, 12.0, 18.0]
    """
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
    """Adjust one instrument's interval by the simple response method, A1 (JJF 1139 draft, 5.4.1).

    Args:
        interval_days: The interval before the first result, in days.
        results: True or 1 for each verification that found it in tolerance, and False or 0 otherwise, oldest first.
        target: The share in tolerance that is wanted, between 0 and 1.
        increase: The share by which a pass lengthens the interval (the a of formula 1).
        decrease: The share by which a failure shortens it. By default it is the b of formula 2, which balances the
            increases when the target is met.

    Returns:
        The interval after each result, in whole days.

    Example:
        A pass adds 10%. A failure undoes nine passes, so it takes off 1 - 1/1.1^9 of the interval.

        >>> from metrospan import intervals
        >>> found = intervals.a1(1000, [True, False])
        >>> found.steps_days, round(found.decrease, 4)
        ((1100, 467), 0.5759)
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
    """Adjust one instrument's interval by the incremental response method, A2 (JJF 1139-2005, 5.1.2; draft, 5.4.2).

    The size of a change is halved whenever a result differs from the one before, so the interval settles.

    Args:
        interval_days: The interval before the first result, in days.
        results: True or 1 for each verification that found it in tolerance, and False or 0 otherwise, oldest first.
        target: The share in tolerance that is wanted, between 0 and 1.
        form: Which of the draft's formulas to use. Formula 3 moves as far after a pass as after a failure, and formula
            4 weighs the two by the target.

    Returns:
        The interval after each result, in whole days.

    Example:
        The worked example of the draft, A.3.

        >>> from metrospan import intervals
        >>> intervals.a2(45, [0, 1, 1, 1, 1, 0, 1, 1]).steps_days
        (25, 31, 38, 47, 58, 51, 54, 57)
    """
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
    """Test an interval, and change it if need be, by method A3 (JJF 1139-2005, 5.1.3; draft, 5.4.3 and A.4).

    The interval changes only if the share that passed differs significantly from the target.

    Args:
        interval_days: The current interval, in days.
        passes: How many verifications after that interval found the instrument in tolerance.
        trials: How many such verifications there were.
        earlier_days: The intervals that were assigned before it, in days and oldest first. A change towards one of them
            goes halfway there (A.4.4).
        target: The share in tolerance that is wanted, between 0 and 1.
        significance: The significance level of the test, between 0 and 0.5.
        convention: "tables" puts half of that level in each tail, as tables A-1 and A-2 do. "formulas" puts all of it
            in each, as formulas 5 and 6 do.
        extrapolation: How any other change is computed: "compensated" (A.4.2.2), "exponential" (formula 8), or
            "target_bounded", which is exponential within bounds that follow from the target (A.4.2.1).
        min_factor: The shortest result of an extrapolation, as a multiple of the current interval.
        max_factor: The longest such result. Neither bound applies to "target_bounded".

    Returns:
        The decision, the next interval in days, and the significance limits of the share.

    Example:
        Table A-1 of the draft: with one pass in three, even the upper limit misses a target of 80%.

        >>> from metrospan import intervals
        >>> test = intervals.a3(365, passes=1, trials=3, target=0.8)
        >>> round(test.lower_share, 4), round(test.upper_share, 4), test.decision
        (0.0527, 0.7556, 'shorten')

        With 42 passes in 50, formula 8 gives 365 × ln 0.9 / ln 0.84 days.

        >>> intervals.a3(365, passes=42, trials=50, extrapolation="exponential").interval_days
        221.0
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
    """The interval after each factor in turn, rounded to days at each step as in the draft's example (A.3)."""
    days, steps = arguments.between("interval_days", interval_days, 0), []
    for factor in factors.tolist():
        days = float(ladder.whole_days(np.asarray(arguments.between("the interval", days * factor, -1))))
        steps.append(int(days))
    return tuple(steps)
