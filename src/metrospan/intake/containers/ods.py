"""OpenDocument spreadsheets. Calamine gives neither their merged cells nor their formats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from metrospan.intake.containers.capacity import COLUMNS, NESTING, SHEET_CELLS, TABLES, require_within
from metrospan.intake.containers.grid import Grid
from metrospan.intake.containers.sheet_cells import EXACT_BELOW, Display, Merge, cell_text, sheet_grid
from metrospan.intake.containers.xml_parts import Part

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_SHEET, _ROW, _PARAGRAPH = f"{_TABLE}table", f"{_TABLE}table-row", f"{_TEXT}p"
_COLUMN_COPIES, _ROW_COPIES = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-repeated"
_ROWS_MERGED, _VALUE_TYPE = f"{_TABLE}number-rows-spanned", f"{_OFFICE}value-type"
# A whole number with zeros, letters or dashes, but not one that is grouped or is an amount of money.
_CODE = re.compile(r"(?:[^\W\d]{1,20}[-./ ]?)?\d[-/\w]*")
_AMOUNT = re.compile(r"(\d+)(?:[.,](\d+))?(\s?(?:[%‰℃°]|[^\W\d])[^\d()]*?)[\s)]*$")
_GAPS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


@dataclass
class _Sheet:
    """`n_rows` counts the blank rows passed too, of which a sheet may end with a million."""

    name: str
    rows: list[tuple[str, ...]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    n_rows: int = 0
    width: int = 1

    def add(self, row: Element) -> None:
        texts: list[str] = []
        at, place = 0, f"sheet '{self.name}': row {self.n_rows + 1}"
        for cell in row:
            n_copies = _count(cell, _COLUMN_COPIES)
            if text := _text(cell):
                require_within(at + n_copies, COLUMNS, "columns", place)
                texts += [""] * (at - len(texts)) + [text] * n_copies
                if (n_merged := _count(cell, _ROWS_MERGED)) > 1:
                    self.merges.append(Merge(at, self.n_rows, self.n_rows + n_merged - 1))
            at += n_copies
        n_copies = _count(row, _ROW_COPIES)
        if texts:
            self.width = max(self.width, len(texts))
            require_within((self.n_rows + n_copies) * max(self.width, 26), SHEET_CELLS, "cells", place)
            self.rows += [()] * (self.n_rows - len(self.rows)) + [tuple(texts)] * n_copies
        self.n_rows += n_copies


def read_ods(archive: ZipFile) -> list[Grid]:
    return [sheet_grid("ODS", sheet.name, sheet.rows, sheet.merges) for sheet in _sheets(archive)]


def _sheets(archive: ZipFile) -> Iterator[_Sheet]:
    parents: list[Element] = []
    sheet, n_sheets = None, 0
    for event, element in iterparse(Part(archive, "content.xml"), ("start", "end")):
        if event == "start":
            if element.tag == _SHEET and parents and parents[-1].tag == f"{_OFFICE}spreadsheet":
                sheet, n_sheets = _Sheet(element.get(f"{_TABLE}name", "")), n_sheets + 1
                require_within(n_sheets, TABLES, "sheets", "the workbook")
            parents.append(element)
            require_within(len(parents), NESTING, "levels", "its nesting")
            continue
        parents.pop()
        # A chart keeps a table of its own, within a cell or a frame.
        if sheet and element.tag == _ROW and sum(parent.tag == _SHEET for parent in parents) == 1:
            sheet.add(element)
            parents[-1].remove(element)
        elif sheet and element.tag == _SHEET and parents[-1].tag == f"{_OFFICE}spreadsheet":
            yield sheet
            sheet = None


def _count(element: Element, name: str) -> int:
    return max(int(stated), 1) if (stated := element.get(name)) else 1


def _text(cell: Element) -> str:
    kind = cell.get(_VALUE_TYPE)
    shown = "\n".join(map(_spelled, cell.findall(_PARAGRAPH)))
    if kind in ("float", "currency", "percentage"):
        return _number(float(cell.attrib[f"{_OFFICE}value"]), shown, is_share=kind == "percentage")
    if kind == "date":
        day = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        lacks_day = day.day == 1 and f"{day:%y}" in shown and len(re.findall(r"\d+|[^\W\d年月г]+", shown)) == 2
        return cell_text(day, Display(lacks_day=True) if lacks_day else None)
    return cell.get(f"{_OFFICE}boolean-value") or cell.get(f"{_OFFICE}string-value") or shown


def _number(value: float, shown: str, *, is_share: bool) -> str:
    if value % 1 == 0 and _CODE.fullmatch(shown) and re.sub(r"\D", "", shown).lstrip("0") == f"{value:.0f}":
        return shown if value < EXACT_BELOW else cell_text(value)
    if amount := _AMOUNT.search(shown[-60:]):
        whole, decimals, unit = amount.groups("")
        # The type does not always say per cent, and a format may scale what it shows.
        for factor in (100, 1) if "%" in unit else (1,):
            if abs(abs(value) * factor - float(f"{whole}.{decimals}")) <= 0.501 * 10 ** -len(decimals):
                return cell_text(value, Display(factor, 0, f"\0{unit}"))
    return cell_text(value, Display(100, 0, "\0%") if is_share else None)


def _spelled(element: Element) -> str:
    text = _GAPS.get(element.tag) or element.text or ""
    for child in element:
        text += _spelled(child) + (child.tail or "")
    return text
