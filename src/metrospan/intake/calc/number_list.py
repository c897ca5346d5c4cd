"""A list of numbers for `metrospan calc`, typed as an option or kept in a file."""

import os
import re
from pathlib import Path
from typing import Any

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.calc.number_table import Column, read_columns, vocabulary_of
from metrospan.intake.calc.text_table import TextTable, find_table, opened, tell
from metrospan.intake.formats.decoding import as_utf8
from metrospan.intake.formats.detection import file_content
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.workbook_cells import notes_on_rows, refuse_valueless
from metrospan.intake.values.cell_types import Number
from metrospan.intake.values.numbers import choose_decimal_mark, plain_text, split_number
from metrospan.intake.values.vocabulary import Vocabulary


def read_numbers(source: str, column: Column, header: str | None = None) -> list[Any]:
    """`source` is the list itself, or the path of a file. A fault in a typed list raises `ValueError`.

    A file has only `column`, with or without its header, or else has the numbers under `header`.
    """
    # Unlike Path.exists, this takes text that is too long to be a path.
    if not os.path.exists(source):  # noqa: PTH110
        return _read_typed(source, column)
    path, vocabulary = Path(source), vocabulary_of([column], {column.name: header})
    with opened(path, vocabulary) as grids:
        table = find_table(grids, vocabulary)
        if table is None and header:
            raise RefusedFileError(f"there is no column '{header}'")
        if table and not header and table.unused(table.columns):
            # Another column may split the numbers into groups, or mark those that are not what they seem.
            advice = f"Name it with {column.option}" if column.option else "Remove the others"
            raise RefusedFileError(f"the header reads {table.shown}, and only one column can be read. {advice}")
        return read_columns(table or _without_header(path, grids, column, vocabulary), [column]).values[column.name]


def _read_typed(text: str, column: Column) -> list[Any]:
    """Commas separate the numbers, unless semicolons or spaces alone do: then a comma is a decimal mark."""
    plain = plain_text(text).strip("[]() ,;")
    if re.search(r"[/\\]|\.[^\W\d]{3,4}$", plain):
        raise ValueError(f"there is no file {text!r}")
    separator = next((mark for mark in (";", ", ", " ") if mark in plain), ",")
    items = [item.strip() for item in plain.split(separator)]
    if separator == ", " and any("," in item or " " in item for item in items):
        raise ValueError(f"the separators in {text!r} are ambiguous; put semicolons between the numbers")
    if separator == "," and any(re.match(r"0\d", item) for item in items):
        raise ValueError(f"the commas in {text!r} are ambiguous; write a decimal point, and no thousands separator")
    try:
        mark = choose_decimal_mark(items, is_workbook=False)
    except RefusedFileError:
        raise ValueError(f"a comma in {text!r} may mark decimals or thousands; write a decimal point") from None
    cell_type = column.cell_type(Number(mark))
    values = [cell_type.read(item) for item in items]
    if None in values:
        at = values.index(None)
        raise ValueError(cell_type.cause(items[at], f"item {at + 1} of the list"))
    return values


def _filled_cells(grid: Grid) -> list[list[str]]:
    rows = grid.cells.with_row_index("row", offset=grid.first_row)
    refuse_valueless(grid, rows, range(grid.cells.width))
    tell(notes_on_rows(grid, rows.filter(pl.any_horizontal(pl.exclude("row") != ""))["row"]))
    return [[cell for cell in row if cell] for row in grid.cells.iter_rows()]


def _without_header(path: Path, grids: list[Grid], column: Column, vocabulary: Vocabulary) -> TextTable:
    if is_workbook := all(grid.is_workbook for grid in grids):
        rows = [row for grid in grids if not grid.is_hidden for row in _filled_cells(grid)]
    else:
        rows = [[line.strip('"; \t\x1a')] for line in as_utf8(file_content(path), vocabulary)[0].decode().splitlines()]
    filled = {number: ["; ".join(row)] for number, row in enumerate(rows, 1) if any(row)}
    for (first,) in list(filled.values())[:1]:
        if (split_number(first, None) or (0, first))[1]:
            advice = f", or name the header with {column.option}" if column.option else ""
            raise RefusedFileError(
                f"it starts with {first[:60]!r}, which is neither a number nor a known header. "
                f"Head the numbers `{column.name}`{advice}"
            )
    return TextTable([column.name], {column.name: 0}, filled, None if is_workbook else "\n")
