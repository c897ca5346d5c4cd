"""Sentences and figures in the reader's language."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from metrospan.config.settings import Language
from metrospan.transforms.intervals.ladder import DAYS_PER_MONTH, months_to_days

ABSENT = "–"


@cache
def catalogue(language: Language) -> dict[str, Any]:
    path = files("metrospan.report_templates") / "messages" / f"{language}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def with_reasons(recommendations: pl.DataFrame) -> pl.DataFrame:
    """Add the English sentence for each `reason_code`."""
    return recommendations.with_columns(reason=pl.col("reason_code").replace_strict(catalogue("en")["reason"]))


class Wording:
    def __init__(self, language: Language) -> None:
        self._catalogue = catalogue(language)

    def say(self, key: str, **values: object) -> str:
        """The message "section.name", with whole numbers grouped by thousands."""
        section, name = key.split(".")
        filled = {slot: self.count(value) if isinstance(value, int) else value for slot, value in values.items()}
        return str(self._catalogue[section][name].format(**filled))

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
