"""The sheets of an XLSX or XLSB workbook: Calamine reads their values, and a survey of each tells the rest."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from metrospan.intake.formats.capacity import COLUMNS, LEAST_WIDTH, SHEET_CELLS, require_within
from metrospan.intake.formats.formulas import Marks
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import Display, Merge, cell_text, sheet_grid


class Findings:
    """What Calamine does not tell of a sheet. `displays` are by row and column."""

    def __init__(self, name: str) -> None:
        self.displays: dict[int, dict[int, Display]] = defaultdict(dict)
        self.marks: Marks = defaultdict(dict)
        self.hidden_rows: set[int] = set()
        self.merges: list[Merge] = []
        self._name, self._width, self._height = name, LEAST_WIDTH, 1

    def reach(self, width: int, height: int) -> None:
        """Calamine would allocate the whole rectangle up to a stray cell, so that is measured first."""
        if width > self._width or height > self._height:
            width, height = self._width, self._height = max(self._width, width), max(self._height, height)
            sheet = f"sheet '{self._name}'"
            require_within(width, COLUMNS, "columns", sheet)
            require_within(width * height, SHEET_CELLS, "cells", f"{sheet}, up to row {height} and column {width},")


def read_sheets(content: bytes, container: str, findings: Mapping[str, Findings], day_zero: date) -> list[Grid]:
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        return [
            replace(
                _grid(workbook.get_sheet_by_name(sheet.name), container, findings[sheet.name], day_zero),
                is_hidden=sheet.visible != SheetVisibleEnum.Visible,
            )
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]


def _grid(sheet: CalamineSheet, container: str, found: Findings, day_zero: date) -> Grid:
    merges = [Merge(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    rows = _rows(sheet, found.displays, day_zero) if sheet.start else ()
    grid = sheet_grid(container, sheet.name, rows, merges or found.merges, found.marks)
    return replace(grid, hidden_rows=found.hidden_rows, day_zero=day_zero)


def _rows(sheet: CalamineSheet, displays: dict[int, dict[int, Display]], day_zero: date) -> Iterator[list[str]]:
    # Calamine starts at the first row, but at the first column that is filled.
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    for number, values in enumerate(sheet.iter_rows()):
        row = margin + [value if isinstance(value, str) else cell_text(value) for value in values]
        for column, display in displays.get(number, {}).items():
            if len(margin) <= column < len(row):
                row[column] = cell_text(_dated(values[column - len(margin)], display, day_zero), display)
        yield row


def _dated(value: object, display: Display, day_zero: date) -> object:
    """Calamine does not know the built-in dates of Chinese Excel."""
    if display.lacks_day and isinstance(value, float) and 0 < value < (date.max - day_zero).days:
        return day_zero + timedelta(days=value)
    return value
