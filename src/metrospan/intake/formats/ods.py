"""OpenDocument spreadsheets. Calamine gives neither their merged cells nor their formats."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, groupby, pairwise, repeat
from operator import itemgetter
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from metrospan.intake.formats.capacity import COLUMNS, LEAST_WIDTH, NESTING, SHEET_CELLS, TABLES, require_within
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import EXACT_BELOW, PERCENT, Display, Merge, cell_text, sheet_grid
from metrospan.intake.formats.xml_parts import Part

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_SHEET, _ROW, _PARAGRAPH = f"{_TABLE}table", f"{_TABLE}table-row", f"{_TEXT}p"
_SPREADSHEET = f"{_OFFICE}spreadsheet"
_COLUMN_COPIES, _ROW_COPIES = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-repeated"
_ROWS_MERGED, _VALUE_TYPE = f"{_TABLE}number-rows-spanned", f"{_OFFICE}value-type"
# A whole number with zeros, letters or dashes, but not one that is grouped or is an amount of money.
_CODE = re.compile(r"(?:[^\W\d]{1,20}[-./ ]?)?\d[-/\w]*")
_AMOUNT = re.compile(r"(\d+)(?:[.,](\d+))?(\s?(?:[%‰℃°]|[^\W\d])[^\d()]*?)[\s)]*$")
_GAPS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


@dataclass(eq=False)
class _Sheet:
    name: str
    merges: list[Merge] = field(default_factory=list)

    def unfolded(self, rows: Iterable[Element]) -> Iterator[list[str]]:
        """Blank rows are held back until a filled one follows, since a sheet may end with a million."""
        n_rows, n_blank, width = 0, 0, LEAST_WIDTH
        for row in rows:
            texts, n_copies = self._texts(row, n_rows), _count(row, _ROW_COPIES)
            if texts:
                width = max(width, len(texts))
                require_within((n_rows + n_copies) * width, SHEET_CELLS, "cells", f"row {n_rows + 1}")
                yield from chain(repeat([], n_blank), repeat(texts, n_copies))
            n_rows, n_blank = n_rows + n_copies, 0 if texts else n_blank + n_copies

    def _texts(self, row: Element, top: int) -> list[str]:
        texts: list[str] = []
        at, place = 0, f"row {top + 1}"
        for cell in row:
            n_copies = _count(cell, _COLUMN_COPIES)
            if text := _text(cell):
                require_within(at + n_copies, COLUMNS, "columns", place)
                texts += [""] * (at - len(texts)) + [text] * n_copies
                if (n_merged := _count(cell, _ROWS_MERGED)) > 1:
                    self.merges.append(Merge(at, top, top + n_merged - 1))
            at += n_copies
        return texts


def read_ods(archive: ZipFile) -> list[Grid]:
    return [
        sheet_grid("ODS", sheet.name, sheet.unfolded(row for _, row in rows), sheet.merges)
        for sheet, rows in groupby(_rows(archive), key=itemgetter(0))
    ]


def _rows(archive: ZipFile) -> Iterator[tuple[_Sheet, Element]]:
    parents: list[Element] = []
    sheets: list[_Sheet] = []
    for event, element in iterparse(Part(archive, "content.xml"), ("start", "end")):
        if event == "start":
            if element.tag == _SHEET and parents and parents[-1].tag == _SPREADSHEET:
                sheets.append(_Sheet(element.get(f"{_TABLE}name", "")))
                require_within(len(sheets), TABLES, "sheets", "the workbook")
            parents.append(element)
            require_within(len(parents), NESTING, "levels", "its nesting")
            continue
        parents.pop()
        # A chart or a link keeps a table of its own, deeper down.
        if element.tag == _ROW and [outer.tag for outer, inner in pairwise(parents) if inner.tag == _SHEET] == [
            _SPREADSHEET
        ]:
            yield sheets[-1], element
            parents[-1].remove(element)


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
    return cell_text(value, PERCENT if is_share else None)


def _spelled(element: Element) -> str:
    text = _GAPS.get(element.tag) or element.text or ""
    for child in element:
        text += _spelled(child) + (child.tail or "")
    return text
