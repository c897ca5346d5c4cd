"""Sentences and figures in the reader's language."""

import json
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from metrospan.config.settings import Language
from metrospan.transforms.intervals.families import FAMILY_BY_NAME
from metrospan.transforms.intervals.ladder import DAYS_PER_MONTH, DAYS_PER_YEAR, months_to_days

ABSENT = "–"


@cache
def catalogue(language: Language) -> dict[str, Any]:
    path = files("metrospan.report_templates") / "messages" / f"{language}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def with_reasons(recommendations: pl.DataFrame) -> pl.DataFrame:
    """Add each decision's reason in English."""
    reasons = map(Wording("en").reason, recommendations.iter_rows(named=True))
    return recommendations.with_columns(reason=pl.Series(list(reasons), dtype=pl.String))


class Wording:
    def __init__(self, language: Language) -> None:
        self._catalogue = catalogue(language)

    def say(self, key: str, **values: object) -> str:
        """The message "section.name", with whole numbers grouped by thousands."""
        section, name = key.split(".")
        filled = {slot: self.count(value) if isinstance(value, int) else value for slot, value in values.items()}
        return str(self._catalogue[section][name].format(**filled))

    def decision(self, group: Mapping[str, Any]) -> str:
        if group["current_days"] is None and group["recommended_days"] is not None:
            return self.say("decision.start")
        return self.say("decision.trial" if group["is_trial"] else f"decision.{group['decision']}")

    def reason(self, group: Mapping[str, Any]) -> str:
        """Why a row of results.recommendations is as it is."""
        slots = {"basis": (group["starting_basis"] or "").rstrip(".。"), "spans": group["borrowed_spans"]}
        slots |= {"drift": self.days(group["drift_days"]), "pass_fail": self.interval(group["pass_fail_days"])}
        if group["borrowed_level"]:
            slots["pool"] = self.say(
                "reason_part.regional_pool" if group["borrowed_region"] else "reason_part.overall_pool",
                level=self.say(f"level.{group['borrowed_level']}"),
                name=group["borrowed_group"],
            )
        if group["method"]:
            slots["method"] = self.say(f"method_name.{group['method']}")
        computed = self.say(f"reason.{group['computed_reason_code']}", **slots)
        if group["reason_code"] != "override":
            return computed
        days = self.interval(group["computed_days"])
        return self.say("reason.override", reason=group["override_reason"].rstrip(".。"), days=days, computed=computed)

    def workload(self, work: Mapping[str, Any]) -> str:
        """A row of results.workload."""
        sentences = [self.say("workload.fleet", n=work["n_in_service"], overdue=work["n_overdue"])]
        for key, column in (("work", "verifications_per_year"), ("risk", "out_of_tolerance")):
            if work[f"{column}_now"] is not None:
                figures = {when: self.amount(work[f"{column}_{when}"]) for when in ("now", "recommended")}
                sentences.append(self.say(f"workload.{key}", n=work["n_assessed"], **figures))
        return self.say("format.between_sentences").join(sentences)

    def backtest(self, test: Mapping[str, Any]) -> str:
        """A row of results.backtests."""
        if test["expected_failures"] is None:
            return self.say("backtest.absent", why=self.say(f"estimate.{test['status']}"))
        return self.say(
            "backtest.sentence",
            cutoff=test["cutoff_on"],
            failures=test["n_failures"],
            expected=self.amount(test["expected_failures"]),
            limits=self.say("format.range", lower=test["expected_lower"], upper=test["expected_upper"]),
            finding=self.say(f"backtest.{test['status']}"),
        )

    def fitted(self, fit: Mapping[str, Any]) -> str:
        """A row of results.model_fits: its formula, and its parameters for t in years."""
        family, values = FAMILY_BY_NAME[fit["family"]], json.loads(fit["parameters"])
        parameters = ", ".join(
            f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{values[name] / DAYS_PER_YEAR**power:.4g}"
            for name, power in family.dimensions.items()
        )
        name = self.say(f"family.{family.name}")
        return self.say("reliability.fitted", family=name, formula=family.formula, parameters=parameters)

    def amount(self, number: float | None) -> str:
        """An expected count, with a decimal while it is small."""
        return f"{number:.1f}" if number is not None and number < 9.95 else self.count(number)

    def level(self, share: float) -> str:
        """A setting, exactly."""
        return f"{100 * share:g}%"

    def probability(self, chance: float | None) -> str:
        return ABSENT if chance is None else "<0.001" if chance < 0.001 else f"{chance:.3f}"

    def count(self, number: float | None) -> str:
        return ABSENT if number is None else f"{number:,.0f}".replace(",", self._catalogue["format"]["thousands"])

    def percent(self, share: float | None) -> str:
        if share is None:
            return ABSENT
        # One failure in thousands must not read as none.
        return ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"

    def days(self, days: float | None) -> str:
        if days is None:
            return ABSENT
        return self.say("format.day" if round(days) == 1 else "format.days", n=round(days))

    def interval(self, days: float | None) -> str:
        """In months where it is a whole number of them."""
        months = round((days or 0) / DAYS_PER_MONTH)
        if months and months_to_days(months) == days:
            return self.say("format.month" if months == 1 else "format.months", n=months)
        return self.days(days)
