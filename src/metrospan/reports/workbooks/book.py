"""What all workbooks have in common. Text stays text, and the same cells give the same bytes."""

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

HEADER_ROW = 4
_NOT_IN_XML = dict.fromkeys([*range(9), 11, 12, *range(14, 32), 0xFFFE, 0xFFFF])
_TO_FILL = {"bg_color": "#FFF8DC", "border": 1}
_STYLES: dict[str, dict[str, Any]] = {
    # 0017 keeps its zeros when it is edited.
    "text": {"num_format": "@"},
    "date": {"num_format": "yyyy-mm-dd"},
    "share": {"num_format": "0.0%"},
    "title": {"bold": True},
    "header": {"bold": True, "text_wrap": True, "valign": "top"},
    "faint": {"font_color": "#666666", "font_size": 8},
    "text_to_fill": {"num_format": "@", **_TO_FILL},
    "date_to_fill": {"num_format": "yyyy-mm-dd", **_TO_FILL},
    "to_fill": _TO_FILL,
}


class Book:
    """A sheet has a title, two rows of remarks, a header and its records."""

    def __init__(self, as_of: date) -> None:
        # It is slow to import.
        from xlsxwriter import Workbook

        self._content = io.BytesIO()
        self._book = Workbook(self._content, {"in_memory": True})
        self._book.set_properties({"created": datetime(as_of.year, as_of.month, as_of.day)})
        self._styles = {name: self._book.add_format(style) for name, style in _STYLES.items()}
        self._sheet: Any = None
        self._n_rows = 0

    def start_sheet(self, name: str, title: str, widths: Sequence[int], n_filtered: int = 0) -> None:
        self._sheet, self._n_rows = self._book.add_worksheet(name), 0
        for at, width in enumerate(widths):
            self._sheet.set_column(at, at, width)
        self._sheet.freeze_panes(HEADER_ROW, 0)
        self._sheet.repeat_rows(HEADER_ROW - 1)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        if n_filtered:
            self._sheet.autofilter(HEADER_ROW - 1, 0, HEADER_ROW - 1 + n_filtered, len(widths) - 1)
        self.add_row([title], "title")

    def add_row(self, values: Iterable[object], styles: str | Sequence[str | None] | None = None) -> None:
        """One style for all cells, or one for each. Without one, a cell gets that of its type."""
        sheet, row = self._sheet, self._n_rows
        for at, value in enumerate(values):
            style = self._styles.get((styles if styles is None or isinstance(styles, str) else styles[at]) or "")
            if isinstance(value, str) and value:
                self._write_text(at, value.translate(_NOT_IN_XML), style or self._styles["text"])
            elif isinstance(value, date):
                # A spreadsheet has no dates before 1900.
                sheet.write(row, at, value if value.year > 1900 else str(value), style or self._styles["date"])
            elif isinstance(value, int | float):
                sheet.write_number(row, at, value, style)
            elif style:
                sheet.write_blank(row, at, None, style)
        self._n_rows += 1

    def _write_text(self, at: int, text: str, style: Any) -> None:
        # The library would take this for its own markup, and write it unescaped.
        if text.startswith("<r>"):
            self._sheet.write_rich_string(self._n_rows, at, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(self._n_rows, at, text, style)

    def finish(self) -> bytes:
        self._book.close()
        return self._content.getvalue()
