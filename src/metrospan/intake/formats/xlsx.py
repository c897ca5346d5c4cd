"""Excel workbooks. Calamine reads the values; all else comes from a pass over its XML."""

import io
import posixpath
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from xml.etree.ElementTree import Element, parse
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from metrospan.intake.formats.capacity import TABLES, require_within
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
from metrospan.intake.formats.xlsx_survey import Survey
from metrospan.intake.formats.xml_parts import Part
from metrospan.intake.values.dates import SERIAL_ZERO

_YES, _NO = ("1", "true"), ("0", "false")


def read_xlsx(content: bytes, archive: ZipFile) -> list[Grid]:
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    styles = _styles(_tree(archive, members["xl/styles.xml"])) if "xl/styles.xml" in members else {}
    book = _tree(archive, members["xl/workbook.xml"])
    paths = _sheet_paths(book, _tree(archive, members["xl/_rels/workbook.xml.rels"]))
    require_within(len(paths), TABLES, "sheets", "the workbook")
    is_doubted = _may_be_uncalculated(book, has_chain="xl/calcchain.xml" in members)
    is_1904 = any(found.get("date1904") in _YES for found in book.iterfind("{*}workbookPr"))
    surveys = {name: Survey(name, styles, is_doubted=is_doubted) for name in paths}
    for name, path in paths.items():
        surveys[name].read(partial(Part, archive, members[path]))
    if "xl/sharedstrings.xml" in members:
        # Reading a part checks its limits and its checksum.
        deque(Part(archive, members["xl/sharedstrings.xml"]), maxlen=0)
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        return [
            replace(
                _grid(
                    workbook.get_sheet_by_name(sheet.name),
                    surveys[sheet.name],
                    ZERO_OF_1904 if is_1904 else SERIAL_ZERO,
                ),
                is_hidden=sheet.visible != SheetVisibleEnum.Visible,
            )
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]


def _may_be_uncalculated(book: Element, *, has_chain: bool) -> bool:
    """A library asks for a calculation on opening, and a spreadsheet drops that request when it saves.

    Only Excel keeps a chain of calculation, which outweighs the weaker signs.
    """
    if (options := book.find("{*}calcPr")) is None:
        return not has_chain
    is_put_off = options.get("calcOnSave") in _NO or options.get("calcId") == "0"
    is_asked_for = options.get("fullCalcOnLoad") in _YES or options.get("calcCompleted") in _NO
    return is_asked_for or (is_put_off and not has_chain)


def _grid(sheet: CalamineSheet, survey: Survey, day_zero: date) -> Grid:
    merges = (Merge(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ())
    rows = _rows(sheet, survey.displays, day_zero) if sheet.start else ()
    grid = sheet_grid("XLSX", sheet.name, rows, merges, survey.marks)
    return replace(grid, hidden_rows=survey.hidden_rows, day_zero=day_zero)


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


def _tree(archive: ZipFile, name: str) -> Element:
    return parse(Part(archive, name)).getroot()


def _sheet_paths(workbook: Element, relations: Element) -> dict[str, str]:
    targets = {relation.get("Id"): relation.get("Target", "").replace("\\", "/") for relation in relations}
    paths = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id")).lower()
        paths[sheet.attrib["name"]] = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/")))[1:]
    return paths


def _styles(styles: Element) -> dict[bytes, Display]:
    """Those that change what a number means, by their position."""
    codes = BUILT_IN_FORMATS | {
        int(found.attrib["numFmtId"]): found.get("formatCode", "") for found in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: display for at, code in enumerate(formats) if (display := display_of(code))}
