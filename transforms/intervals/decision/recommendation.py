"""One decision for each group: the longest step that the rules allow."""

from collections.abc import Sequence

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.decision.drift_interval import drift_finding
from metrospan.transforms.intervals.decision.lost_rows import withheld_for
from metrospan.transforms.intervals.decision.overrides import Override, override_intervals
from metrospan.transforms.intervals.decision.pools import MEMBERS_COLUMNS, follow_pools, with_members_days
from metrospan.transforms.intervals.decision.reasons import with_reason_codes
from metrospan.transforms.intervals.decision.rules import LARGEST_CUT, choose, judge
from metrospan.transforms.intervals.decision.starting_intervals import apply_starting
from metrospan.transforms.ladder import is_about
from metrospan.transforms.policy import Policy

DECISIONS = ("shorten", "lengthen", "keep")
_DAYS, _CURRENT, _RULE = pl.col("recommended_days"), pl.col("current_days"), pl.col("deciding_rule")


def recommend(
    groups: pl.DataFrame, steps: pl.DataFrame, hierarchy: Hierarchy, overrides: Sequence[Override], policy: Policy
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `results.recommendations` and of `results.decision_steps`."""
    groups = groups.join(override_intervals(hierarchy, overrides), on="group", how="left", maintain_order="left")
    groups = groups.with_columns(
        withheld_for=pl.lit(None, pl.String), **dict.fromkeys(MEMBERS_COLUMNS, pl.lit(None, pl.Float64))
    )
    # Some rules ask what the others come to: whether a group would be cut, and what a pool's parts are given.
    first, _ = _decide(groups, steps, policy)
    groups = groups.with_columns(first.select(withheld_for=withheld_for()))
    groups = with_members_days(groups, first.with_columns(groups["withheld_for"]), hierarchy, policy)
    decided, verdicts = _decide(groups, steps, policy)

    decided = _with_figures(decided, steps)
    decided = with_reason_codes(decided.with_columns(drift_finding=drift_finding(policy)), policy)
    decided = apply_starting(decided, hierarchy, policy).with_columns(own_days=_DAYS)
    return _finished(follow_pools(decided, hierarchy, policy)), _published_steps(verdicts, decided)


def _decide(groups: pl.DataFrame, steps: pl.DataFrame, policy: Policy) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The groups with their choice, also as it would be without drift, and the verdicts."""
    verdicts = judge(steps.join(groups, on="group", maintain_order="left"), policy)
    chosen = choose(verdicts, groups).rename({"days": "recommended_days", "rule": "deciding_rule"})
    by_results = choose(verdicts.filter(pl.col("rule") != "drift"), groups).select("group", pass_fail_days="days")
    decided = groups.join(chosen.join(by_results, on="group"), on="group", how="left", maintain_order="left")
    return decided.with_columns(
        is_step_limited=(pl.col("is_step_limited") & (_DAYS < _CURRENT)).fill_null(False)
    ), verdicts


def _with_figures(decided: pl.DataFrame, steps: pl.DataFrame) -> pl.DataFrame:
    """Add the model's figures at the current interval, at the next step, and at the recommended one."""
    step, lower = pl.col("step_days"), pl.col("share_lower")
    is_now, is_next, is_taken = step == _CURRENT, step > _CURRENT, step == _DAYS
    cautious = pl.min_horizontal(lower, pl.when("has_unknown_states").then("unknown_states_lower"))
    figures = (
        steps.join(decided.select("group", _CURRENT, _DAYS, "has_unknown_states"), on="group", maintain_order="left")
        .group_by("group")
        .agg(
            pl.col("clear_miss", "plain_upper", "is_seen_above").filter(is_now).first(),
            current_share=pl.col("expected_share").filter(is_now).first(),
            miss_probability=pl.col("miss").filter(is_now).first(),
            next_step_days=step.filter(is_next).first(),
            next_step_share_lower=lower.filter(is_next).first(),
            next_step_cautious_lower=cautious.filter(is_next).first(),
            recommended_share=pl.col("expected_share").filter(is_taken).first(),
            recommended_share_lower=cautious.filter(is_taken).first(),
        )
    )
    shares = pl.col("current_share", "miss_probability", "^next_step_.*_lower$", "^recommended_share.*$")
    decided = decided.join(figures, on="group", how="left", maintain_order="left")
    return decided.with_columns(pl.when(pl.col("class_spans") > 0).then(shares))


def _finished(decided: pl.DataFrame) -> pl.DataFrame:
    """Apply the overrides, and name the decision. It is `keep` also where no interval is in force."""
    is_overridden, stands = pl.col("override_days").is_not_null(), pl.col("withheld_for").is_null()
    is_same = (pl.col("reason_code") == "follows_pool") & is_about(_DAYS, _CURRENT)
    decision = pl.when(is_same).then(pl.lit("keep")).when(_DAYS < _CURRENT).then(pl.lit("shorten"))
    return decided.with_columns(
        pl.col("is_trial") & ~is_overridden & (_DAYS > _CURRENT).fill_null(False),
        pl.col("is_step_limited") & ~is_overridden & (_DAYS < _CURRENT).fill_null(False),
        pl.when(pl.col("own_days") == _DAYS, ~is_overridden).then(
            pl.col("recommended_share", "recommended_share_lower")
        ),
        pl.when(_RULE == "members").then(pl.col("limiting_region", "limiting_group")),
        pl.when(stands).then(pl.col("^estimate_.*days$", "current_share", "miss_probability")),
        estimate_status=pl.when(stands).then("estimate_status").otherwise(pl.lit("rows_lost")),
        computed_days=_DAYS,
        computed_reason_code="reason_code",
        recommended_days=pl.coalesce("override_days", _DAYS),
        reason_code=pl.when(is_overridden).then(pl.lit("override")).otherwise("reason_code"),
    ).with_columns(decision=decision.when(_DAYS > _CURRENT).then(pl.lit("lengthen")).otherwise(pl.lit("keep")))


def _published_steps(verdicts: pl.DataFrame, decided: pl.DataFrame) -> pl.DataFrame:
    """The verdicts, in which a step that is taken for want of a shorter one counts as allowed."""
    taken = decided.select("group", "own_days", "withheld_for", "class_spans")
    is_forced = (pl.col("step_days") == pl.col("own_days")) & ~pl.col("is_allowed")
    return (
        verdicts.join(taken, on="group", maintain_order="left")
        .with_columns(
            pl.when(~is_forced).then(pl.col("figure", "threshold")),
            pl.when(pl.col("withheld_for").is_null(), pl.col("class_spans") > 0).then("expected_share"),
            rule=pl.when(is_forced).then(pl.lit(LARGEST_CUT)).otherwise("rule"),
            is_allowed=pl.col("is_allowed") | is_forced,
        )
        .unique(["group", "step_days", "rule"], keep="first", maintain_order=True)
    )
