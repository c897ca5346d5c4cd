"""Workbooks of Excel 2003 and before. xlrd gives their formats, which Calamine does not."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import xlrd

from metrospan.intake.formats.capacity import TABLES, require_within
from metrospan.intake.formats.formulas import Formulas, Marks, error_text
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import (
    BUILT_IN_FORMATS,
    ZERO_OF_1904,
    Display,
    Merge,
    cell_text,
    display_of,
    sheet_grid,
)
from metrospan.intake.values.dates import SERIAL_ZERO

# The kinds of record that xlrd does not report.
_FORMULA, _END, _NOT_CALCULATED, _SHEET, _CALCULATED_BY = 0x06, 0x0A, 0x5E, 0x85, 0x1C1
_RECORD_START = struct.Struct("<HH")


def read_xls(stream: bytes, encoding: str | None) -> list[Grid]:
    book = xlrd.open_workbook(
        file_contents=stream, formatting_info=True, ragged_rows=True, logfile=io.StringIO(), encoding_override=encoding
    )
    require_within(book.nsheets, TABLES, "sheets", "the workbook")
    codes = BUILT_IN_FORMATS | {key: found.format_str for key, found in book.format_map.items() if found.format_str}
    displays = {at: display_of(codes.get(style.format_key, "")) for at, style in enumerate(book.xf_list)}
    return [
        _grid(sheet, displays, book.datemode, marks)
        for sheet, marks in zip(book.sheets(), _uncalculated(stream, book), strict=True)
    ]


def _uncalculated(stream: bytes, book: Any) -> Iterator[Marks]:
    """For each sheet. A spreadsheet records which version of it calculated the workbook, and a library does not."""
    records = list(_records(stream, 0))
    is_calculated = any(kind == _CALCULATED_BY for kind, _ in records)
    starts = [int.from_bytes(data[:4], "little") for kind, data in records if kind == _SHEET and data[5:6] == b"\0"]
    for start, sheet in zip(starts, book.sheets(), strict=True):
        formulas, is_doubted = Formulas(), not is_calculated
        for position, (kind, data) in enumerate(_records(stream, start)):
            is_doubted |= kind == _NOT_CALCULATED
            # That record comes straight after the sheet's first.
            if position and not is_doubted:
                break
            if kind == _FORMULA:
                row, column = struct.unpack_from("<HH", data)
                is_stand_in = sheet.cell_type(row, column) != xlrd.XL_CELL_ERROR and not sheet.cell_value(row, column)
                formulas.add(column, row, len(data), is_zero_or_blank=is_stand_in)
        marks: Marks = {}
        formulas.mark_uncalculated(marks)
        yield marks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each, up to the end of the sheet or of the workbook's own part."""
    while at + _RECORD_START.size <= len(stream):
        kind, size = _RECORD_START.unpack_from(stream, at)
        if kind == _END:
            return
        at += _RECORD_START.size + size
        yield kind, stream[at - size : at]


def _grid(sheet: Any, displays: dict[int, Display | None], date_system: int, marks: Marks) -> Grid:
    rows = (
        [cell_text(_value(cell, date_system), displays.get(cell.xf_index)) for cell in row] for row in sheet.get_rows()
    )
    merges = (Merge(left, top, end - 1) for top, end, left, _ in sheet.merged_cells)
    return replace(
        sheet_grid("XLS", sheet.name, rows, merges, marks),
        is_hidden=bool(sheet.visibility),
        hidden_rows=[at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden],
        day_zero=ZERO_OF_1904 if date_system else SERIAL_ZERO,
    )


def _value(cell: Any, date_system: int) -> object:
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
        return xlrd.xldate_as_datetime(cell.value, date_system)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_text(xlrd.error_text_from_code.get(cell.value, ""))
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
