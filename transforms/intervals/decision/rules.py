"""The rules. Each allows or bars a step by comparing one figure with a threshold, and none reads another's verdict.

They are written on a frame with a row for each group and candidate step, which also has the group's own columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.decision.plain_counts import is_tried
from metrospan.transforms.ladder import ROUNDING
from metrospan.transforms.policy import Policy

_STEP, _CURRENT, _TARGET = pl.col("step_days"), pl.col("current_days"), pl.col("reliability_target")
_IS_LONGER, _IS_SHORTER = _STEP > _CURRENT, _STEP < _CURRENT
_IS_POOLED = pl.col("decide_by") == "pooled"
# The step that holds unless the evidence is against it: the shorter one that the last run advised, or the current one.
_IS_STANDING = pl.min_horizontal("standing_days", _CURRENT) == _STEP


class Test(NamedTuple):
    """A rule has nothing to say of a step where it does not apply, or where its verdict is null."""

    applies: pl.Expr
    figure: pl.Expr
    threshold: pl.Expr
    is_allowed: pl.Expr


def _at_least(applies: pl.Expr, figure: pl.Expr, threshold: pl.Expr = _TARGET) -> Test:
    return Test(applies, figure, threshold, figure >= threshold)


def _at_most(applies: pl.Expr, figure: pl.Expr, threshold: pl.Expr) -> Test:
    return Test(applies, figure, threshold, figure <= threshold)


def _no_longer_than(applies: pl.Expr, days: pl.Expr) -> Test:
    return Test(applies, _STEP, days, days * ROUNDING >= _STEP)


def _model_judges(policy: Policy) -> pl.Expr:
    """It shortens nothing on a handful of spans, or while counting finds the share clearly above the target."""
    may_shorten = (pl.col("class_spans") >= policy.min_spans) & ~pl.col("is_seen_above")
    return _IS_POOLED & (_IS_LONGER | may_shorten | (_IS_SHORTER & ~_IS_STANDING))


def lost_rows(policy: Policy) -> Test:
    """A group that has lost too many rows gets no longer interval. No other rule but the maximum judges it."""
    return Test(pl.col("withheld_for").is_not_null(), _STEP, _CURRENT, ~_IS_LONGER)


def maximum(policy: Policy) -> Test:
    """No step is over the statutory maximum."""
    slack = pl.when(_STEP == _CURRENT).then(c.MAXIMUM_SLACK).otherwise(1)
    return Test(pl.lit(True), _STEP, pl.col("max_days"), pl.col("max_days") * slack >= _STEP)


def enough_spans(policy: Policy) -> Test:
    """A longer step needs some spans in the group's class."""
    return _at_least(_IS_LONGER, pl.col("class_spans"), pl.lit(policy.min_spans))


def tried(policy: Policy) -> Test:
    """A step goes at most one beyond what has been tried. The figure is the step before it."""
    before = _STEP.shift().over("group")
    return Test(_IS_LONGER, before, pl.col("tried_days"), is_tried(before))


def standard_method(policy: Policy) -> Test:
    """Where a method of the standard decides, no step is longer than its answer."""
    return _no_longer_than(~_IS_POOLED, pl.coalesce("method_days", _CURRENT))


def expected_share(policy: Policy) -> Test:
    """A step that is a change has an expected long-run share that meets the target."""
    is_advised = _IS_STANDING | (_IS_LONGER & (pl.col("allowance") > 1))
    return _at_least(_model_judges(policy) & ~is_advised, pl.col("expected_share"))


def miss(policy: Policy) -> Test:
    """The probability of missing the target. The standing step is tested at the level of the standard's own test."""
    longer = (1 - policy.lengthening_confidence) * pl.col("allowance")
    most = pl.when(_IS_LONGER).then(longer).otherwise(1 - policy.significance / 2)
    return _at_most(_model_judges(policy) & (_IS_LONGER | _IS_STANDING), pl.col("miss"), most)


def clear_miss(policy: Policy) -> Test:
    """The probability of a fifth more failures than the target allows."""
    most = pl.when(_IS_LONGER).then(c.LENGTHENING_RISK * pl.col("allowance")).otherwise(c.KEEPING_RISK)
    return _at_most(_model_judges(policy) & (_IS_LONGER | _IS_STANDING), pl.col("clear_miss"), most)


def plain_count(policy: Policy) -> Test:
    """The upper limit of the observed share meets the target, whatever a model expects."""
    return _at_least(_IS_POOLED | _IS_LONGER, pl.col("plain_upper"))


def latest_year(policy: Policy) -> Test:
    """The latest year's upper limit meets the target, and so does the expected share if that year is clearly worse."""
    return _at_least(_IS_POOLED | _IS_LONGER, pl.min_horizontal("recent_upper", "recent_share"))


def day_for_day(policy: Policy) -> Test:
    """The lower limit meets the target if a model put on a longer interval than its class wears like the others."""
    return _at_least(_IS_POOLED & _IS_LONGER & pl.col("has_day_for_day"), pl.col("day_for_day_lower"))


