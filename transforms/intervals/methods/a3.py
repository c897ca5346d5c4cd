"""Method A3, the interval test (JJF 1139-2005, 5.1.3; draft, 5.4.3 and A.4)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc

from metrospan.transforms.ladder import is_other_interval, whole_days
from metrospan.transforms.numerics.arrays import Flags, Floats, Integers, Labels
from metrospan.transforms.numerics.binomial import observed_share, share_limits
from metrospan.transforms.policy import A3Convention, Policy


@dataclass(frozen=True)
class IntervalTest:
    """Whether the share found in tolerance is significantly off target, and the interval that follows."""

    is_below: Flags
    is_above: Flags
    is_interpolated: Flags
    interval_days: Floats

    @property
    def basis(self) -> Labels:
        """How the new interval was found, or an empty text where the interval is kept."""
        return np.select([self.is_interpolated, self.is_below | self.is_above], ["interpolation", "extrapolation"], "")


@dataclass(frozen=True)
class History:
    """The interval in force, and the shorter and the longer one that were tried last (NaN if none)."""

    current_days: Floats
    shorter_days: Floats
    longer_days: Floats


def significance_limits(
    passes: Integers, trials: Integers, significance: float, convention: A3Convention
) -> tuple[Floats, Floats]:
    """The lower and upper significance limits of the share in tolerance, which the draft calls R_L and R_U.

    Formulas 5 and 6 put the significance level in each tail. Tables A-1 and A-2 put half of it in each, and all of it
    in the only tail there is when all or none pass.
    """
    is_two_sided = (passes > 0) & (passes < trials) & (convention == "tables")
    return share_limits(passes, trials, np.where(is_two_sided, significance / 2, significance))


def exponential_factor(share: Floats, target: float) -> Floats:
    """ln R / ln R0 (formula 8): 0 when none pass, infinite when all do."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.abs(np.log(target) / np.log(share)))


def compensated_factor(passes: Integers, trials: Integers, target: float) -> Floats:
    """Confidence-compensated extrapolation (A.4.2.2), before its bounds.

    The second printed formula for Q is read as the case R0 > R, summed from g to n.
    """
    excess = observed_share(passes, trials) - target
    tail = np.where(excess < 0, bdtr(passes, trials, target), bdtrc(passes - 1, trials, target))
    doubt = np.minimum(2 * tail, 1)  # 1 - Q
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(10 ** np.where(excess < 0, excess * (1 - doubt), excess / doubt))


def extrapolation_factor(passes: Integers, trials: Integers, policy: Policy) -> Floats:
    """New interval over old, by the policy's extrapolation and within its bounds (A.4.2)."""
    target = policy.reliability_target
    if policy.a3_extrapolation == "compensated":
        factor = compensated_factor(passes, trials, target)
    else:
        factor = exponential_factor(observed_share(passes, trials), target)
    if policy.a3_extrapolation == "target_bounded":
        # The same as switching at R^(R/(R+1)) and R^(2/(2-R)), where the rule is continuous.
        return np.clip(factor, 1 - target / 2, 1 + 1 / target)
    return np.clip(factor, policy.min_factor, policy.max_factor)


def interval_test(passes: Integers, trials: Integers, history: History, policy: Policy) -> IntervalTest:
    """Test each current interval on the spans near it (A.4.6), and round a changed one to days (A.4.4).

    By the switching rule of A.4.4, a change towards an interval that was tried before goes halfway there (formulas 9
    and 10). Any other change is extrapolated, as is one where the tried interval is nearly the current one.
    """
    # Millions of instruments share a few dozen pairs of counts.
    base = trials.max(initial=0) + 1
    pairs, position = np.unique(trials * base + passes, return_inverse=True)
    distinct_trials, distinct_passes = np.divmod(pairs, base)
    lower, upper = significance_limits(distinct_passes, distinct_trials, policy.significance, policy.a3_convention)
    is_below = (upper < policy.reliability_target)[position]
    is_above = (lower > policy.reliability_target)[position]
    factor = extrapolation_factor(distinct_passes, distinct_trials, policy)[position]
    current_days = history.current_days
    tried = np.select([is_below, is_above], [history.shorter_days, history.longer_days], np.nan)
    is_interpolated = is_other_interval(tried, current_days)
    changed = whole_days(np.where(is_interpolated, (tried + current_days) / 2, current_days * factor))
    days = np.where(is_below | is_above, changed, current_days)
    return IntervalTest(is_below, is_above, is_interpolated, np.where(trials > 0, days, np.nan))
