"""Spreadsheet workbooks."""

import io
from datetime import datetime, time

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from metrospan.errors import RefusedFileError
from metrospan.intake.grid import Grid, frame_rows
from metrospan.intake.percent_cells import has_readable_formats, percent_cells

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Excel keeps 15 digits. Longer numbers stay in the exponent form, by which cleaning knows them as damaged.
_EXACT_BELOW = 1e15


def is_workbook(content: bytes) -> bool:
    return content.startswith(_SIGNATURES)


def read_workbook(content: bytes) -> list[Grid]:
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            has_formats = has_readable_formats(content)
            shown = percent_cells(content) if has_formats else {}
            return [
                Grid(
                    _read_cells(workbook.get_sheet_by_name(name), shown.get(name, [])),
                    name,
                    lacks_formats=not has_formats,
                )
                for name in names
            ]
    except PasswordError:
        raise RefusedFileError("the workbook is protected by a password; save a copy without it") from None
    except CalamineError as error:
        raise RefusedFileError(
            f"not a readable workbook: it is damaged, protected by a password or another kind of file ({error})"
        ) from None


def _read_cells(sheet: CalamineSheet, percentages: list[tuple[int, int, str]]) -> pl.DataFrame:
    rows = sheet.to_python(skip_empty_area=False)
    for top, left, text in percentages:
        rows[top][left] = text
    # A cell merged downwards holds its value for every row that it covers.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return frame_rows([_as_text(cell) for cell in row] for row in rows)


def _as_text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{cell:.15g}" if abs(cell) < _EXACT_BELOW else f"{cell:.14E}"
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)
