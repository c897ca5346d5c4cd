"""The cells of an XLSX workbook that show a per cent sign. Calamine gives values without their formats."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import ParseError

from metrospan.errors import RefusedFileError

_STYLES = "xl/styles.xml"
# Formats 9 and 10 are built in. A workbook lists them among its named styles even if no cell has them.
_PERCENT_STYLE = re.compile(rb'formatCode="[^"]*%|cellXfs(?:(?!cellXfs).)*numFmtId="(?:9|10)".*cellXfs', re.DOTALL)
_LITERAL = re.compile(r'"[^"]*"|\\.')


def has_readable_formats(content: bytes) -> bool:
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def percent_cells(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """For each sheet, the row and column, from 0, and the text with its sign: 0.012 is shown as 1.2%."""
    try:
        return dict(_read(content)) if _has_percent_style(content) else {}
    except (zipfile.BadZipFile, ParseError, KeyError, IndexError, TypeError, ValueError) as error:
        raise RefusedFileError(
            f"the workbook has cells formatted as per cent, and its formats are damaged; save it again ({error})"
        ) from None


def _has_percent_style(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _STYLES in archive.namelist() and bool(_PERCENT_STYLE.search(archive.read(_STYLES)))


def _read(content: bytes) -> Iterator[tuple[str, list[tuple[int, int, str]]]]:
    # It is slow to import and to read with, and few workbooks need it.
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            # Some programs state a wrong size.
            sheet.reset_dimensions()
            numbers = (cell for row in sheet.iter_rows() for cell in row if type(cell.value) in (int, float))
            yield (
                sheet.title,
                [
                    (cell.row - 1, cell.column - 1, f"{cell.value * factor:.15g}%")
                    for cell in numbers
                    if (factor := _percent_factor(cell.number_format))
                ],
            )


@cache
def _percent_factor(number_format: str) -> int | None:
    """A sign in quotes is only appended."""
    return 100 if "%" in _LITERAL.sub("", number_format) else 1 if "%" in number_format else None
