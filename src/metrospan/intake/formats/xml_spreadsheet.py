"""Workbooks in the XML of Excel 2003, which programs still write because it needs no library."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain, groupby, repeat
from operator import itemgetter
from xml.etree.ElementTree import Element

from metrospan.intake.formats.capacity import COLUMNS, LEAST_WIDTH, SHEET_CELLS, TABLES, require_within
from metrospan.intake.formats.formulas import UNCALCULATED, Formulas, Marks, error_text
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import ZERO_OF_1904, Display, Merge, cell_text, display_of, sheet_grid
from metrospan.intake.formats.workbook import refusing_damage
from metrospan.intake.formats.xml_events import ended_elements, local_name
from metrospan.intake.values.dates import SERIAL_ZERO

_NAMED_FORMATS = {"Percent": "0.00%"}
_NO_DIGITS = str.maketrans("", "", "0123456789")


def read_xml_spreadsheet(text: bytes) -> list[Grid]:
    book = _Book()
    with refusing_damage("workbook"):
        sheets = groupby(book.parts(text), key=itemgetter(0))
        grids = [_Sheet(book.styles).grid(sheet, (part for _, part in parts)) for sheet, parts in sheets]
    return [replace(grid, day_zero=book.day_zero) for grid in grids]


class _Book:
    def __init__(self) -> None:
        self.styles: dict[str, Display | None] = {}
        self.day_zero = SERIAL_ZERO

    def parts(self, text: bytes) -> Iterator[tuple[Element, Element]]:
        """Each column, row and setting of visibility, with its sheet."""
        n_sheets = 0
        for element, parents in ended_elements(text):
            if element.tag == "Style":
                own, number_format = _attributes(element), element.find("NumberFormat")
                code = _attributes(number_format).get("Format", "") if number_format is not None else None
                inherited = self.styles.get(own.get("Parent", ""))
                self.styles[own["ID"]] = inherited if code is None else display_of(_NAMED_FORMATS.get(code, code))
            elif element.tag == "Date1904":
                self.day_zero = ZERO_OF_1904
            elif element.tag == "Worksheet":
                require_within(n_sheets := n_sheets + 1, TABLES, "sheets", "the workbook")
            elif len(parents) == 3 and parents[1].tag == "Worksheet" and element.tag in ("Column", "Row", "Visible"):
                yield parents[1], element
                parents[-1].remove(element)


@dataclass
class _Sheet:
    """Nothing in such a file proves that a spreadsheet has calculated it, so all its formulas are doubted."""

    styles: dict[str, Display | None]
    is_hidden: bool = False
    column_styles: dict[int, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    formulas: Formulas = field(default_factory=Formulas)
    marks: Marks = field(default_factory=dict)

    def grid(self, sheet: Element, parts: Iterable[Element]) -> Grid:
        name = _attributes(sheet).get("Name", "")
        grid = sheet_grid("XML Spreadsheet", name, self._rows(parts), self.merges, self.marks)
        return replace(grid, is_hidden=self.is_hidden, hidden_rows=self.hidden_rows)

    def _rows(self, parts: Iterable[Element]) -> Iterator[list[str]]:
        next_column = next_row = n_given = 0
        width = LEAST_WIDTH
        for part in parts:
            own = _attributes(part)
            if part.tag == "Visible":
                self.is_hidden = "Hidden" in (part.text or "")
            elif part.tag == "Column":
                left = _position(own, next_column)
                next_column = left + 1 + max(int(own.get("Span", 0)), 0)
                self.column_styles |= dict.fromkeys(range(left, min(next_column, COLUMNS)), own.get("StyleID", ""))
            else:
                top = _position(own, next_row)
                next_row = top + 1 + max(int(own.get("Span", 0)), 0)
                if texts := self._texts(part, top, own.get("StyleID")):
                    width = max(width, len(texts))
                    require_within((top + 1) * width, SHEET_CELLS, "cells", f"row {top + 1}")
                    self.hidden_rows += [top + 1] * (own.get("Hidden") == "1")
                    yield from chain(repeat([], top - n_given), [texts])
                    n_given = top + 1
        self.formulas.mark_uncalculated(self.marks)

    def _texts(self, row: Element, top: int, row_style: str | None) -> list[str]:
        texts: list[str] = []
        next_column = 0
        for cell in row.findall("Cell"):
            own, data = _attributes(cell), cell.find("Data")
            at = _position(own, next_column)
            next_column = at + 1 + max(int(own.get("MergeAcross", 0)), 0)
            if data is None and "Formula" not in own:
                continue
            require_within(at + 1, COLUMNS, "columns", f"row {top + 1}")
            display = self.styles.get(own.get("StyleID") or row_style or self.column_styles.get(at, ""))
            texts += [""] * (at - len(texts)) + [UNCALCULATED if data is None else _text(data, display)]
            if n_below := int(own.get("MergeDown", 0)):
                self.merges.append(Merge(at, top, top + n_below))
            if data is not None and "Formula" in own:
                is_stand_in = _text(data, None) in ("", "0", "False")
                self.formulas.add(at, top, own["Formula"].translate(_NO_DIGITS), is_zero_or_blank=is_stand_in)
        return texts


def _attributes(element: Element) -> dict[str, str]:
    return {local_name(key): value for key, value in element.items()}


def _position(attributes: dict[str, str], following: int) -> int:
    """From 0. A row, a column or a cell without an index follows the one before it."""
    if (position := int(attributes.get("Index", following + 1)) - 1) < following:
        raise ValueError(f"the index {position + 1} comes after {following}")
    return position


def _text(data: Element, display: Display | None) -> str:
    kind, text = _attributes(data).get("Type"), "".join(data.itertext())
    try:
        # Its leading zeros would be lost in a spreadsheet, but they are what the program wrote.
        if kind == "Number" and not (text.startswith("0") and text[1:2].isdecimal()):
            return cell_text(float(text), display)
        if kind == "DateTime":
            return cell_text(datetime.fromisoformat(text.strip()), display)
    except ValueError:
        return text
    if kind == "Boolean":
        return {"1": "True", "0": "False"}.get(text.strip(), text)
    return error_text(text) if kind == "Error" else text
