"""A small table of named columns, for `metrospan calc`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import file_content
from metrospan.intake.layout.sheet import MAYBE_THOUSANDS, Sheet, find_sheet, naming_file, naming_row, read_count
from metrospan.intake.values.built_in import built_in, built_in_words, meanings_of, usual_headers
from metrospan.intake.values.numbers import DecimalMark, choose_decimal_mark, plain_text, split_number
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


@dataclass(frozen=True)
class NumberTable:
    """`values` and `headers` have the columns that were found. `rows` are the rows' numbers in the file."""

    values: dict[str, list[Any]]
    headers: dict[str, str]
    rows: list[int]
    unused_headers: list[str]


def read_table(path: Path, columns: Sequence[Column], named: Mapping[str, str | None] | None = None) -> NumberTable:
    """`named` gives the user's own header for a column. A blank cell, where one is allowed, is None."""
    with naming_file(path):
        sheet = find_sheet(file_content(path), vocabulary_of(columns, named or {}))
        if sheet is None:
            raise RefusedFileError(f"no header is known. {_advice(columns)}")
        return read_columns(sheet, columns)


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


def read_columns(sheet: Sheet, columns: Sequence[Column]) -> NumberTable:
    if missing := [column for column in columns if column.is_required and column.name not in sheet.columns]:
        raise RefusedFileError(f"the header reads {sheet.shown}. {_advice(missing)}")
    if not sheet.rows:
        raise RefusedFileError("the table has no rows")
    if sheet.separator == "," and sheet.names[0] and not any(sheet.names[1:]):
        # Nothing separates one column, so its commas are part of its numbers.
        rows = {number: [",".join(row).rstrip(",")] for number, row in sheet.rows.items()}
        sheet = replace(sheet, names=sheet.names[:1], rows=rows)
    found = {column: sheet.columns[column.name] for column in columns if column.name in sheet.columns}
    _refuse_mixed_units([sheet.names[at] for column, at in found.items() if column.is_time])
    numeric = [at for column, at in found.items() if column.kind in _NUMERIC]
    mark = _decimal_mark([(number, row[at]) for number, row in sheet.rows.items() for at in numeric], sheet.separator)
    values: dict[str, list[Any]] = {column.name: [] for column in found}
    for number, row in sheet.rows.items():
        with naming_row(number):
            sheet.refuse_stray_cells(row)
            for column, at in found.items():
                values[column.name].append(read_cell(row[at], column, mark, sheet.names[at]))
    headers = {column.name: sheet.names[at] for column, at in found.items()}
    return NumberTable(values, headers, list(sheet.rows), sheet.unused(sheet.columns))


def read_cell(text: str, column: Column, mark: DecimalMark | None, name: str) -> Any:
    """Raises `ValueError`, which calls the cell `name`."""
    if not text:
        if column.may_be_blank:
            return None
        raise ValueError(f"{name} is blank")
    if column.kind == "text":
        return text
    if column.kind == "count":
        return read_count(name, plain_text(text))
    if column.kind == "flag":
        return _meaning(text, built_in_words("adjusted"), name) == "yes"
    if column.kind == "word":
        words = built_in()["table_words"][column.name]
        return _meaning(text, meanings_of({meaning: [meaning, *others] for meaning, others in words.items()}), name)
    value, rest = split_number(text, mark) or (0.0, text)
    if rest:
        raise ValueError(f"{name} must be a number, not {text!r}")
    if (column.kind == "positive" and value <= 0) or (column.kind == "not_negative" and value < 0):
        raise ValueError(f"{name} must be {'above 0' if column.kind == 'positive' else '0 or more'}, not {text!r}")
    return value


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


def _meaning(text: str, meanings: dict[str, str], name: str) -> str:
    if fold(text) not in meanings:
        raise ValueError(f"{name} must be {' or '.join(dict.fromkeys(meanings.values()))}, not {text!r}")
    return meanings[fold(text)]


def _refuse_mixed_units(headers: list[str]) -> None:
    units = {
        unit: header
        for header in headers
        for unit, names in built_in()["time_units"].items()
        if fold(plain_text(header).replace("(", " ").replace("_", " ").split()[-1]) in (unit, *names)
    }
    if len(units) > 1:
        raise RefusedFileError(f"{' and '.join(map(repr, units.values()))} are in different units; convert one")


def _decimal_mark(cells: list[tuple[int, str]], separator: str | None) -> DecimalMark | None:
    """The mark that the other numbers show decides how 1,234 or 1.234 is read."""
    plain = [(number, plain_text(text).lstrip("+- ")) for number, text in cells]
    doubtful = [(number, text) for number, text in plain if MAYBE_THOUSANDS.fullmatch(text)]
    try:
        mark = choose_decimal_mark((text for _, text in cells), is_workbook=separator is None)
    except RefusedFileError:
        mark, doubtful = None, [cell for cell in doubtful if "," in cell[1]]
    else:
        # Files with decimal commas are the ones separated by semicolons.
        is_open = separator == ";" and sum("." in text or "," in text for _, text in plain) == len(doubtful)
        doubtful = [cell for cell in doubtful if is_open or (mark == "," and "." in cell[1])]
    for number, text in doubtful:
        raise RefusedFileError(
            f"row {number}: {text!r} may have decimals or thousands; write it with another number of digits"
        )
    return mark
