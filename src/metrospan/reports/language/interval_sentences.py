"""Sentences about a group's interval: the decision, its reason, its effect, and the fit behind it."""

import json

import polars as pl

from metrospan.config.settings import Settings
from metrospan.reports.evidence import Row
from metrospan.reports.language.marks import marked
from metrospan.reports.language.wording import Wording
from metrospan.transforms.intervals.constants import HARDLY_OWN
from metrospan.transforms.intervals.decision.rules import RULE_NAMES
from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.ladder import DAYS_PER_YEAR

_IN_DAYS = ("maximum", "tried", "standard_method", "members", "drift")
_RISKS = ("miss", "clear_miss")


def describe_decision(wording: Wording, group: Row) -> str:
    """The decision in a row of results.recommendations, in a word or two."""
    if group["current_days"] is None and group["recommended_days"] is not None:
        key = "start"
    else:
        key = "trial" if group["is_trial"] else group["decision"]
    return marked(wording.say(f"decision.{key}"), group["decision"], is_code=True)


def describe_reason(wording: Wording, group: Row) -> str:
    """The reason for the decision in a row of results.recommendations."""
    say, code = wording.say, group["computed_reason_code"]
    slots = {
        "basis": (group["starting_basis"] or "").rstrip(".。"),
        "spans": group["borrowed_spans"],
        "drift": wording.days(group["drift_days"]),
        "pass_fail": wording.interval(group["pass_fail_days"]),
        "rejected": group["n_rejected_rows"],
        "answer": wording.days(group["method_days"]),
        "own": wording.interval(group["own_days"]),
        "part": f"{wording.name(group['limiting_group'])} ({wording.region(group['limiting_region'])})",
    }
    source = "governing" if code == "follows_pool" else "borrowed"
    if group[f"{source}_level"]:
        slots["pool"] = _pool(wording, *(group[f"{source}_{key}"] for key in ("level", "group", "region")))
    if group["method"]:
        slots["method"] = say(f"method_name.{group['method']}")
    is_prior = code.startswith("borrowed_") and (group["own_weight"] or 0) < HARDLY_OWN
    is_kept_by_method = code in ("by_method", "method_has_no_answer") and group["own_days"] == group["current_days"]
    is_missed = is_kept_by_method and (group["observed_share_upper"] or 1) < group["reliability_target"]
    notes = [
        say(f"reason_part.{key}") for key, holds in (("prior_says_all", is_prior), ("count_misses", is_missed)) if holds
    ]
    computed = wording.sentences(say(f"reason.{code}", **slots), *notes)
    if group["reason_code"] != "override":
        return computed
    days = wording.interval(group["computed_days"])
    return say("reason.override", reason=group["override_reason"].rstrip(".。"), days=days, computed=computed)


def _pool(wording: Wording, level: str, name: str, region: str | None = None) -> str:
    key = "reason_part.regional_pool" if region else "reason_part.overall_pool"
    return wording.say(key, level=wording.say(f"level.{level}"), name=wording.name(name))


def describe_estimate(wording: Wording, group: Row) -> str:
    """The pooled model's estimate in a row of results.recommendations, and how much of it is the group's own data."""
    say, (days, lower, upper) = wording.say, (group[f"estimate{end}_days"] for end in ("", "_lower", "_upper"))
    if group["estimate_status"] in ("no_spans", "rows_lost"):
        return ""
    if days is None:
        estimate = say(f"pooled.{group['estimate_status']}", lower=wording.days(lower))
    else:
        key = "pooled.estimate_from" if upper is None else "pooled.estimate"
        estimate = say(key, days=wording.days(days), lower=wording.count(lower), upper=wording.count(upper))
    return wording.sentences(estimate, say("pooled.own_weight", share=wording.percent(group["own_weight"])))


