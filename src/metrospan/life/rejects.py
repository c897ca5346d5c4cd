"""Life and risk from shares alone: Efremov, 5.1.2 and 5.3.2."""

import math

import numpy as np
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.life import checks
from metrospan.life.answers import RejectRateLife, figure
from metrospan.transforms.life.reach import Reach
from metrospan.transforms.life.reject_rates import RAYLEIGH_SHAPE, weibull_life, weibull_life_limits
from metrospan.transforms.policy import Policy


def overall_probability(probability: float, *, target: float = 0.9) -> float:
    """MI-0: the chance that an error is within its limit when the gamma-percent life is reached (Efremov, 5.1.2).

    `probability` is that of one instrument at its least margin, and `target` is gamma.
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
    """MO-3: the Weibull life from the shares rejected after one or two times in service (Efremov, 5.3.2).

    Two points give the shape. One point takes `shape`, or else 2; its `trials` give limits, which also hold a constant
    failure rate.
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
        lower, upper = (figure(reach.stated(limit)) for limit in limits)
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
        life=figure(reach.stated(life)),
        lower=lower,
        upper=upper,
        life_at_constant_rate=figure(reach.stated(weibull_life(age, rejected, target, 1))) if len(ages) == 1 else None,
        shape=shape,
        scale=figure(weibull_life(age, rejected, 1 / math.e, shape)) or None,
        assigned_reliability=left,
        status=str(reach.status(life)),
    )
