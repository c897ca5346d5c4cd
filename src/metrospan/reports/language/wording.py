"""Sentences and figures in the reader's language."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from metrospan.config.settings import Language
from metrospan.report_format.figures import Notation
from metrospan.reports.language.marks import marked, unmarked
from metrospan.transforms.intervals.fit.families import FAMILY_BY_NAME
from metrospan.transforms.ladder import DAYS_PER_MONTH, DAYS_PER_YEAR, months_to_days

ABSENT = "–"
UNASSIGNED = "unassigned"
_LONGEST_NAME = 120


@cache
def catalogue(language: Language) -> dict[str, Any]:
    path = files("metrospan.report_templates") / "messages" / f"{language}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def with_reasons(recommendations: pl.DataFrame) -> pl.DataFrame:
    """Add each decision's reason in English."""
    reasons = map(Wording("en").reason, recommendations.iter_rows(named=True))
    return recommendations.with_columns(reason=pl.Series(list(reasons), dtype=pl.String))


def yearly_parameters(fit: Mapping[str, Any]) -> dict[str, float]:
    """Those of a row of results.model_fits, for t in years."""
    values, dimensions = json.loads(fit["parameters"]), FAMILY_BY_NAME[fit["family"]].dimensions
    return {name: values[name] / DAYS_PER_YEAR**power for name, power in dimensions.items()}


class Wording:
    """A value that is tied to the evidence leaves a mark around its text; see ties.py."""

    def __init__(self, language: Language) -> None:
        self._catalogue = catalogue(language)

    @property
    def notation(self) -> Notation:
        return Notation(**{key: self._catalogue["format"][key] for key in Notation.model_fields})

    def say(self, key: str, **values: object) -> str:
        """The message "section.name", with its numbers and dates as the language writes them."""
        section, name = key.split(".")
        filled = {slot: self.written(value) for slot, value in values.items()}
        return str(self._catalogue[section][name].format(**filled))

    def term(self, section: str, code: str) -> str:
        """The words for a code in the results."""
        return marked(self.say(f"{section}.{code}"), code, is_code=True)

    def written(self, value: object) -> object:
        if isinstance(value, date):
            parts = dict(zip("ymd", value.isoformat().split("-"), strict=True))
            return marked(self.say("format.date", **parts), value)
        return (
            self.count(value) if isinstance(value, int) else self.number(value) if isinstance(value, float) else value
        )

    def number(self, value: float | None, form: str = "g") -> str:
        return ABSENT if value is None else self._localised(format(value, form), value)

    def _localised(self, figures: str, value: float | None = None) -> str:
        forms = self._catalogue["format"]
        signs = str.maketrans({",": forms["thousands"], ".": forms["decimal"], "%": forms["percent"]})
        return marked(figures.translate(signs), value)

    def name(self, text: str | None, longest: int = _LONGEST_NAME) -> str:
        """Users' text, short enough to keep its place."""
        if not text:
            return ABSENT
        bare = unmarked(text)
        return marked(text if len(bare) <= longest else f"{bare[: longest - 1]}…", text)

    def region(self, name: str | None, longest: int = _LONGEST_NAME) -> str:
        if name in (None, UNASSIGNED):
            return self.say("head.unassigned" if name else "head.all_regions")
        return self.name(name, longest)

    def sentences(self, *sentences: str) -> str:
        return self.say("format.between_sentences").join(filter(None, sentences))

    def listed(self, items: Iterable[str]) -> str:
        return self.say("format.between_items").join(items)

    def decision(self, group: Mapping[str, Any]) -> str:
        if group["current_days"] is None and group["recommended_days"] is not None:
            key = "start"
        else:
            key = "trial" if group["is_trial"] else group["decision"]
        return marked(self.say(f"decision.{key}"), group["decision"], is_code=True)

    def reason(self, group: Mapping[str, Any]) -> str:
        """Why a row of results.recommendations is as it is."""
        slots = {"basis": (group["starting_basis"] or "").rstrip(".。"), "spans": group["borrowed_spans"]}
        slots |= {"drift": self.days(group["drift_days"]), "pass_fail": self.interval(group["pass_fail_days"])}
        if group["borrowed_level"]:
            slots["pool"] = self.say(
                "reason_part.regional_pool" if group["borrowed_region"] else "reason_part.overall_pool",
                level=self.say(f"level.{group['borrowed_level']}"),
                name=self.name(group["borrowed_group"]),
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
        return self.sentences(*sentences)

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
        family = FAMILY_BY_NAME[fit["family"]]
        parameters = self.listed(
            f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{self.number(value, '.4g')}"
            for name, value in yearly_parameters(fit).items()
        )
        name = self.say(f"family.{family.name}")
        return self.say("reliability.fitted", family=name, formula=family.formula, parameters=parameters)

    def amount(self, number: float | None) -> str:
        """An expected count, with a decimal while it is small."""
        return self.number(number, ".1f") if number is not None and number < 9.95 else self.count(number)

    def level(self, share: float) -> str:
        """A setting, exactly."""
        return self._localised(f"{100 * share:g}%", share)

    def probability(self, chance: float | None) -> str:
        return ABSENT if chance is None else self._localised("<0.001" if chance < 0.001 else f"{chance:.3f}", chance)

    def count(self, number: float | None) -> str:
        return self.number(number, ",.0f")

    def percent(self, share: float | None) -> str:
        if share is None:
            return ABSENT
        # One failure in thousands must not read as none.
        figures = ">99.9%" if 0.9995 <= share < 1 else "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
        return self._localised(figures, share)

    def share(self, part: int, whole: int) -> str:
        return self.percent(part / whole if whole else None)

    def days(self, days: float | None) -> str:
        if days is None:
            return ABSENT
        return self.say("format.day" if round(days) == 1 else "format.days", n=self.count(days))

    def interval(self, days: float | None) -> str:
        """In months where it is a whole number of them."""
        months = (days or 0) / DAYS_PER_MONTH
        if round(months) and months_to_days(round(months)) == days:
            return self.say("format.month" if round(months) == 1 else "format.months", n=self.count(months))
        return self.days(days)