def describe_choice(wording: Wording, group: Row) -> str:
    """The figures that a changed interval rests on, and the rule that bars the next longer step."""
    say, days, sentences = wording.say, wording.interval(group["own_days"]), []
    if group["decide_by"] == "pooled" and group["miss_probability"] is not None:
        figures = {name: wording.percent(group[name]) for name in ("current_share", "miss_probability")}
        sentences.append(say("steps.now", **figures))
        if group["recommended_share"] is not None and group["own_days"] != group["current_days"]:
            lower = group["recommended_share_lower"]
            share = wording.percent(group["recommended_share"])
            sentences.append(
                say("steps.down" if lower is None else "steps.up", days=days, share=share, lower=wording.percent(lower))
            )
    if group["deciding_rule"]:
        sentences.append(say("steps.next", days=days, rule=wording.term("step_rule", group["deciding_rule"])))
    return wording.sentences(*sentences)


def in_order_of_rules(verdicts: list[Row]) -> list[Row]:
    """The rules that bar a step come first."""
    return sorted(verdicts, key=lambda verdict: (verdict["is_allowed"], RULE_NAMES.index(verdict["rule"])))


def describe_verdicts(wording: Wording, verdicts: list[Row]) -> str:
    """Rows of results.decision_steps, each as its rule, its figure and the threshold."""

    def described(verdict: Row) -> str:
        rule = verdict["rule"]
        name = wording.term("step_rule", rule)
        if verdict["figure"] is None or rule == "lost_rows":
            return name
        show = wording.interval if rule in _IN_DAYS else wording.count if rule == "enough_spans" else wording.percent
        figure, threshold = show(verdict["figure"]), show(verdict["threshold"])
        form = (
            "tried" if rule == "tried" else "up_to" if rule in _IN_DAYS else "at_most" if rule in _RISKS else "at_least"
        )
        return wording.say(f"steps.{form}", rule=name, figure=figure, threshold=threshold)

    return wording.say(
        "steps.list", items=wording.say("steps.between").join(map(described, in_order_of_rules(verdicts)))
    )


def with_reasons(recommendations: pl.DataFrame) -> pl.DataFrame:
    """Add the column `reason`, in English."""
    english = Wording("en")
    reasons = [describe_reason(english, group) for group in recommendations.iter_rows(named=True)]
    return recommendations.with_columns(reason=pl.Series(reasons, dtype=pl.String))


def describe_workload(wording: Wording, work: Row) -> str:
    """A row of results.workload: the fleet, and its verifications and risk now and as recommended."""
    sentences = [wording.say("workload.fleet", n=work["n_in_service"], overdue=work["n_overdue"])]
    for key, column in (("work", "verifications_per_year"), ("risk", "out_of_tolerance")):
        if work[f"{column}_now"] is not None:
            figures = {when: wording.amount(work[f"{column}_{when}"]) for when in ("now", "recommended")}
            sentences.append(wording.say(f"workload.{key}", n=work["n_assessed"], **figures))
    return wording.sentences(*sentences)


def describe_backtest(wording: Wording, test: Row) -> str:
    """A row of results.backtests: the failures that were predicted, against those that were found."""
    if test["expected_failures"] is None:
        return wording.say("backtest.absent", why=wording.say(f"estimate.{test['status']}"))
    return wording.say(
        "backtest.sentence",
        cutoff=test["cutoff_on"],
        failures=test["n_failures"],
        expected=wording.amount(test["expected_failures"]),
        limits=wording.say("format.range", lower=test["expected_lower"], upper=test["expected_upper"]),
        finding=wording.say(f"backtest.{test['status']}"),
    )


def describe_fit(wording: Wording, fit: Row) -> str:
    """A row of results.model_fits: its formula, and its parameters for t in years."""
    family = FAMILY_BY_NAME[fit["family"]]
    parameters = wording.listed(
        f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{wording.number(value, '.4g')}"
        for name, value in yearly_parameters(fit).items()
    )
    name = wording.say(f"family.{family.name}")
    return wording.say("reliability.fitted", family=name, formula=family.formula, parameters=parameters)


def describe_ladder(wording: Wording, settings: Settings) -> str:
    """The intervals that may be recommended, as a list of months."""
    return wording.listed(wording.number(months) for months in sorted(settings.ladder_months))


def yearly_parameters(fit: Row) -> dict[str, float]:
    """The parameters in a row of results.model_fits, converted from days to years."""
    values, dimensions = json.loads(fit["parameters"]), FAMILY_BY_NAME[fit["family"]].dimensions
    return {name: values[name] / DAYS_PER_YEAR**power for name, power in dimensions.items()}
