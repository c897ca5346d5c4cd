"""Messages, numbers, dates and names in the reader's language."""

import math
import tomllib
from collections.abc import Iterable
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from metrospan.config.settings import Language
from metrospan.report_format.figures import Notation
from metrospan.reports.language.marks import marked, unmarked
from metrospan.transforms.ladder import DAYS_PER_MONTH, DAYS_PER_YEAR, months_to_days

ABSENT = "–"
UNASSIGNED = "unassigned"
_LONGEST_NAME = 120
_MOST_DECIMALS = 6
_HUGE_MARGIN = 10_000


@cache
def catalogue(language: Language) -> dict[str, Any]:
    """The messages of a language, by section and name."""
    path = files("metrospan.report_templates") / "messages" / f"{language}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


class Wording:
    """Fills in messages and writes values, in one language. None is written as a dash.

    If a value is tied to a cell of the evidence (see ties.py), its text comes back inside a mark (see marks.py).
    """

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
        """A date or a number in its usual form. Anything else is returned as it is."""
        if isinstance(value, date):
            parts = dict(zip("ymd", value.isoformat().split("-"), strict=True))
            return marked(self.say("format.date", **parts), value)
        return (
            self.count(value) if isinstance(value, int) else self.number(value) if isinstance(value, float) else value
        )

    def number(self, value: float | None, form: str = "g") -> str:
        return ABSENT if value is None else self.localised(format(value, form), value)

    def localised(self, figures: str, value: float | None = None) -> str:
        """Rewrite `figures`, the English form of `value`, with this language's signs."""
        forms = self._catalogue["format"]
        signs = str.maketrans({",": forms["thousands"], ".": forms["decimal"], "%": forms["percent"]})
        return marked(figures.translate(signs), value)

    def name(self, text: str | None, longest: int = _LONGEST_NAME) -> str:
        """Text from the user's files, cut to `longest` characters."""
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

    def amount(self, number: float | None) -> str:
        """An expected count, with a decimal while it is small."""
        return self.number(number, ".1f") if number is not None and number < 9.95 else self.count(number)

    def level(self, share: float) -> str:
        """A share that is set and not measured, in per cent and without rounding: 90% or 97.5%."""
        return self.localised(f"{100 * share:g}%", share)

    def probability(self, chance: float | None) -> str:
        """A p-value or a q-value."""
        return ABSENT if chance is None else self.localised("<0.001" if chance < 0.001 else f"{chance:.3f}", chance)

    def count(self, number: float | None) -> str:
        return self.number(number, ",.0f")

    def percent(self, share: float | None) -> str:
        if share is None:
            return ABSENT
        # One failure in thousands must not read as none.
        figures = ">99.9%" if 0.9995 <= share < 1 else "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
        return self.localised(figures, share)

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

    def quantity(self, value: float | None, unit: str | None = None, sign: str = "") -> str:
        """A measured quantity, to three significant digits. With `sign` "+", a positive one shows its sign."""
        if value is None:
            return ABSENT
        rounded = float(f"{value:.3g}")
        text = self.localised(format(rounded, f"{sign}g") if rounded else "0", value)
        return f"{text}\N{NO-BREAK SPACE}{self.name(unit, 24)}" if unit else text

    def yearly(self, per_day: float | None, sign: str = "", unit: str | None = None) -> str:
        """A rate per day, written as the quantity per year."""
        return self.quantity(per_day and per_day * DAYS_PER_YEAR, unit, sign)

    def to_scale(self, value: float | None, scale: float | None, sign: str = "") -> str:
        """With the decimals that give `scale` two digits, so that a column lines up."""
        if value is None:
            return ABSENT
        decimals = 1 - math.floor(math.log10(scale)) if scale else math.inf
        return self.number(value, f"{sign}z.{max(decimals, 0)}f" if decimals <= _MOST_DECIMALS else f"{sign}z.4g")

    def margin(self, z: float | None) -> str:
        """A margin Z, in standard deviations."""
        return self.number(z, "z.2f" if abs(z or 0) < _HUGE_MARGIN else ".1e")

    def chance(self, probability: float | None) -> str:
        """A probability from the normal distribution, which must never read as 0 or 1."""
        if probability is None:
            return ABSENT
        shown = min(max(probability, 0.0001), 0.9999)
        bound = ">" if probability > shown else "<" if probability < shown else ""
        return self.localised(f"{bound}{shown:.4f}", probability)

    def exact(self, value: float | None) -> str:
        """A measured value or a limit, with all the digits that it was given with."""
        return self.number(value, "z.12g")
