"""Workbooks of Excel 2003 and before. xlrd gives their formats, which Calamine does not."""

import io
from typing import Any

import xlrd

from metrospan.intake.formats.capacity import TABLES, require_within
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import BUILT_IN_FORMATS, Display, Merge, cell_text, display_of, sheet_grid


def read_xls(stream: bytes, encoding: str | None) -> list[Grid]:
    book = xlrd.open_workbook(
        file_contents=stream, formatting_info=True, ragged_rows=True, logfile=io.StringIO(), encoding_override=encoding
    )
    require_within(book.nsheets, TABLES, "sheets", "the workbook")
    codes = BUILT_IN_FORMATS | {key: found.format_str for key, found in book.format_map.items() if found.format_str}
    displays = {at: display_of(codes.get(style.format_key, "")) for at, style in enumerate(book.xf_list)}
    return [_grid(sheet, displays, book.datemode) for sheet in book.sheets()]


def _grid(sheet: Any, displays: dict[int, Display | None], date_system: int) -> Grid:
    rows = (
        [cell_text(_value(cell, date_system), displays.get(cell.xf_index)) for cell in row] for row in sheet.get_rows()
    )
    merges = (Merge(left, top, end - 1) for top, end, left, _ in sheet.merged_cells)
    return sheet_grid("XLS", sheet.name, rows, merges)


def _value(cell: Any, date_system: int) -> object:
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
        return xlrd.xldate_as_datetime(cell.value, date_system)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
