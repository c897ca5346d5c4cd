"""The tables of a web page, which many programs export under the name of a workbook.

They are put one below the other on one sheet, as a spreadsheet does on opening the page.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import (
    COLUMNS,
    LEAST_WIDTH,
    LINE_BYTES,
    NESTING,
    SHEET_CELLS,
    PastLimitError,
    require_within,
)
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import PERCENT, cell_text, sheet_grid

_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_SPACES = re.compile(r"[ \t\r\n\f]+")
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_STORED_NUMBER = re.compile(rb"\s(?:x:num|sdval)=", re.IGNORECASE)
_SHOWN_NUMBER = re.compile(r"(-?(?:0|[1-9]\d*))(?:\.(\d+))?(?:[eE]([-+]\d{1,3}))?(%?)")
_BREAKS = ("br", "p", "div", "li")
_NEVER_SHOWN = ("script", "style", "template", "button")
_WITHOUT_END = ("br", "hr", "img", "input", "col", "meta", "link", "wbr")
_PARTS = ("thead", "tbody", "tfoot")

Attributes = dict[str, str]


def read_html(text: bytes, encoding: str) -> Grid:
    page = _Page()
    grid = sheet_grid("HTML", "", page.rows(text.decode()), (), {})
    if not page.n_rows:
        raise RefusedFileError(
            "it is a web page without a table. If its sheets are in a folder beside it, open it in a spreadsheet "
            "program and save it as XLSX"
        )
    is_all_text = not _STORED_NUMBER.search(text)
    return replace(grid, sheet=None, encoding=encoding, hidden_rows=page.hidden_rows, is_all_text=is_all_text)


@dataclass
class _Table:
    """An open table. `spans` has the text of each cell that reaches down, and for how many more rows, by column."""

    is_hidden: bool
    row: list[str] | None = None
    is_row_hidden: bool = False
    cell: Attributes | None = None
    pieces: list[str] = field(default_factory=list)
    spans: dict[int, tuple[str, int]] = field(default_factory=dict)

    def end_cell(self) -> None:
        if self.row is None or self.cell is None:
            return
        self._fill_spanned(self.row)
        text = _unrounded("\n".join(filter(None, map(str.strip, "".join(self.pieces).split("\n")))), self.cell)
        n_rows, n_columns = (_count(self.cell.get(name, "")) for name in ("rowspan", "colspan"))
        # A span of 0 rows reaches to the end of its part of the table.
        n_below = SHEET_CELLS if self.cell.get("rowspan") == "0" else n_rows - 1
        for shown in [text] + [""] * (min(n_columns, COLUMNS) - 1):
            if n_below:
                self.spans[len(self.row)] = (shown, n_below + 1)
            self.row.append(shown)
        require_within(len(self.row), LINE_BYTES, "cells", "a row of it")
        self.cell, self.pieces = None, []

    def end_row(self) -> list[str] | None:
        self.end_cell()
        row, self.row = self.row, None
        if row is not None and self.spans:
            row += [self.spans.get(at, ("", 0))[0] for at in range(len(row), max(self.spans) + 1)]
            self.spans = {at: (text, n_rows - 1) for at, (text, n_rows) in self.spans.items() if n_rows > 1}
        return row

    def _fill_spanned(self, row: list[str]) -> None:
        while len(row) in self.spans:
            row.append(self.spans[len(row)][0])


class _Page(HTMLParser):
    """End tags may be left out, so a cell also ends at the next cell, and a row at the next row."""

    def __init__(self) -> None:
        super().__init__()
        self.n_rows = 0
        self.hidden_rows: list[int] = []
        self._width = LEAST_WIDTH
        self._tables: list[_Table] = []
        self._finished: list[list[str]] = []
        # The tag that began the text which is not shown, once for each time that it is open.
        self._unseen: list[str] = []

    def rows(self, text: str) -> Iterator[list[str]]:
        for start in range(0, len(text), LINE_BYTES // 8):
            try:
                self.feed(text[start : start + LINE_BYTES // 8])
            except (AssertionError, ValueError) as error:
                raise RefusedFileError(f"not a readable web page: it is damaged ({str(error)[:100]})") from None
            if len(self.rawdata) > 8 * LINE_BYTES:
                raise PastLimitError("a tag of it", 8 * LINE_BYTES, "bytes")
            yield from self._finished
            self._finished = []
        if self._tables or re.search(r"<t(?:able|r)\b", self.rawdata, re.IGNORECASE):
            raise RefusedFileError(f"it is damaged or cut short: its table breaks off after row {self.n_rows}")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        is_hidden = "hidden" in attributes or bool(_HIDDEN.search(attributes.get("style", "")))
        if tag == "table":
            self._tables.append(_Table(is_hidden))
            require_within(len(self._tables), NESTING, "levels", "its nesting")
        elif not self._tables:
            return
        elif tag in ("tr", *_PARTS):
            self._end_row(is_end_of_part=tag != "tr")
            self._tables[-1].row, self._tables[-1].is_row_hidden = [] if tag == "tr" else None, is_hidden
        elif tag in ("td", "th", "caption"):
            table, self._unseen = self._tables[-1], []
            table.end_cell()
            table.row, table.cell = table.row or [], attributes
        elif self._unseen:
            self._unseen += [tag] * (tag == self._unseen[0])
        elif tag in _NEVER_SHOWN or (is_hidden and tag not in _WITHOUT_END):
            self._unseen = [tag]
        elif tag in _BREAKS:
            self._add("\n")
        elif tag == "input" and attributes.get("type", "").lower() == "checkbox":
            # A grid shows yes or no as a box, which has no text.
            self._add(str("checked" in attributes))

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_starttag(tag, attrs)
        if self._unseen[-1:] == [tag] or tag == "table":
            self.handle_endtag(tag)

    def handle_endtag(self, tag: str) -> None:
        if not self._tables:
            return
        if tag in ("td", "th"):
            self._tables[-1].end_cell()
        elif tag in ("tr", "caption", *_PARTS):
            self._end_row(is_end_of_part=tag in _PARTS)
        elif tag in ("table", "body", "html"):
            for _ in range(1 if tag == "table" else len(self._tables)):
                self._end_table()
        elif self._unseen[-1:] == [tag]:
            self._unseen.pop()
        elif tag in _BREAKS:
            self._add("\n")

    def handle_data(self, data: str) -> None:
        self._add(_SPACES.sub(" ", data))

    def _add(self, text: str) -> None:
        if self._tables and self._tables[-1].cell is not None and not self._unseen:
            self._tables[-1].pieces.append(text)

    def _end_table(self) -> None:
        self._end_row(is_end_of_part=True)
        self._tables.pop()

    def _end_row(self, *, is_end_of_part: bool) -> None:
        table, self._unseen = self._tables[-1], []
        if (row := table.end_row()) is not None:
            self.n_rows += 1
            self._width = max(self._width, min(len(row), COLUMNS))
            require_within(self.n_rows * self._width, SHEET_CELLS, "cells", f"row {self.n_rows}")
            self._finished.append(row)
            self.hidden_rows += [self.n_rows] * (table.is_hidden or table.is_row_hidden)
        if is_end_of_part:
            table.spans = {}


def _count(text: str) -> int:
    return max(int(found[0]), 1) if (found := re.search("[0-9]{1,9}", text)) else 1


def _unrounded(shown: str, attributes: Attributes) -> str:
    """Excel and LibreOffice keep the value of a number beside the text that they show for it."""
    stored = attributes.get("x:num") or attributes.get("sdval", "")
    if not _NUMBER.fullmatch(stored):
        return shown
    value = float(stored)
    for mark, separator in (".,", ",."):
        # The stored value tells which of the two is the decimal mark.
        if number := _SHOWN_NUMBER.fullmatch("".join(shown.split()).replace(separator, "").replace(mark, ".")):
            whole, decimals, exponent, percent = number.groups("")
            step = float(f"1e{int(exponent or 0) - len(decimals)}")
            if abs(value * (100 if percent else 1) - float(f"{whole}.{decimals}e{exponent or 0}")) <= 0.501 * step:
                return cell_text(value, PERCENT if percent else None)
    return cell_text(value) if set(shown) == {"#"} else shown
