"""OpenDocument spreadsheets. Calamine gives neither their merged cells nor their formats."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import chain, groupby, pairwise, product, repeat
from operator import itemgetter
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from metrospan.intake.formats.capacity import COLUMNS, LEAST_WIDTH, NESTING, SHEET_CELLS, TABLES, require_within
from metrospan.intake.formats.formulas import UNCALCULATED, Formulas, Marks, error_text
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import EXACT_BELOW, PERCENT, Display, Merge, cell_text, sheet_grid
from metrospan.intake.formats.xml_parts import Part
from metrospan.intake.values.dates import SERIAL_ZERO

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_SHEET, _ROW, _PARAGRAPH = f"{_TABLE}table", f"{_TABLE}table-row", f"{_TEXT}p"
_SPREADSHEET = f"{_OFFICE}spreadsheet"
_COLUMN_COPIES, _ROW_COPIES = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-repeated"
_ROWS_MERGED, _VALUE_TYPE = f"{_TABLE}number-rows-spanned", f"{_OFFICE}value-type"
_FORMULA, _VISIBILITY, _DISPLAY = f"{_TABLE}formula", f"{_TABLE}visibility", f"{_TABLE}display"
_SHEET_STYLE, _DAY_ZERO = f"{_STYLE}table-properties", f"{_TABLE}null-date"
_LATEST_ZERO_YEAR = 2000
_OWN_VALUE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
# An error is stored as 0 or as "", and is shown in the program's language.
_ERROR = re.compile(r"#(?:[^\W\d][\w/]*[!?]|N/A|NV|Н/Д)|(?:Err|Ошибка|错误) ?[:：] ?\d{3}")
_SPREADSHEET_PROGRAM = re.compile(r"office|excel|gnumeric|calligra|kspread|collabora|wps", re.IGNORECASE)
# A whole number with zeros, letters or dashes, but not one that is grouped or is an amount of money.
_CODE = re.compile(r"(?:[^\W\d]{1,20}[-./ ]?)?\d[-/\w]*")
_AMOUNT = re.compile(r"(\d+)(?:[.,](\d+))?(\s?(?:[%‰℃°]|[^\W\d])[^\d()]*?)[\s)]*$")
_GAPS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


@dataclass(eq=False)
class _Sheet:
    """`is_doubted` says that its stored results may be stand-ins."""

    name: str
    is_hidden: bool
    day_zero: date
    is_doubted: bool
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    formulas: Formulas = field(default_factory=Formulas)
    marks: Marks = field(default_factory=dict)

    def grid(self, rows: Iterable[Element]) -> Grid:
        grid = sheet_grid("ODS", self.name, self._unfolded(rows), self.merges, self.marks)
        return replace(grid, is_hidden=self.is_hidden, hidden_rows=self.hidden_rows, day_zero=self.day_zero)

    def _unfolded(self, rows: Iterable[Element]) -> Iterator[list[str]]:
        """Blank rows are held back until a filled one follows, since a sheet may end with a million."""
        n_rows, n_blank, width = 0, 0, LEAST_WIDTH
        for row in rows:
            n_copies = _count(row, _ROW_COPIES)
            if texts := self._texts(row, n_rows, n_copies):
                width = max(width, len(texts))
                require_within((n_rows + n_copies) * width, SHEET_CELLS, "cells", f"row {n_rows + 1}")
                if row.get(_VISIBILITY, "visible") != "visible":
                    self.hidden_rows += range(n_rows + 1, n_rows + n_copies + 1)
                yield from chain(repeat([], n_blank), repeat(texts, n_copies))
            n_rows, n_blank = n_rows + n_copies, 0 if texts else n_blank + n_copies
        self.formulas.mark_uncalculated(self.marks)

    def _texts(self, row: Element, top: int, n_rows: int) -> list[str]:
        texts: list[str] = []
        at, place = 0, f"row {top + 1}"
        for cell in row:
            n_copies, text = _count(cell, _COLUMN_COPIES), _text(cell)
            formula = self.is_doubted and text != UNCALCULATED and cell.get(_FORMULA)
            if text or formula:
                require_within(at + n_copies, COLUMNS, "columns", place)
                texts += [""] * (at - len(texts)) + [text] * n_copies
                if (n_merged := _count(cell, _ROWS_MERGED)) > 1:
                    self.merges.append(Merge(at, top, top + n_merged - 1))
            if formula:
                require_within((top + n_rows) * max(len(texts), LEAST_WIDTH), SHEET_CELLS, "cells", place)
                is_zero = not text.startswith("#") and float(cell.get(f"{_OFFICE}value") or 1) == 0
                shape, is_stand_in = re.sub(r"\d", "", formula), is_zero or text in ("", "0", "false")
                for column, number in product(range(at, at + n_copies), range(top, top + n_rows)):
                    self.formulas.add(column, number, shape, is_zero_or_blank=is_stand_in)
            at += n_copies
        return texts


def read_ods(archive: ZipFile) -> list[Grid]:
    return [sheet.grid(row for _, row in rows) for sheet, rows in groupby(_rows(archive), key=itemgetter(0))]


def _is_from_spreadsheet(archive: ZipFile) -> bool:
    if "meta.xml" not in archive.namelist():
        return False
    return bool(_SPREADSHEET_PROGRAM.search(parse(Part(archive, "meta.xml")).findtext(".//{*}generator") or ""))


def _rows(archive: ZipFile) -> Iterator[tuple[_Sheet, Element]]:
    parents: list[Element] = []
    sheets: list[_Sheet] = []
    hiding_styles: set[str] = set()
    day_zero, is_doubted = SERIAL_ZERO, not _is_from_spreadsheet(archive)
    for event, element in iterparse(Part(archive, "content.xml"), ("start", "end")):
        if event == "start":
            if element.tag == _SHEET and parents and parents[-1].tag == _SPREADSHEET:
                is_hidden = element.get(f"{_TABLE}style-name") in hiding_styles or element.get(_DISPLAY) == "false"
                sheets.append(_Sheet(element.get(f"{_TABLE}name", ""), is_hidden, day_zero, is_doubted))
                require_within(len(sheets), TABLES, "sheets", "the workbook")
            elif not sheets and element.tag == _SHEET_STYLE and element.get(_DISPLAY) == "false":
                hiding_styles.add(parents[-1].get(f"{_STYLE}name", ""))
            elif not sheets and element.tag == _DAY_ZERO:
                day_zero = date.fromisoformat(element.get(f"{_TABLE}date-value", str(SERIAL_ZERO))[:10])
                if day_zero.year > _LATEST_ZERO_YEAR:
                    raise ValueError(f"its days count from {day_zero}")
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
    is_formula = _FORMULA in cell.attrib
    if "error" in (kind, cell.get(_OWN_VALUE_TYPE)) or ((is_formula or kind != "string") and _ERROR.fullmatch(shown)):
        return error_text(shown)
    if is_formula and not _has_result(cell):
        return UNCALCULATED
    if kind in ("float", "currency", "percentage"):
        return _number(float(cell.attrib[f"{_OFFICE}value"]), shown, is_share=kind == "percentage")
    if kind == "date":
        day = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        lacks_day = day.day == 1 and f"{day:%y}" in shown and len(re.findall(r"\d+|[^\W\d年月г]+", shown)) == 2
        return cell_text(day, Display(lacks_day=True) if lacks_day else None)
    return cell.get(f"{_OFFICE}boolean-value") or cell.get(f"{_OFFICE}string-value") or shown


def _has_result(cell: Element) -> bool:
    """A spreadsheet stores a value with the text that it shows, or an empty paragraph for the result ""."""
    kind, is_shown = cell.get(_VALUE_TYPE), cell.find(_PARAGRAPH) is not None
    if kind in ("float", "currency", "percentage"):
        value = cell.get(f"{_OFFICE}value", "")
        return bool(value) and (is_shown or float(value) != 0)
    if kind in ("date", "time", "boolean"):
        return bool(cell.get(f"{_OFFICE}{kind}-value"))
    return is_shown or f"{_OFFICE}string-value" in cell.attrib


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
