"""A printed figure, the place in the attachments that it comes from, and whether the two agree."""

import math
import operator
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import reduce
from typing import Any, Literal

import polars as pl
from pydantic import Field, NonNegativeInt

from metrospan.report_format.container import Record

# The columns by which a reader knows a row.
NAMING = ("region", "group_name", "method", "family", "instrument_id", "verified_on", "point", "year", "round", "unit")
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_NUMBER = re.compile(r"([<>]?)([-+]?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]{1,3})?)(%?)")
# A number is never rounded to fewer digits than this before its decimal mark.
_FEWEST_DIGITS = 3
_SLACK = 1e-12


class Cells(Record):
    """One cell, or the sum of several. Rows count from 0."""

    table: str
    column: str
    rows: list[NonNegativeInt] = Field(min_length=1)


class Count(Record):
    """The number of rows that have one of the listed values in each of the columns."""

    table: str
    where: dict[str, list[str | bool | int | None]]


class Setting(Record):
    """A value in settings.json, by its keys."""

    setting: list[str]


class Formula(Record):
    operator: Literal["+", "-", "*", "/"]
    left: "Source | float"
    right: "Source | float"


Source = Cells | Count | Setting | Formula


class Figure(Record):
    """A number, a date or a name as it is printed. With a `code`, it is the words for that code."""

    text: str
    source: Source
    code: str | None = None


class Notation(Record):
    """How the report's language writes numbers and dates. `date` has {y}, {m} and {d}."""

    decimal: str = Field(min_length=1, max_length=1)
    thousands: str = Field(max_length=1)
    date: str


@dataclass(frozen=True)
class Attached:
    """What figures are tied to. The `tables` are keyed by role and name, as in "results.recommendations"."""

    tables: Mapping[str, pl.DataFrame]
    settings: Mapping[str, Any]

    def value(self, source: Source | float) -> Any:
        match source:
            case Cells(table=table, column=column, rows=[row]):
                return self.tables[table][column][row]
            case Cells(table=table, column=column, rows=rows):
                return math.fsum(self.tables[table][column].gather(rows).drop_nulls())
            case Count(table=table, where=where):
                return rows_where(self.tables[table], where).height
            case Setting(setting=keys):
                return reduce(operator.getitem, keys, self.settings)
            case Formula(operator=sign, left=left, right=right):
                return OPERATORS[sign](float(self.value(left)), float(self.value(right)))
        return source

    def described(self, source: Source | float) -> str:
        match source:
            case Cells(table=table, column=column, rows=[row]):
                names = row_name(self.tables[table].row(row, named=True))
                return f"{column} in {table}{f' ({names})' if names else ''}"
            case Cells(table=table, column=column, rows=rows):
                return f"the sum of {column} over {len(rows):,} rows of {table}"
            case Count(table=table, where=where):
                tests = ", ".join(f"{column} {' or '.join(map(str, values))}" for column, values in where.items())
                return f"the number of rows in {table} with {tests}"
            case Setting(setting=keys):
                return f"the setting {'.'.join(keys)}"
            case Formula(operator=sign, left=left, right=right):
                return f"({self.described(left)} {sign} {self.described(right)})"
        return f"{source:g}"


def rows_where(table: pl.DataFrame, where: Mapping[str, list[Any]]) -> pl.DataFrame:
    for column, values in where.items():
        table = table.filter(pl.Series([cell in values for cell in table[column]], dtype=pl.Boolean))
    return table


def row_name(row: Mapping[str, Any]) -> str:
    return ", ".join(str(row[key]) for key in NAMING if row.get(key) is not None)


def agrees(figure: Figure, value: Any, notation: Notation) -> bool:
    if figure.code is not None:
        return bool(value == figure.code)
    if isinstance(value, date):
        parts = dict(zip("ymd", value.isoformat().split("-"), strict=True))
        return _bare(figure.text) == _bare(re.sub(r"\{([ymd])\}", lambda slot: parts[slot[1]], notation.date))
    if isinstance(value, str):
        return _is_cut_from(figure.text, value) or _is_cut_from(_decoded(figure.text), _decoded(value))
    return isinstance(value, int | float) and _is_rounded_from(figure.text, value, notation)


def _is_cut_from(text: str, name: str) -> bool:
    text, name = _bare(text), _bare(name)
    return text == name or (text.endswith("…") and name.startswith(text[:-1]))


def _is_rounded_from(text: str, value: float, notation: Notation) -> bool:
    """Whether `text` is `value` rounded to the digits that it shows. Text that starts with < or > is a bound."""
    found = _NUMBER.fullmatch(_bare(text.replace(notation.thousands, "").replace(notation.decimal, ".")))
    if not found:
        return False
    bound, printed, value = found[1], Decimal(found[2]), 100 * value if found[3] else value
    slack = _SLACK * abs(value)
    if bound:
        return value < float(printed) + slack if bound == "<" else value > float(printed) - slack
    last_place = int(printed.as_tuple().exponent)
    if last_place == 0:
        # Zeros at the end of a whole number may be placeholders and not significant digits.
        last_place = max(min(int(printed.normalize().as_tuple().exponent), printed.adjusted() + 1 - _FEWEST_DIGITS), 0)
    return bool(abs(value - float(printed)) <= 10.0**last_place / 2 + slack)


def _decoded(text: str) -> str:
    """A character that the fonts lack is printed as its code."""
    return re.sub(r"\[U\+([0-9A-F]{4,5}|10[0-9A-F]{4})\]", lambda code: chr(int(code[1], 16)), text)


def _bare(text: str) -> str:
    return "".join(unicodedata.normalize("NFD", text).split())
