"""Values that know which cell of the evidence they come from, so that a report can say so for each figure it prints.

That link is called a tie, and `metrospan verify` checks each one. It is made in three steps:

1. `with_row_numbers` gives each table a column of row numbers, which filters, sorts and joins carry along.
2. `tied` replaces each value in a row that will be printed by an equal one that remembers its cell. Sums, differences,
   products and quotients of tied numbers are tied too.
3. `Wording` puts a mark around the text of a tied value (language/marks.py). Templates need do nothing.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

import polars as pl
from pydantic import BaseModel

from metrospan.report_format.figures import OPERATORS, rows_where
from metrospan.reports.content import Listing
from metrospan.reports.evidence import Evidence, Frames

Value = TypeVar("Value")
# Where a value comes from, in the form that report_format/figures.py reads.
Source = dict[str, Any]
# Add this to the `agg` of a sum or to a `struct`, and their figures stay tied.
ROW_NUMBERS = pl.selectors.starts_with("@")


class _Tied:
    source: Source | None = None


def _arithmetic(sign: str, *, is_reflected: bool = False) -> Callable[[Any, Any], Any]:
    def calculate(self: Any, other: Any) -> Any:
        if not isinstance(other, int | float):
            return NotImplemented
        operands = (other, self) if is_reflected else (self, other)
        result = OPERATORS[sign](*(int(each) if isinstance(each, int) else float(each) for each in operands))
        left, right = (source_of(each) or float(each) for each in operands)
        return _tie(result, {"operator": sign, "left": left, "right": right})

    return calculate


class _Number(_Tied):
    __add__, __radd__ = _arithmetic("+"), _arithmetic("+", is_reflected=True)
    __sub__, __rsub__ = _arithmetic("-"), _arithmetic("-", is_reflected=True)
    __mul__, __rmul__ = _arithmetic("*"), _arithmetic("*", is_reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("/"), _arithmetic("/", is_reflected=True)


_TIED_TYPES: dict[type, type] = {
    kind: type(f"Tied{kind.__name__.title()}", (_Number if kind in (int, float) else _Tied, kind), {})
    for kind in (int, float, str, date)
}


def source_of(value: object) -> Source | None:
    return value.source if isinstance(value, _Tied) else None


def _tie(value: Any, source: Source) -> Any:
    if type(value) not in _TIED_TYPES:
        return value
    tied = _TIED_TYPES[type(value)](*(value.timetuple()[:3] if isinstance(value, date) else [value]))
    tied.source = source
    return tied


def with_row_numbers(evidence: Evidence) -> Evidence:
    """The evidence with the rows of its tables numbered, and the numbers in its settings tied."""
    roles: dict[str, Any] = {
        role: {name: frame.with_row_index(f"@{role}.{name}") for name, frame in getattr(evidence, role).items()}
        for role in ("results", "records")
    }
    return replace(evidence, settings=_tied_settings(evidence.settings, []), **roles)


def _tied_settings(value: Value, keys: list[str]) -> Value:
    if isinstance(value, BaseModel):
        return value.model_copy(update={key: _tied_settings(each, [*keys, key]) for key, each in value})
    return _tie(value, {"setting": keys}) if isinstance(value, int | float) else value


def tied(value: Value, frames: Frames) -> Value:
    """A copy of `value` with every row in it tied, at any depth. `frames` must come from `with_row_numbers`."""
    found: Any = value
    if type(found) in (list, tuple):
        found = type(found)(tied(each, frames) for each in found)
    elif isinstance(found, Listing):
        found = {"rows": tied(found.rows, frames), "n_omitted": found.n_omitted, "frame": found.frame}
    elif isinstance(found, dict):
        found = {key: tied(each, frames) for key, each in found.items()}
        for key in [key for key in found if str(key).startswith("@")]:
            if (numbers := found.pop(key)) is not None:
                found |= _tied_cells(found, key[1:], frames[key.partition(".")[2]], numbers)
    return found  # type: ignore[no-any-return]


def _tied_cells(row: Mapping[str, Any], name: str, table: pl.DataFrame, numbers: int | list[int]) -> dict[str, Any]:
    """Tie the cells of `row` that still have the table's value, or the sum over its rows with these `numbers`."""
    numbers = [number for number in numbers if number is not None] if isinstance(numbers, list) else [numbers]
    cells = {}
    for column, first in table.row(numbers[0], named=True).items() if numbers else ():
        value: Any = row.get(column)
        if numbers[1:] and type(value) in (int, float) and _is_sum(value, table[column].gather(numbers)):
            cells[column] = _tie(value, {"table": name, "column": column, "rows": numbers})
        elif value == first:
            cells[column] = _tie(value, {"table": name, "column": column, "rows": numbers[:1]})
    return {column: value for column, value in cells.items() if column in row}


def _is_sum(value: float, cells: pl.Series) -> bool:
    return cells.dtype.is_numeric() and math.isclose(value, math.fsum(cells.drop_nulls()), rel_tol=1e-12)


def first_row(table: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    return tied(table.row(0, named=True), frames)


def total(table: pl.DataFrame, column: str, frames: Frames) -> int:
    """The tied sum of a column of counts."""
    count: int = first_row(table.select(pl.col(column).sum(), ROW_NUMBERS.implode()), frames)[column]
    return count


def count_rows(table: pl.DataFrame, **where: object) -> int:
    """A tied count of the rows that match `where`: a value or a list of values by column. `table` is unfiltered."""
    lists = {column: values if isinstance(values, list) else [values] for column, values in where.items()}
    count: int = _tie(rows_where(table, lists).height, {"table": table.columns[0][1:], "where": lists})
    return count
