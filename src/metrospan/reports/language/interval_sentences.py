"""Sentences about a group's interval: the decision, its reason, its effect, and the fit behind it."""

import json

import polars as pl

from metrospan.config.settings import Settings
from metrospan.reports.evidence import Row
from metrospan.reports.language.marks import marked
from metrospan.reports.language.wording import Wording
from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.ladder import DAYS_PER_YEAR


def describe_decision(wording: Wording, group: Row) -> str:
    """The decision in a row of results.recommendations, in a word or two."""
    if group["current_days"] is None and group["recommended_days"] is not None:
        key = "start"
    else:
        key = "trial" if group["is_trial"] else group["decision"]
    return marked(wording.say(f"decision.{key}"), group["decision"], is_code=True)


def describe_reason(wording: Wording, group: Row) -> str:
    """The reason for the decision in a row of results.recommendations."""
    say = wording.say
    slots = {"basis": (group["starting_basis"] or "").rstrip(".。"), "spans": group["borrowed_spans"]}
    slots |= {"drift": wording.days(group["drift_days"]), "pass_fail": wording.interval(group["pass_fail_days"])}
    slots["rejected"] = group.get("n_rejected_rows")
    if group["borrowed_level"]:
        slots["pool"] = say(
            "reason_part.regional_pool" if group["borrowed_region"] else "reason_part.overall_pool",
            level=say(f"level.{group['borrowed_level']}"),
            name=wording.name(group["borrowed_group"]),
        )
    if group["method"]:
        slots["method"] = say(f"method_name.{group['method']}")
    computed = say(f"reason.{group['computed_reason_code']}", **slots)
    if group["reason_code"] != "override":
        return computed
    days = wording.interval(group["computed_days"])
    return say("reason.override", reason=group["override_reason"].rstrip(".。"), days=days, computed=computed)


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
