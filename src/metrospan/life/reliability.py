"""Reliability and mean life: JJG 1024-91, chapter 3."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants, special, stats

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import Arrhenius, LifeTableRow, LifeTest, ReliableLife, finite_or_none
from metrospan.transforms.life.constant_rate import mean_life_limits

_LARGEST_POWER = 300


def life_table(units: int, times: ArrayLike, failures: ArrayLike) -> tuple[LifeTableRow, ...]:
    """The reliability, failure density and failure rate of units that started together (JJG 1024-91, 3.1 to 3.3).

    Args:
        units: How many units were working at time 0.
        times: The end of each period of observation, rising, in any one unit.
        failures: How many units failed within each period.

    Returns:
        A row for each period. The density and the hazard are per unit of time.

    Example:
        The example of 3.1: of 1,000 instruments, one has failed after 500 hours and ten after 1,000 hours.

        >>> from metrospan import life
        >>> [row.reliability for row in life.life_table(1000, times=[500, 1000], failures=[1, 9])]
        [0.999, 0.99]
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
    """The age that a given share of units reaches, from their mean life (JJG 1024-91, 3.4 to 3.7).

    Args:
        mean_life: The mean time to failure, in any unit.
        target: The share that must still work, between 0 and 1.
        shape: The shape of the Weibull law. The default of 1 is a constant failure rate, and more than 1 is wear.
        time: An age, in the unit of `mean_life`, at which to give the reliability, density and hazard too.

    Returns:
        That age, the median life and the standard deviation of the lives, in the unit of `mean_life`.

    Example:
        The table in 3.7 gives the factor 0.0513 for 95%, and the example of 4.1.4 applies it to 5,000 hours.

        >>> from metrospan import life
        >>> found = life.reliable_life(5000, target=0.95)
        >>> round(found.factor, 4), round(found.life)
        (0.0513, 256)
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
            at_time = [finite_or_none(value) for value in (left, -np.expm1(-(age**shape)), left * hazard, hazard)]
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
    """Estimate the mean life from a life test, at a constant failure rate (JJG 1024-91, 3.8).

    Args:
        units: How many units were on test at the start.
        failure_times: The time from the start of the test to each failure, in any one unit.
        duration: The set length of the test, in the same unit. Without it, the test ended at its last failure.
        replaced: Whether each failed unit was replaced by a sound one.
        n_failures: The number of failures. It may stand in for their times if units were `replaced` and the `duration`
            was set.
        target: The share that must still work at the `life` that is returned, between 0 and 1.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The mean life and the life at the target, in the unit of the times. Their chi-square limits are our addition.

    Example:
        The example of 3.8.2: 7 units, tested for 70 hours with replacement, fail 8 times.

        >>> from metrospan import life
        >>> life.life_test(7, n_failures=8, duration=70, replaced=True).mean_life
        61.25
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
        mean_life=finite_or_none(mean),
        mean_life_lower=float(lower),
        mean_life_upper=finite_or_none(upper),
        life=finite_or_none(mean * factor),
        lower=float(lower * factor),
        upper=finite_or_none(upper * factor),
        status="ok" if count else "no_failures",
    )


def arrhenius(
    kelvins: ArrayLike, lives: ArrayLike, *, use_kelvins: float | None = None, confidence: float = 0.95
) -> Arrhenius:
    """Fit lg life = a + b / T to the lives found in a heat test, by least squares (JJG 1024-91, 3.9).

    Args:
        kelvins: The temperature of each test, in kelvins.
        lives: The life found at each temperature, in any one unit of time.
        use_kelvins: The temperature of use, in kelvins, at which to predict the life.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The line, with b in kelvins, and the life in use in the unit of `lives`. Its limits are those of the line: they
        need three points, and hold only if heat ages the instrument in the way that use does.

    Example:
        The example of 3.9, with lives in hours. The standard misprints b as 2.663.

        >>> from metrospan import life
        >>> found = life.arrhenius([463, 493, 513, 533], lives=[5900, 2600, 1600, 1040])
        >>> round(found.a, 2), round(found.b)
        (-1.98, 2663)
    """
    reciprocals, logs = 1 / checks.positives("kelvins", kelvins), np.log10(checks.positives("lives", lives))
    arguments.same_length(kelvins=reciprocals, lives=logs)
    tail = checks.tail_of(confidence)
    in_use = None if use_kelvins is None else 1 / checks.positive("use_kelvins", use_kelvins)
    if not np.ptp(reciprocals):
        return Arrhenius(status="one_temperature")
    line = stats.linregress(reciprocals, logs)
    a, b = float(line.intercept), float(line.slope)
    if b <= 0 or not np.ptp(logs):
        return Arrhenius(a, b, status="no_acceleration")
    energy = b * math.log(10) * constants.k / constants.e
    if in_use is None:
        return Arrhenius(a, b, energy)
    power = a + b * in_use
    error = line.stderr * math.hypot(reciprocals.std(), in_use - reciprocals.mean())
    width = -special.stdtrit(len(logs) - 2, tail) * error if len(logs) > 2 else math.nan
    life, lower, upper = (
        float(10**at) if abs(at) < _LARGEST_POWER else None for at in (power, power - width, power + width)
    )
    status = "extrapolated" if not reciprocals.min() <= in_use <= reciprocals.max() else "ok"
    return Arrhenius(a, b, energy, life, lower, upper, status if life else "beyond_data")
