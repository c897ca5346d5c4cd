"""A group's formulas with its numbers filled in, so that a reader can follow them with a calculator."""

import re
from collections.abc import Iterator

import numpy as np

from metrospan.config.settings import Settings
from metrospan.reports.evidence import Row
from metrospan.reports.language.interval_sentences import yearly_parameters
from metrospan.reports.language.wording import Wording
from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.intervals.methods.a3 import significance_limits
from metrospan.transforms.ladder import DAYS_PER_YEAR

# The name of the message under [step] that gives its title and clause, and its text.
Step = tuple[str, str]


def describe_working(wording: Wording, detail: Row, settings: Settings) -> Iterator[Step]:
    """The steps that lead to a group's interval. intervals/reliability.py gathers the rows in `detail`."""
    group, answers, fits = detail["group"], detail["answers"], detail["selected"]
    say, target = wording.say, group["reliability_target"]

    def solution(days: float) -> dict[str, object]:
        return {"target": target, "years": wording.number(days / DAYS_PER_YEAR, ".4g"), "days": wording.days(days)}

    if group["n_near_spans"]:
        yield from _interval_test(wording, group, settings)
    if "S1" in fits and (days := answers["S1"]["interval_days"]):
        rate, failures = yearly_parameters(fits["S1"])["a"], group["n_failures"]
        figures = {"exposure": wording.number(failures / rate, ",.1f"), "rate": wording.number(rate, ".4g")}
        yield "s1", say("working.s1", failures=failures, **figures, **solution(days))
    if "S3" in fits and group["is_fitted"]:
        days = answers["S3"]["interval_days"]
        curve = say("working.s3", formula=describe_formula(wording, fits["S3"]))
        yield "s3", wording.sentences(curve, say("working.s3_root", **solution(days)) if days else "")
    if group["decide_by"] == "S3" and group["method_days"] and (group["adjusted_share"] or 0) < 1:
        renewals = {"p": wording.number(group["adjusted_share"], ".3f"), "life": settings.service_life_years}
        yield "long_run", say("working.long_run", **renewals, **solution(group["method_days"]))
    if group["drift_days"]:
        yield "drift", say("working.drift", drift=wording.days(group["drift_days"]))


def describe_formula(wording: Wording, fit: Row) -> str:
    """R(t) of a row of results.model_fits, for t in years."""
    values = yearly_parameters(fit)

    def filled(found: re.Match[str]) -> str:
        value = values[found[1]]
        figure = wording.number(value, ".4g")
        return (f"({figure})" if value < 0 else figure) + ("" if found[2] is None else "·")

    return re.sub(r"(r0|[abc])( ?(?=[te(]))?", filled, FAMILY_BY_NAME[fit["family"]].formula)


def _interval_test(wording: Wording, group: Row, settings: Settings) -> Iterator[Step]:
    """JJF 1139-2005, formulas 5-3 to 5-6."""
    target, trials, analysis = group["reliability_target"], group["n_near_spans"], settings.analysis
    passes = trials - group["n_near_failures"]
    limits = significance_limits(np.array([passes]), np.array([trials]), analysis.significance, analysis.a3_convention)
    share, lower, upper = passes / trials, limits[0].item(), limits[1].item()
    figures = {
        key: wording.number(value, ".4f") for key, value in (("share", share), ("lower", lower), ("upper", upper))
    }
    finding = "below" if upper < target else "above" if lower > target else "within"
    test = wording.say("working.a3", passes=passes, spans=trials, level=wording.level(analysis.significance), **figures)
    yield "a3", wording.sentences(test, wording.say(f"working.a3_{finding}", target=target))
