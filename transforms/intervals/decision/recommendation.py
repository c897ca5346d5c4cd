"""One decision for each group: the longest step that the rules allow, and the reason as a code."""

from collections.abc import Sequence

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.decision.drift_interval import drift_finding
from metrospan.transforms.intervals.decision.lost_rows import withheld_for
from metrospan.transforms.intervals.decision.overrides import Override, override_intervals
from metrospan.transforms.intervals.decision.plain_counts import is_tried
from metrospan.transforms.intervals.decision.pools import follow_pools, with_members_days
from metrospan.transforms.intervals.decision.rules import LARGEST_CUT, choose, judge
from metrospan.transforms.intervals.decision.starting_intervals import apply_starting
from metrospan.transforms.ladder import is_about
from metrospan.transforms.policy import Policy

DECISIONS = ("shorten", "lengthen", "keep")
_DAYS, _CURRENT, _RULE = pl.col("recommended_days"), pl.col("current_days"), pl.col("deciding_rule")
_BY_RULE = {
    "enough_spans": "too_few_spans",
    "tried": "interval_untried",
    "latest_year": "recent_failures",
    "assumed_ages": "ages_assumed",
    "unknown_states": "unknown_states_bar_step",
    "vanished": "instruments_vanish",
    "members": "members_differ",
}
_BORROWED = {
    **dict.fromkeys(("below_target", "far_below_target"), "borrowed_shorter"),
    **dict.fromkeys(("trial", "above_target"), "borrowed_longer"),
    **dict.fromkeys(("on_target", "step_unproven", "no_longer_step", "too_few_spans"), "borrowed_keep"),
}


def recommend(
    groups: pl.DataFrame, steps: pl.DataFrame, hierarchy: Hierarchy, overrides: Sequence[Override], policy: Policy
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `results.recommendations` and of `results.decision_steps`."""
    groups = groups.join(override_intervals(hierarchy, overrides), on="group", how="left", maintain_order="left")
    groups = groups.with_columns(withheld_for=pl.lit(None, pl.String), members_days=pl.lit(None, pl.Float64))
    # Some rules ask what the others come to: whether a group would be cut, and what a pool's parts are given.
    first, _ = _decide(groups, steps, policy)
    groups = groups.with_columns(first.select(withheld_for=withheld_for()))
    groups = with_members_days(groups, first.with_columns(groups["withheld_for"]), hierarchy, policy)
    decided, verdicts = _decide(groups, steps, policy)

    decided = _with_figures(decided, steps)
    decided = _with_reasons(decided.with_columns(drift_finding=drift_finding(policy)), policy)
    decided = apply_starting(decided, hierarchy, policy).with_columns(own_days=_DAYS, own_reason_code="reason_code")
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
            pl.col("clear_miss", "plain_upper").filter(is_now).first(),
            current_share=pl.col("expected_share").filter(is_now).first(),
            miss_probability=pl.col("miss").filter(is_now).first(),
            next_step_days=step.filter(is_next).first(),
            next_step_share_lower=lower.filter(is_next).first(),
            next_step_cautious_lower=cautious.filter(is_next).first(),
            recommended_share=pl.col("expected_share").filter(is_taken).first(),
            recommended_share_lower=cautious.filter(is_taken).first(),
        )
    )
    return decided.join(figures, on="group", how="left", maintain_order="left")


def _with_reasons(decided: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    target, miss, cautious = pl.col("reliability_target"), pl.col("miss_probability"), pl.col("cautious_share")
    is_shorter, is_longer, is_bound = _DAYS < _CURRENT, _DAYS > _CURRENT, pl.col("decide_by") != "pooled"
    is_above = (miss < policy.significance / 2) | pl.col("is_seen_above")
    is_above &= (pl.col("observed_share_upper") >= target).fill_null(True)
    is_against = (miss > 1 - policy.significance / 2) | (pl.col("clear_miss") > c.KEEPING_RISK)
    is_in_doubt = (cautious < target) & ((pl.col("observed_share") >= target) | (pl.col("cautious_upper") < target))
    has_pool = pl.col("class_spans") >= policy.min_spans
    is_by_drift = pl.col("pass_fail_days") > _DAYS
    # The first that holds is the reason.
    reasons: list[tuple[pl.Expr, pl.Expr | str]] = [
        (is_by_drift, pl.col("drift_finding")),
        (is_shorter & (_RULE == "maximum") & ~pl.col("is_step_limited"), "over_maximum"),
        (pl.col("withheld_for").is_not_null(), pl.col("withheld_for")),
        (is_bound & (is_shorter | is_longer), "by_method"),
        (pl.col("is_step_limited"), "far_below_target"),
        (is_shorter & (_RULE == "latest_year"), "recent_failures_shorten"),
        (
            is_shorter & (pl.col("standing_days") == _DAYS) & ~is_against & (pl.col("plain_upper") >= target),
            "advice_stands",
        ),
        (is_shorter, "below_target"),
        (is_longer & ~is_tried(_DAYS), "trial"),
        (is_longer, "above_target"),
        (pl.col("sample_spans") == 0, "no_spans"),
        (~has_pool | (is_bound & pl.col("method_days").is_null()), "too_few_spans"),
        (is_in_doubt, "unknown_states_miss_target"),
        (~is_bound & is_against, "wear_out_ahead"),
        (_RULE.is_in(list(_BY_RULE)), _RULE.replace(_BY_RULE)),
        (is_bound & (_RULE == "standard_method"), "by_method"),
        (is_above & (_RULE == "maximum").fill_null(True), "no_longer_step"),
        (is_above, "step_unproven"),
        (pl.col("sample_spans") >= policy.min_fit_spans, "on_target"),
        (pl.lit(True), "too_few_spans"),
    ]
    code = pl.col("reason_code")
    is_borrowed = ~is_bound & has_pool & pl.col("is_leaning") & pl.col("pool_level").is_not_null()
    is_borrowed &= code.is_in(list(_BORROWED))
    is_undecided = code.is_in(["no_spans", "too_few_spans"]) | (code == pl.col("withheld_for")).fill_null(False)
    method = pl.when(is_by_drift).then(pl.lit("drift")).when(is_borrowed).then(pl.lit("borrowed"))
    return (
        decided.with_columns(
            reason_code=pl.coalesce(
                pl.when(holds).then(pl.lit(name) if isinstance(name, str) else name) for holds, name in reasons
            )
        )
        .with_columns(
            pl.when(is_borrowed).then(pl.col(f"pool_{name}")).alias(f"borrowed_{name}")
            for name in ("level", "group", "spans")
        )
        .with_columns(
            borrowed_region=pl.lit(None, pl.String),
            reason_code=pl.when(is_borrowed).then(code.replace(_BORROWED)).otherwise(code),
            method=method.when(~is_undecided).then("decide_by"),
            is_trial=(is_longer & (~is_tried(_DAYS) | is_borrowed)).fill_null(False),
            governed_by=pl.when(is_by_drift).then(pl.lit("drift")).otherwise(pl.lit("pass_fail")),
        )
    )


def _finished(decided: pl.DataFrame) -> pl.DataFrame:
    """Apply the overrides, and name the decision. It is `keep` also where no interval is in force."""
    is_overridden, stands = pl.col("override_days").is_not_null(), pl.col("withheld_for").is_null()
    is_same = (pl.col("reason_code") == "follows_pool") & is_about(_DAYS, _CURRENT)
    decision = pl.when(is_same).then(pl.lit("keep")).when(_DAYS < _CURRENT).then(pl.lit("shorten"))
    return decided.with_columns(
        pl.col("is_trial", "is_step_limited") & ~is_overridden,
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
