"""Choosing an interval, and the reliability of systems of devices: JJG 1024-91, chapter 4."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize, special

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import CheapestInterval, SystemLife, UsageInterval, YearlyChange
from metrospan.life.reliability import reliable_life
from metrospan.transforms.life.periods import judge_changes
from metrospan.transforms.numerics.binomial import share_limits

Arrangement = Literal["series", "parallel"]


def cheapest_interval(
    mean_life: float,
    *,
    verification_cost: float,
    out_of_tolerance_cost: float,
    target: float = 0.9,
    shape: float = 1,
    maximum: float | None = None,
) -> CheapestInterval:
    """The interval that costs least among those that meet the target (JJG 1024-91, 4.1.1).

    The clause states the principle. The formula is ours: the cost of one verification and of the expected time out of
    tolerance, over the interval. Each verification is taken to renew the instrument.

    Args:
        mean_life: The mean time until an instrument goes out of tolerance, in any unit.
        verification_cost: The cost of one verification, in any currency.
        out_of_tolerance_cost: The cost of one unit of time in use out of tolerance, in the same currency.
        target: The least share that must be in tolerance at the end of the interval, between 0 and 1.
        shape: The shape of the Weibull law. The default of 1 is a constant failure rate, and more than 1 is wear.
        maximum: The longest interval allowed, in the unit of `mean_life`.

    Returns:
        The interval in the unit of `mean_life`, what limits it, and its cost per unit of time.

    Example:
        With a mean life of 1,000 days, the cost a day is (10 + 2 (T - 1000 (1 - exp(-T / 1000)))) / T. That is least at
        T = 103.5 days, just within the 105.4 days that the target allows.

        >>> from metrospan import life
        >>> found = life.cheapest_interval(1000, verification_cost=10, out_of_tolerance_cost=2)
        >>> round(found.interval, 1), found.limited_by
        (103.5, 'cost')
    """
    candidates = {"target": reliable_life(mean_life, target=target, shape=shape).life}
    if maximum is not None:
        candidates["maximum"] = checks.positive("maximum", maximum)
    visit = checks.positive("verification_cost", verification_cost)
    loss = 0.0 if out_of_tolerance_cost == 0 else checks.positive("out_of_tolerance_cost", out_of_tolerance_cost)
    order = 1 + 1 / shape
    scale = mean_life / math.gamma(order)
    if visit < loss * mean_life:
        # The cost per time is least where the integral of t f(t) reaches the ratio of the two costs.
        candidates["cost"] = scale * float(special.gammaincinv(order, visit / loss / mean_life)) ** (1 / shape)
    limited_by, interval = min(candidates.items(), key=lambda candidate: candidate[1])
    hazard = (interval / scale) ** shape
    time_out = -interval * math.expm1(-hazard) - mean_life * float(special.gammainc(order, hazard))
    return CheapestInterval(interval, limited_by, math.exp(-hazard), (visit + loss * time_out) / interval)


def usage_interval(mean_life_hours: float, hours_per_month: float, *, target: float = 0.9) -> UsageInterval:
    """The interval of an instrument that ages only in use, at a constant failure rate (JJG 1024-91, 4.1.4).

    Args:
        mean_life_hours: The mean time to failure, in hours of use.
        hours_per_month: The hours of use in a month.
        target: The share that must be in tolerance at the end of the interval, between 0 and 1.

    Returns:
        The interval in hours of use, and in months.

    Example:
        The oscilloscope of 4.1.4.

        >>> from metrospan import life
        >>> found = life.usage_interval(5000, hours_per_month=50, target=0.95)
        >>> round(found.interval_hours), found.whole_months
        (256, 5)
    """
    hours = reliable_life(checks.positive("mean_life_hours", mean_life_hours), target=target).life
    if checks.positive("hours_per_month", hours_per_month) > 31 * 24:
        raise ValueError(f"a month has at most {31 * 24} hours, not {hours_per_month:g}")
    months = hours / hours_per_month
    return UsageInterval(hours, months, math.floor(months) or None, "ok" if months >= 1 else "under_one_month")


def yearly_change(
    changes: ArrayLike, limit: float, *, period: float = 1, target: float = 0.95, confidence: float = 0.95
) -> YearlyChange:
    """Judge a period by how often the value changed by more than its limit over that period (JJG 1024-91, 4.1.5).

    Args:
        changes: The changes of the value over one period each, of one instrument or of several, in any one unit.
        limit: The largest change allowed in either direction, in the same unit.
        period: The length of the period, in any unit of time. The default of 1 stands for a year.
        target: The share of the changes that must be within the limit, between 0 and 1.
        confidence: The two-sided confidence of the limits of that share, between 0 and 1.

    Returns:
        The counts, and `period` as the interval if the changes allow it. Otherwise the interval is None.

    Example:
        The example of 4.1.5: one of twenty yearly changes is over the limit, so the interval is one year.

        >>> from metrospan import life
        >>> changes = [0, 0.8, 0, -0.2, 0.9, 0, 0.2, 0.9, 0, 0.1, 0.1, 0.5, 0.4, 0.1, 0.1, 0.3, 0.2, 0.1, 0.1, 1.1]
        >>> found = life.yearly_change(changes, limit=1)
        >>> found.n_over_limit, found.interval
        (1, 1.0)
    """
    sizes, period = abs(arguments.signed_numbers("changes", changes)), checks.positive("period", period)
    count, n_over = len(sizes), int((sizes > checks.positive("limit", limit)).sum())
    status = str(judge_changes(count, n_over, checks.share("target", target)))
    lower, upper = share_limits(count - n_over, count, checks.tail_of(confidence))
    within = (count - n_over) / count
    return YearlyChange(period if status == "ok" else None, count, n_over, within, float(lower), float(upper), status)


def system_reliability(reliabilities: ArrayLike, arrangement: Arrangement) -> float:
    """The reliability of a system of devices that fail independently (JJG 1024-91, 4.2).

    Args:
        reliabilities: The probability that each device works, from 0 to 1.
        arrangement: "series" if all the devices are needed, or "parallel" if one is enough.

    Returns:
        The probability that the system works.

    Example:
        In series it is 0.9 × 0.8, and in parallel 1 - 0.1 × 0.2.

        >>> from metrospan import life
        >>> [round(life.system_reliability([0.9, 0.8], kind), 4) for kind in ("series", "parallel")]
        [0.72, 0.98]
    """
    arguments.one_of("arrangement", arrangement, Arrangement)
    parts = checks.shares("reliabilities", reliabilities)
    if arrangement == "series":
        return float(parts.prod())
    return 1.0 if parts.max() == 1 else abs(math.expm1(np.log1p(-parts).sum()))


def system_life(mean_lives: ArrayLike, arrangement: Arrangement, *, target: float = 0.9) -> SystemLife:
    """The life of a system of devices that fail independently, each at a constant rate (JJG 1024-91, 4.2).

    Args:
        mean_lives: The mean time to failure of each device, in any one unit.
        arrangement: "series" if all the devices are needed, or "parallel" if one is enough.
        target: The share of systems that must still work at the `life` that is returned, between 0 and 1.

    Returns:
        The system's mean life and its life at the target, in the unit of `mean_lives`.

    Example:
        In series the mean life is 1 / (1/100 + 1/300), and in parallel 100 + 300 less that.

        >>> from metrospan import life
        >>> [round(life.system_life([100, 300], kind).mean_life, 1) for kind in ("series", "parallel")]
        [75.0, 325.0]
    """
    arguments.one_of("arrangement", arrangement, Arrangement)
    lives, hazard = checks.positives("mean_lives", mean_lives), -math.log(checks.share("target", target))
    if arrangement == "series":
        mean = float(1 / (1 / lives).sum())
        return SystemLife(mean, mean * hazard)
    longest = float(lives.max())

    def left(log_time: float) -> float:
        return system_reliability(np.exp(-math.exp(log_time) * longest / lives), "parallel")

    # Integrating over ln t resolves a short-lived device as well as a long-lived one.
    mean = integrate.quad(lambda log_time: left(log_time) * math.exp(log_time), -40, 5, points=(-5, 0), limit=200)[0]
    bracket = math.log(hazard / 2), math.log(2 * (hazard + math.log(len(lives))))
    return SystemLife(longest * mean, longest * math.exp(optimize.brentq(lambda at: left(at) - target, *bracket)))
