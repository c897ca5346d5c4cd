"""A small table of named columns, for `metrospan calc`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.calc.text_table import TextTable, find_table, opened
from metrospan.intake.layout.table_checks import refuse_stray_cells
from metrospan.intake.values.built_in import built_in, meanings_of, usual_headers
from metrospan.intake.values.cell_types import CellType, Number, WholeNumber, Word, YesOrNo
from metrospan.intake.values.numbers import MAYBE_THOUSANDS, choose_decimal_mark, plain_text
from metrospan.intake.values.reader import read_column, refuse_faults
from metrospan.intake.values.units import known_units
from metrospan.intake.values.vocabulary import TableVocabulary

Kind = Literal["number", "positive", "not_negative", "count", "flag", "word", "text"]
_NUMERIC = ("number", "positive", "not_negative")


@dataclass(frozen=True)
class Column:
    """Its headers are `name`, `headers` and those that vocabulary.toml has for `name`, each with or without a unit.

    A flag is yes or no; a word is one of `table_words` in vocabulary.toml. `option` is the one that names its header.
    """

    name: str
    kind: Kind = "number"
    is_required: bool = True
    may_be_blank: bool = False
    is_time: bool = False
    headers: tuple[str, ...] = ()
    option: str | None = None

    def cell_type(self, number: Number) -> CellType:
        """`number` is how the table writes its numbers."""
        match self.kind:
            case "number":
                return number
            case "positive" | "not_negative":
                return replace(number, sign=self.kind)
            case "count":
                return WholeNumber()
            case "flag":
                return YesOrNo()
            case "word":
                words = built_in()["table_words"][self.name]
                return Word(meanings_of({meaning: [meaning, *others] for meaning, others in words.items()}))
            case "text":
                return CellType()


@dataclass(frozen=True)
class NumberTable:
    """`values` and `headers` have the columns that were found. `rows` are the rows' numbers in the file."""

    values: dict[str, list[Any]]
    headers: dict[str, str]
    rows: list[int]
    unused_headers: list[str]


def read_table(
    path: Path,
    columns: Sequence[Column],
    named: Mapping[str, str | None] | None = None,
    reworded: Callable[[TextTable], TextTable] | None = None,
) -> NumberTable:
    """`named` gives the user's own header for a column. A blank cell, where one is allowed, is None."""
    vocabulary = vocabulary_of(columns, named or {})
    with opened(path, vocabulary) as grids:
        table = find_table(grids, vocabulary)
        if table is None:
            raise RefusedFileError(f"no header is known. {_advice(columns)}")
        return read_columns(reworded(table) if reworded else table, columns)


def vocabulary_of(columns: Sequence[Column], named: Mapping[str, str | None]) -> TableVocabulary:
    bare = {column.name: _headers(column) for column in columns}
    time_units = [name for unit, names in built_in()["time_units"].items() for name in (unit, *names)]
    with_units = {
        column.name: [
            header + unit
            for header in bare[column.name]
            for unit in (time_units if column.is_time else known_units())
            # With a unit, one letter would spell other words.
            if column.kind in _NUMERIC and (column.is_time or len(header) > 1)
        ]
        for column in columns
    }
    usual = {name: [*headers, *with_units[name]] for name, headers in bare.items()}
    return TableVocabulary(usual, {name: header for name, header in named.items() if header})


def read_columns(table: TextTable, columns: Sequence[Column]) -> NumberTable:
    if missing := [column for column in columns if column.is_required and column.name not in table.columns]:
        raise RefusedFileError(f"the header reads {table.shown}. {_advice(missing)}")
    if not table.rows:
        raise RefusedFileError("the table has no rows")
    if table.separator == "," and table.names[0] and not any(table.names[1:]):
        # Nothing separates one column, so its commas are part of its numbers.
        rows = {number: [",".join(row).rstrip(",")] for number, row in table.rows.items()}
        table = replace(table, names=table.names[:1], rows=rows)
    found = {column: table.columns[column.name] for column in columns if column.name in table.columns}
    _refuse_mixed_units([table.names[at] for column, at in found.items() if column.is_time])
    refuse_stray_cells(table.row_numbers, table.unnamed_columns())
    texts = {column: table.texts(at) for column, at in found.items()}
    numeric = {column: _plain(cells) for column, cells in texts.items() if column.kind in _NUMERIC}
    number = _number_type([text for cells in numeric.values() for text in cells.drop_nulls()], table.separator)
    typed = {
        column.name: read_column(cells, column.cell_type(number), may_be_blank=column.may_be_blank)
        for column, cells in (texts | numeric).items()
    }
    refuse_faults(table.row_numbers, *typed.values())
    values = {name: column.values.to_list() for name, column in typed.items()}
    headers = {column.name: table.names[at] for column, at in found.items()}
    return NumberTable(values, headers, list(table.rows), table.unused(table.columns))


def _plain(texts: pl.Series) -> pl.Series:
    return pl.Series(texts.name, [text and plain_text(text) for text in texts], pl.String)


def _number_type(texts: list[str], separator: str | None) -> Number:
    """The mark that the other numbers show decides how 1,234 or 1.234 is read. No setting can, as in a log."""
    try:
        mark = choose_decimal_mark(texts, is_workbook=separator is None)
    except RefusedFileError:
        return Number(None, ambiguous_marks=",")
    shows_mark = any(
        ("." in text or "," in text) and not MAYBE_THOUSANDS.fullmatch(text.lstrip("+- ")) for text in texts
    )
    # Files with decimal commas are the ones separated by semicolons.
    may_have_commas = mark == "," or (separator == ";" and not shows_mark)
    return Number(mark, ambiguous_marks="." if may_have_commas else "")


def _headers(column: Column) -> list[str]:
    name, lists = column.name, built_in()
    return [
        name,
        *column.headers,
        *lists["table_headers"].get(name, lists["count_headers"].get(name, usual_headers(name))),
    ]


def _advice(columns: Iterable[Column]) -> str:
    needs = [
        f"a column `{column.name}`" + (f" (or name its header with {column.option})" if column.option else "")
        for column in columns
        if column.is_required
    ]
    return f"It needs {' and '.join(needs)}"


def _refuse_mixed_units(headers: list[str]) -> None:
    units = {
        unit: header
        for header in headers
        for unit, names in built_in()["time_units"].items()
        if fold(plain_text(header).replace("(", " ").replace("_", " ").split()[-1]) in (unit, *names)
    }
    if len(units) > 1:
        raise RefusedFileError(f"{' and '.join(map(repr, units.values()))} are in different units; convert one")
