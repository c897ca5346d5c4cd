"""Excel workbooks. Calamine reads the values; the extent of a sheet and the formats come from a pass over its XML."""

import io
import posixpath
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import date, timedelta
from xml.etree.ElementTree import Element, parse
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import COLUMNS, LEAST_WIDTH, SHEET_CELLS, TABLES, require_within
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import BUILT_IN_FORMATS, Display, Merge, cell_text, display_of, sheet_grid
from metrospan.intake.formats.xml_parts import Part
from metrospan.intake.values.dates import SERIAL_ZERO

_PLACE = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)["']""")
_FILLED_BEYOND_Z = re.compile(rb""" r=["']([A-Z]{2,})\d+["'](?:[^>]*[^/>])?><(?!/)""")
_LAST_FILLED = re.compile(rb""".* r=["'][A-Z]+(\d+)["'](?:[^>]*[^/>])?><(?!/)""", re.DOTALL)

Displays = dict[int, dict[int, Display]]


def read_xlsx(content: bytes, archive: ZipFile) -> list[Grid]:
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    styles = _styles(_tree(archive, members["xl/styles.xml"])) if "xl/styles.xml" in members else {}
    paths = _sheet_paths(
        _tree(archive, members["xl/workbook.xml"]), _tree(archive, members["xl/_rels/workbook.xml.rels"])
    )
    require_within(len(paths), TABLES, "sheets", "the workbook")
    displays = {name: _survey(Part(archive, members[path]), name, styles) for name, path in paths.items()}
    if "xl/sharedstrings.xml" in members:
        # Reading a part checks its limits and its checksum.
        deque(Part(archive, members["xl/sharedstrings.xml"]), maxlen=0)
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return [_grid(workbook.get_sheet_by_name(name), displays[name]) for name in names]


def _grid(sheet: CalamineSheet, displays: Displays) -> Grid:
    merges = (Merge(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ())
    return sheet_grid("XLSX", sheet.name, _rows(sheet, displays) if sheet.start else (), merges)


def _rows(sheet: CalamineSheet, displays: Displays) -> Iterator[list[str]]:
    # Calamine starts at the first row, but at the first column that is filled.
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    for number, values in enumerate(sheet.iter_rows()):
        row = margin + [value if isinstance(value, str) else cell_text(value) for value in values]
        for column, display in displays.get(number, {}).items():
            if len(margin) <= column < len(row):
                row[column] = cell_text(_dated(values[column - len(margin)], display), display)
        yield row


def _dated(value: object, display: Display) -> object:
    """Calamine does not know the built-in dates of Chinese Excel."""
    if display.lacks_day and isinstance(value, float) and 0 < value < (date.max - SERIAL_ZERO).days:
        return SERIAL_ZERO + timedelta(days=value)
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


def _survey(part: Part, name: str, styles: dict[bytes, Display]) -> Displays:
    """By row and column. Calamine would allocate the whole rectangle up to a stray cell, so that is measured first."""
    styled = re.compile(rb"""<(?:\w+:)?c(?=\s)([^>]*\ss=["'](%b)["'][^>]*)(?<!/)>""" % b"|".join(styles))
    displays: Displays = defaultdict(dict)
    width, height = LEAST_WIDTH, 1
    for block in part:
        width = max([width, *map(_column_number, set(_FILLED_BEYOND_Z.findall(block)))])
        height = max(height, int(last[1]) if (last := _LAST_FILLED.match(block)) else 0)
        require_within(width, COLUMNS, "columns", f"sheet '{name}'")
        require_within(width * height, SHEET_CELLS, "cells", f"sheet '{name}', up to row {height} and column {width},")
        for attributes, style in styled.findall(block) if styles else ():
            if not (place := _PLACE.search(attributes)):
                raise RefusedFileError(
                    f"sheet '{name}': its formatted cells have no addresses; open it and save it again"
                )
            displays[int(place[2]) - 1][_column_number(place[1]) - 1] = styles[style]
    return displays


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:7])))
