"""Intervals and systems: JJG 1024-91, chapter 4."""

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

    Each verification renews the instrument. `out_of_tolerance_cost` is for each unit of time in use out of tolerance.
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
    """The interval in hours of use at a constant failure rate, and in months (JJG 1024-91, 4.1.4)."""
    hours = reliable_life(checks.positive("mean_life_hours", mean_life_hours), target=target).life
    if checks.positive("hours_per_month", hours_per_month) > 31 * 24:
        raise ValueError(f"a month has at most {31 * 24} hours, not {hours_per_month:g}")
    months = hours / hours_per_month
    return UsageInterval(hours, months, math.floor(months) or None, "ok" if months >= 1 else "under_one_month")


def yearly_change(
    changes: ArrayLike, limit: float, *, period: float = 1, target: float = 0.95, confidence: float = 0.95
) -> YearlyChange:
    """`period` is the interval if a share `target` of the changes over it are within ±`limit` (JJG 1024-91, 4.1.5)."""
    sizes, period = abs(arguments.signed_numbers("changes", changes)), checks.positive("period", period)
    count, n_over = len(sizes), int((sizes > checks.positive("limit", limit)).sum())
    status = str(judge_changes(count, n_over, checks.share("target", target)))
    lower, upper = share_limits(count - n_over, count, checks.tail_of(confidence))
    within = (count - n_over) / count
    return YearlyChange(period if status == "ok" else None, count, n_over, within, float(lower), float(upper), status)


def system_reliability(reliabilities: ArrayLike, arrangement: Arrangement) -> float:
    """Of independent devices that are all needed, or of which one is enough (JJG 1024-91, 4.2)."""
    arguments.one_of("arrangement", arrangement, Arrangement)
    parts = checks.shares("reliabilities", reliabilities)
    if arrangement == "series":
        return float(parts.prod())
    return 1.0 if parts.max() == 1 else abs(math.expm1(np.log1p(-parts).sum()))


def system_life(mean_lives: ArrayLike, arrangement: Arrangement, *, target: float = 0.9) -> SystemLife:
    """The mean and the reliable life of such a system, if each device has a constant rate (JJG 1024-91, 4.2)."""
    arguments.one_of("arrangement", arrangement, Arrangement)
    lives, hazard = checks.positives("mean_lives", mean_lives), -math.log(checks.share("target", target))
    if arrangement == "series":
        mean = float(1 / (1 / lives).sum())
        return SystemLife(mean, mean * hazard)
    longest = float(lives.max())

    def left(log_time: float) -> float:
        return system_reliability(np.exp(-math.exp(log_time) * longest / lives), "parallel")

    # In ln t, a short-lived device is as easy to see as a long-lived one.
    mean = integrate.quad(lambda log_time: left(log_time) * math.exp(log_time), -40, 5, points=(-5, 0), limit=200)[0]
    bracket = math.log(hazard / 2), math.log(2 * (hazard + math.log(len(lives))))
    return SystemLife(longest * mean, longest * math.exp(optimize.brentq(lambda at: left(at) - target, *bracket)))
