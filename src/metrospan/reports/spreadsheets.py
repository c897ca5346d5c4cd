"""What the workbooks that people fill in have in common."""

from collections.abc import Iterable
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

BOLD = {"font": Font(bold=True)}
TO_FILL = {"fill": PatternFill("solid", fgColor="FFF8DC"), "border": Border(*[Side("thin")] * 4)}
HEADER_ROW = 4
_NOT_IN_XML = dict.fromkeys([*range(9), 11, 12, *range(14, 32), 0xFFFE, 0xFFFF])


def new_sheet(name: str, widths: Iterable[int]) -> Any:
    """The only sheet of a new workbook, which is its `parent`."""
    sheet = Workbook(write_only=True).create_sheet(name)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.freeze_panes, sheet.print_title_rows = f"A{HEADER_ROW + 1}", f"{HEADER_ROW}:{HEADER_ROW}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def cell(sheet: Any, value: object, **style: Any) -> Any:
    written = WriteOnlyCell(sheet, value.translate(_NOT_IN_XML) if isinstance(value, str) else value)
    if isinstance(value, str):
        # A name that starts with = is no formula, and 0017 keeps its zeros when it is edited.
        written.data_type, written.number_format = "s", "@"
    for key, setting in style.items():
        setattr(written, key, setting)
    return written
