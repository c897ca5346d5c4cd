"""Life and risk where only the shares of rejected instruments are known: Efremov, 5.1.2 and 5.3.2."""

import math

import numpy as np
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import RejectRateLife, finite_or_none
from metrospan.transforms.life.reach import Reach
from metrospan.transforms.life.reject_rates import RAYLEIGH_SHAPE, weibull_life, weibull_life_limits
from metrospan.transforms.policy import Policy


def overall_probability(probability: float, *, target: float = 0.9) -> float:
    """The chance that an error is within its limit at the end of the gamma-percent life (Efremov, 5.1.2, MI-0).

    Args:
        probability: That chance for one instrument which has just the least margin allowed, between 0 and 1.
        target: Gamma, the share of instruments that keep that margin for the whole life, between 0 and 1.

    Returns:
        1 - (1 - `probability`) / `target`.

    Example:
        The book's program MI-0, for a least margin of 2, whose probability is Φ(2).

        >>> from metrospan import life
        >>> round(life.overall_probability(0.97725, target=0.8), 3)
        0.972
    """
    overall = 1 - (1 - checks.share("probability", probability)) / checks.share("target", target)
    if overall <= 0:
        raise ValueError("the formula holds only where probability and target add up to more than 1")
    return overall


def reject_rate_life(
    times: ArrayLike,
    rejected_shares: ArrayLike,
    *,
    target: float = 0.9,
    shape: float | None = None,
    trials: int | None = None,
    assigned: float | None = None,
    confidence: float = 0.95,
) -> RejectRateLife:
    """The Weibull life from the shares rejected after one or two times in service (Efremov, 5.3.2, program MO-3).

    Args:
        times: One or two times in service, in any one unit.
        rejected_shares: The share rejected after each time, from 0 to 1.
        target: The share that must still be in tolerance at the `life` that is returned, between 0 and 1.
        shape: The Weibull shape to assume with one time, by default 2. Two times determine the shape.
        trials: How many instruments were verified, with one time only. It gives limits, which are wide enough to allow
            for a constant failure rate too.
        assigned: An interval, in the unit of `times`, at which to give the reliability too.
        confidence: The two-sided confidence of the limits, between 0 and 1.

    Returns:
        The life in the unit of `times`, and the law's shape and scale.

    Example:
        The book's program MO-3: 52% are rejected after two years, so 80% last 1.103 years.

        >>> from metrospan import life
        >>> round(life.reject_rate_life([2], [0.52], target=0.8).life, 3)
        1.103
    """
    ages, shares = checks.positives("times", times), checks.shares("rejected_shares", rejected_shares)
    arguments.same_length(times=ages, rejected_shares=shares)
    target, tail = checks.share("target", target), checks.tail_of(confidence)
    assigned = None if assigned is None else checks.positive("assigned", assigned)
    if len(ages) > 2 or len(set(ages)) < len(ages):
        raise ValueError("times must be one time, or two that differ; method S2 takes more")
    if len(ages) == 2 and (shape is not None or trials is not None):
        raise ValueError("shape and trials go with one point only; method S2 takes the counts of several")
    ages, shares = np.sort(ages), shares[np.argsort(ages)]
    age, rejected, reach = ages[-1], shares[-1], Reach(ages[0], ages[-1], Policy())
    shape = RAYLEIGH_SHAPE if shape is None else checks.weibull_shape(shape)
    lower = upper = None
    if trials is not None:
        limits = weibull_life_limits(age, rejected * checks.whole("trials", trials), trials, target, shape, tail)
        lower, upper = (finite_or_none(reach.stated(limit)) for limit in limits)
    if len(ages) == 2 and shares[0] >= rejected and shares[0] > 0 and rejected < 1:
        return RejectRateLife(status="share_not_rising")
    if shares.min() == 0 or shares.max() == 1:
        return RejectRateLife(lower=lower, upper=upper, status="no_failures" if shares.min() == 0 else "no_passes")
    if len(ages) == 2:
        shape = math.log(math.log1p(-rejected) / math.log1p(-shares[0])) / math.log(age / ages[0])
    life = weibull_life(age, rejected, target, shape)
    with np.errstate(over="ignore"):
        left = None if assigned is None else float((1 - rejected) ** ((assigned / age) ** shape))
    return RejectRateLife(
        life=finite_or_none(reach.stated(life)),
        lower=lower,
        upper=upper,
        life_at_constant_rate=finite_or_none(reach.stated(weibull_life(age, rejected, target, 1)))
        if len(ages) == 1
        else None,
        shape=shape,
        scale=finite_or_none(weibull_life(age, rejected, 1 / math.e, shape)) or None,
        assigned_reliability=left,
        status=str(reach.status(life)),
    )
