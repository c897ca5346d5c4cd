"""Reliability and mean life: JJG 1024-91, chapter 3."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants, special, stats

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import Arrhenius, LifeTableRow, LifeTest, ReliableLife, figure
from metrospan.transforms.life.constant_rate import mean_life_limits

_LARGEST_POWER = 300


def life_table(units: int, times: ArrayLike, failures: ArrayLike) -> tuple[LifeTableRow, ...]:
    """R, F, f and the hazard of `units` that started together (JJG 1024-91, 3.1 to 3.3).

    `failures` are those of each period, from the time before up to each of the rising `times`.
    """
    units, ends, failed = (
        checks.whole("units", units),
        checks.positives("times", times),
        arguments.counts("failures", failures),
    )
    arguments.same_length(times=ends, failures=failed)
    periods, left = np.diff(ends, prepend=0), units - np.cumsum(failed)
    if (periods <= 0).any():
        raise ValueError("times must rise")
    if left[-1] < 0:
        raise ValueError(f"there are {failed.sum()} failures of {units} units; give each period's own, not the total")
    return tuple(
        LifeTableRow(
            time=time,
            failures=count,
            survivors=survivors,
            reliability=survivors / units,
            unreliability=(units - survivors) / units,
            density=count / units / period,
            hazard=count / (survivors + count) / period if survivors + count else None,
        )
        for time, period, count, survivors in zip(*(a.tolist() for a in (ends, periods, failed, left)), strict=True)
    )


def reliable_life(
    mean_life: float, *, target: float = 0.9, shape: float = 1, time: float | None = None
) -> ReliableLife:
    """The life that a share `target` reaches, and the spread of lives (JJG 1024-91, 3.4 to 3.7).

    The law is exponential, or Weibull with another `shape`. With `time`, also R, F, f and the hazard then.
    """
    mean_life, shape = checks.positive("mean_life", mean_life), checks.weibull_shape(shape)
    scale = mean_life / math.gamma(1 + 1 / shape)
    life = scale * (-math.log(checks.share("target", target))) ** (1 / shape)
    law = stats.weibull_min(shape, scale=scale)
    at_time: list[float | None] = [None] * 4
    if time is not None:
        age = np.float64(checks.positive("time", time) / scale)
        with np.errstate(over="ignore", invalid="ignore"):
            left, hazard = np.exp(-(age**shape)), shape / scale * age ** (shape - 1)
            at_time = [figure(value) for value in (left, -np.expm1(-(age**shape)), left * hazard, hazard)]
    return ReliableLife(life, life / mean_life, float(law.median()), float(law.std()), *at_time)


def life_test(
    units: int,
    failure_times: ArrayLike = (),
    *,
    duration: float | None = None,
    replaced: bool = False,
    n_failures: int | None = None,
    target: float = 0.9,
    confidence: float = 0.95,
) -> LifeTest:
    """Mean life from a test of `units` at a constant failure rate, with chi-square limits (JJG 1024-91, 3.8).

    The test ends after `duration`, or else at its last failure. Where failed units are `replaced` and the duration is
    set, `n_failures` may stand for their times.
    """
    units, times = checks.whole("units", units), checks.positives("failure_times", failure_times, least=0)
    factor, tail = -math.log(checks.share("target", target)), checks.tail_of(confidence)
    count = len(times) if n_failures is None else checks.whole("n_failures", n_failures, 0)
    if count != len(times) and (len(times) or not replaced or duration is None):
        raise ValueError(f"this plan needs the time of each failure: {count} failures, but {len(times)} times")
    if duration is None and not count:
        raise ValueError("a test needs a duration, or a failure to end at")
    end = float(times.max()) if duration is None else checks.positive("duration", duration)
    if (times > end).any():
        raise ValueError(f"a failure at {times.max():g} lies after the end of the test at {end:g}")
    if count > units and not replaced:
        raise ValueError(f"{units} units that are not replaced cannot fail {count} times")
    total = units * end if replaced else float(times.sum()) + (units - count) * end
    lower, upper = mean_life_limits(total, count, tail, ends_at_failure=duration is None)
    mean = total / count if count else math.nan
    return LifeTest(
        plan=("replaced" if replaced else "not_replaced") + ("_fixed_count" if duration is None else "_fixed_time"),
        n_failures=count,
        total_time=total,
        mean_life=figure(mean),
        mean_life_lower=float(lower),
        mean_life_upper=figure(upper),
        life=figure(mean * factor),
        lower=float(lower * factor),
        upper=figure(upper * factor),
        status="ok" if count else "no_failures",
    )


def arrhenius(
    kelvins: ArrayLike, lives: ArrayLike, *, use_kelvins: float | None = None, confidence: float = 0.95
) -> Arrhenius:
    """lg life = a + b / T by least squares, and the life at `use_kelvins` (JJG 1024-91, 3.9).

    The limits are those of the line. They need three points, and hold only if heat ages it as use does.
    """
    coldness, logs = 1 / checks.positives("kelvins", kelvins), np.log10(checks.positives("lives", lives))
    arguments.same_length(kelvins=coldness, lives=logs)
    tail = checks.tail_of(confidence)
    in_use = None if use_kelvins is None else 1 / checks.positive("use_kelvins", use_kelvins)
    if not np.ptp(coldness):
        return Arrhenius(status="one_temperature")
    line = stats.linregress(coldness, logs)
    a, b = float(line.intercept), float(line.slope)
    if b <= 0 or not np.ptp(logs):
        return Arrhenius(a, b, status="no_acceleration")
    energy = b * math.log(10) * constants.k / constants.e
    if in_use is None:
        return Arrhenius(a, b, energy)
    power = a + b * in_use
    error = line.stderr * math.hypot(coldness.std(), in_use - coldness.mean())
    width = -special.stdtrit(len(logs) - 2, tail) * error if len(logs) > 2 else math.nan
    life, lower, upper = (
        float(10**at) if abs(at) < _LARGEST_POWER else None for at in (power, power - width, power + width)
    )
    status = "extrapolated" if not coldness.min() <= in_use <= coldness.max() else "ok"
    return Arrhenius(a, b, energy, life, lower, upper, status if life else "beyond_data")
