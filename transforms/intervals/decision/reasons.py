"""Each decision's reason as a code. It follows from the rule that bars the next step, and changes no interval."""

import polars as pl

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.decision.plain_counts import is_tried
from metrospan.transforms.policy import Policy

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


def with_reason_codes(decided: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add `reason_code`, and the columns that say what the decision rests on."""
    target, miss, cautious = pl.col("reliability_target"), pl.col("miss_probability"), pl.col("cautious_share")
    is_shorter, is_longer, is_bound = _DAYS < _CURRENT, _DAYS > _CURRENT, pl.col("decide_by") != "pooled"
    is_above = (miss < policy.significance / 2) | pl.col("is_seen_above")
    is_above &= (pl.col("observed_share") >= target).fill_null(True)
    is_against = (miss > 1 - policy.significance / 2) | (pl.col("clear_miss") > c.KEEPING_RISK)
    is_in_doubt = (cautious < target) & ((pl.col("observed_share") >= target) | (pl.col("cautious_upper") < target))
    has_pool = pl.col("class_spans") >= policy.min_spans
    has_no_answer = is_bound & pl.col("method_days").is_null()
    is_by_drift = pl.col("pass_fail_days") > _DAYS
    # The first that holds is the reason.
    reasons: list[tuple[pl.Expr, pl.Expr | str]] = [
        (is_by_drift, pl.col("drift_finding")),
        (is_shorter & (_RULE == "maximum") & ~pl.col("is_step_limited"), "over_maximum"),
        (pl.col("withheld_for").is_not_null(), pl.col("withheld_for")),
        (pl.col("is_step_limited"), "far_below_target"),
        (is_bound & (is_shorter | is_longer), "by_method"),
        (is_shorter & (_RULE == "latest_year"), "recent_failures_shorten"),
        (
            is_shorter & (pl.col("standing_days") == _DAYS) & ~is_against & (pl.col("plain_upper") >= target),
            "advice_stands",
        ),
        (is_shorter, "below_target"),
        (is_longer & ~is_tried(_DAYS), "trial"),
        (is_longer, "above_target"),
        (pl.col("sample_spans") == 0, "no_spans"),
        (has_no_answer & (pl.col("n_spans") >= policy.min_fit_spans), "method_has_no_answer"),
        (~has_pool | has_no_answer, "too_few_spans"),
        (is_in_doubt, "unknown_states_miss_target"),
        (~is_bound & is_against, "wear_out_ahead"),
        (_RULE.is_in(list(_BY_RULE)), _RULE.replace(_BY_RULE)),
        (is_bound, "by_method"),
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
