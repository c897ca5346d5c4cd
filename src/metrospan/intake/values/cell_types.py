"""What a column may hold: numbers, whole numbers, dates or words. `reader.read_column` applies these types.

What a single cell leaves open, the decimal mark and the order of dates, is decided once for its table and kept in
the type.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

import polars as pl
from polars.datatypes import DataTypeClass

from metrospan.config.fields import fold
from metrospan.config.settings import DateOrder
from metrospan.intake.values.built_in import built_in_words
from metrospan.intake.values.date_order import read_dates
from metrospan.intake.values.dates import read_month
from metrospan.intake.values.numbers import Amount, DecimalMark, plain_text, split_number

Sign = Literal["any", "positive", "not_negative"]
DataType = pl.DataType | DataTypeClass

_THREE_DECIMALS = re.compile(r"[^\d.,]*[1-9]\d{0,2}([.,，])\d{3}(?![\d.,]|[eEеЕ][-+]?\d)")
_GROUPED_WHOLE = re.compile(r"[1-9]\d{0,2}([, ]\d{3}){1,2}")


class CellType:
    """Any text, as it is written. The other types override what they need."""

    dtype: DataType = pl.String

    def read(self, text: str) -> object:
        """The value of a cell that is not blank, or None if it cannot be read."""
        return text

    def read_simple(self, texts: pl.Series) -> pl.Series | None:
        """A shortcut for long columns: the values that Polars can read, with nulls for the cells that need `read`."""
        return None

    def cause(self, text: str, name: str) -> str:
        """Why `text` cannot be read in the column `name`."""
        return f"{name} cannot be read: {text!r}"


@dataclass(frozen=True)
class Number(CellType):
    """A number in a table whose decimal mark is `mark`, as `numbers.decimal_mark_of` finds it.

    A number such as 1,234 is refused if its separator is among the `ambiguous_marks`. With `read_amount`, a cell may
    also have a unit.
    """

    mark: DecimalMark | None
    ambiguous_marks: str = ""
    sign: Sign = "any"
    read_amount: Callable[[str, DecimalMark | None], Amount | None] | None = None
    dtype = pl.Float64

    def read(self, text: str) -> float | Amount | None:
        if self._is_ambiguous(text):
            return None
        if self.read_amount:
            return self.read_amount(text, self.mark)
        value = self._bare_number(text)
        if value is None or (self.sign == "positive" and value <= 0) or (self.sign == "not_negative" and value < 0):
            return None
        return value

    def read_simple(self, texts: pl.Series) -> pl.Series | None:
        if self.sign != "any" or (self.mark or ".") in self.ambiguous_marks:
            return None
        if self.mark == ",":
            # Where commas are decimal, 1.234 may be thousands, so cells with a point are left to `read`.
            texts = texts.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        values = texts.cast(pl.Float64, strict=False)
        return values.set(~values.is_finite().fill_null(True), None)

    def cause(self, text: str, name: str) -> str:
        if self._is_ambiguous(text):
            return f"{text!r} may have decimals or thousands; write it with more decimals, or without the separator"
        if self._bare_number(text) is None:
            return f"{name} must be a number, not {text!r}"
        return f"{name} must be {'above 0' if self.sign == 'positive' else '0 or more'}, not {text!r}"

    def _bare_number(self, text: str) -> float | None:
        amount = split_number(text, self.mark)
        return amount.value if amount and not amount.unit else None

    def _is_ambiguous(self, text: str) -> bool:
        match = _THREE_DECIMALS.match(text) if self.ambiguous_marks else None
        return match is not None and plain_text(match[1]) in self.ambiguous_marks


@dataclass(frozen=True)
class WholeNumber(CellType):
    """A count or an ordinal. It needs no decimal mark: 1,400 and 1 400 are 1400, and 12.0 is 12."""

    least: int = 0
    dtype = pl.Int32

    def read(self, text: str) -> int | None:
        plain = plain_text(text)
        # 1.400 and 1,000 could as well have decimals, so neither pattern takes them.
        if _GROUPED_WHOLE.fullmatch(plain) and not re.fullmatch(r"\d+,000", plain):
            number = int(re.sub(r"\D", "", plain))
        elif match := re.fullmatch(r"(\d{1,9})(?:[.,]00?)?", plain):
            number = int(match[1])
        else:
            return None
        return number if number >= self.least else None

    def cause(self, text: str, name: str) -> str:
        return f"{name} must be a whole number from {self.least}, without separators, not {text!r}"


@dataclass(frozen=True)
class Date(CellType):
    """The dates of one table, by their text. `order` is None if no date depends on it."""

    days: dict[str, date]
    order: DateOrder | None
    dtype = pl.Date

    @classmethod
    def of_table(
        cls, texts: Iterable[str], configured: DateOrder | None, header: str = "", likely: DateOrder | None = None
    ) -> Self:
        """Decide the order from all of a table's dates. Raises `RefusedFileError` if it stays ambiguous."""
        return cls(*read_dates(texts, configured, header, likely))

    def read(self, text: str) -> date | None:
        return self.days.get(text)

    def cause(self, text: str, name: str) -> str:
        return f"{text!r} {'has no day' if read_month(text) else 'is not a date'}"


@dataclass(frozen=True)
class Word(CellType):
    """One of a set of words. `meanings` has each word as `fold` gives it."""

    meanings: Mapping[str, str]

    def read(self, text: str) -> str | None:
        return self.meanings.get(fold(text))

    def cause(self, text: str, name: str) -> str:
        return f"{name} must be {' or '.join(dict.fromkeys(self.meanings.values()))}, not {text!r}"


class YesOrNo(CellType):
    dtype = pl.Boolean

    def read(self, text: str) -> bool | None:
        answer = built_in_words("adjusted").get(fold(text))
        return None if answer is None else answer == "yes"

    def cause(self, text: str, name: str) -> str:
        return f"{name} must be yes or no, not {text!r}"


@dataclass(frozen=True)
class Parsed(CellType):
    """Whatever `parse` makes of a text, such as a limit or an interval."""

    parse: Callable[[str], object]
    dtype: DataType = pl.String

    def read(self, text: str) -> object:
        return self.parse(text)