def assumed_ages(policy: Policy) -> Test:
    """The lower limit meets the target if the instruments were adjusted wherever the log does not say."""
    return _at_least(_IS_POOLED & _IS_LONGER & pl.col("has_assumed_ages"), pl.col("assumed_ages_lower"))


def unknown_states(policy: Policy) -> Test:
    """With the unknown states as failures, the lower limit and the count at a constant failure rate meet the target."""
    counted = pl.when(pl.col("n_unknown_states") > 0).then(pl.col("cautious_share") ** (_STEP / _CURRENT))
    modelled = pl.when(_IS_POOLED & pl.col("has_unknown_states")).then("unknown_states_lower")
    return _at_least(_IS_LONGER, pl.min_horizontal(counted, modelled))


def vanished(policy: Policy) -> Test:
    """The lower limit and the count meet the target if those that vanished beyond their service life had failed."""
    hidden = pl.col("n_unknown_states") + pl.col("n_vanished")
    share = (pl.col("n_spans") - pl.col("n_failures")) / (pl.col("n_spans") + hidden)
    counted = pl.when(pl.col("n_vanished") >= 1).then(share ** (_STEP / _CURRENT))
    modelled = pl.when(_IS_POOLED & pl.col("has_vanished")).then("vanished_lower")
    return _at_least(_IS_LONGER, pl.min_horizontal(counted, modelled))


def members(policy: Policy) -> Test:
    """A pool is not lengthened beyond what each of its parts can bear (JJF 1139 draft, E.1.2 and E.1.3)."""
    # A step beyond the pool's own drift interval is the next rule's to bar.
    is_within_drift = (pl.col("drift_allowed_days") * ROUNDING >= _STEP).fill_null(True)
    days = pl.min_horizontal("members_days", pl.when(is_within_drift).then("members_drift_days"))
    return _no_longer_than(_IS_LONGER, days)


def drift(policy: Policy) -> Test:
    """No change goes beyond the drift interval. The current interval stands unless the upper limit is shorter."""
    changed = pl.when(_IS_SHORTER).then("drift_days").otherwise("drift_allowed_days")
    days = pl.when(_STEP == _CURRENT).then("drift_upper_days").otherwise(changed)
    return _no_longer_than(pl.lit(policy.drift_governs), days)


# Where several bar a step, the first is given as the reason.
RULES: tuple[Callable[[Policy], Test], ...] = (
    *(lost_rows, maximum, enough_spans, tried, standard_method, expected_share, miss, clear_miss, plain_count),
    *(latest_year, day_for_day, assumed_ages, unknown_states, vanished, members, drift),
)
# The shortest step is taken if none is allowed. This name stands for the rules that it fails.
LARGEST_CUT = "largest_cut"
RULE_NAMES = (*(rule.__name__ for rule in RULES), LARGEST_CUT)
_OWN_GROUND = ("maximum", "drift")


def judge(steps: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """A row for each step and each rule that has something to say of it.

    The maximum, drift, and pass and fail are three grounds for a cut. Each judges the shorter steps only if it bars the
    current one.
    """
    verdicts = []
    for rule in RULES:
        test = rule(policy)
        is_judged = pl.col("withheld_for").is_null() | (rule in (lost_rows, maximum))
        verdicts.append(
            steps.lazy().select(
                *("group", "step_days", "current_days", "expected_share"),
                rule=pl.lit(rule.__name__),
                figure=test.figure.cast(pl.Float64),
                threshold=test.threshold.cast(pl.Float64),
                is_allowed=pl.when(test.applies & is_judged).then(test.is_allowed),
            )
        )
    ground = pl.when(pl.col("rule").is_in(_OWN_GROUND)).then("rule")
    bars_current = ((_STEP == _CURRENT) & ~pl.col("is_allowed")).any().over("group", ground)
    rows = pl.concat(verdicts).drop_nulls("is_allowed").filter(~_IS_SHORTER | bars_current)
    return rows.sort("group", "step_days", maintain_order=True).collect()


def choose(verdicts: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """For each of `groups`, the longest step that every rule allows, and the rule that bars the next."""
    barred = verdicts.filter(~pl.col("is_allowed")).unique(["group", "step_days"], keep="first", maintain_order=True)
    steps = pl.concat([verdicts.select("group", "step_days"), groups.select("group", step_days=_CURRENT)]).unique()
    steps = steps.join(barred.select("group", "step_days", "rule"), on=["group", "step_days"], how="left")
    is_open = pl.col("rule").is_null()
    # Where the current interval is barred, no longer one is open.
    is_in_order = ~_IS_LONGER | (is_open | _IS_SHORTER).cum_min()
    days = pl.coalesce(_STEP.filter(is_open & is_in_order).max(), _STEP.min())
    return (
        steps.join(groups.select("group", "current_days"), on="group")
        .sort("group", "step_days")
        .group_by("group")
        .agg(
            days=days, is_step_limited=~(is_open & is_in_order).any(), rule=pl.col("rule").filter(days < _STEP).first()
        )
    )
