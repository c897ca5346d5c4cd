"""A query's result as a file for a spreadsheet, in which no text is run as a formula or loses its digits."""

import csv
import io
import math
import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from metrospan.cli.query import rows_of
from metrospan.errors import MetrospanError
from metrospan.files import write_file

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
_EXACT_DIGITS = 15
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
# A spreadsheet makes a number, a date or a truth value of such text in a CSV file, even within quotes.
_CONVERTIBLE = re.compile(
    r"(?=.*\d)(?:[\d\s.,:/%()$€£¥₽年月日e+-]|[ap]m|(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}+)+"
    r"|true|false",
    re.IGNORECASE,
)
_LONGEST_QUOTATION = 255
_NOT_IN_XML = dict.fromkeys((0xFFFE, 0xFFFF))
_FORMATS = {str: "@", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss"}


def writer_for(path: Path, printed_format: str | None) -> Callable[[pa.Table], None]:
    """A faulty choice is refused here, before the query is run."""
    if printed_format:
        raise MetrospanError(
            "Give either --format, which prints the exact values, or --output, which writes a file for a spreadsheet. "
            f"To keep what is printed, use `--format {printed_format} > FILE`."
        )
    if not (content_of := {".xlsx": _as_workbook, ".csv": _as_csv}.get(path.suffix.lower())):
        raise MetrospanError(f"{path}: the name after --output must end in .xlsx or .csv.")
    if path.is_dir():
        raise MetrospanError(f"{path}: it is a folder, and --output needs the name of a file.")
    return lambda table: write_file(path, content_of(table))


def _cell_value(value: Any) -> str | float | Decimal | date | None:
    """What a spreadsheet cannot hold as a number or a date becomes text."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | Decimal):
        digits = f"{Decimal(value):f}"
        significant = (digits.rstrip("0") if "." in digits else digits).replace(".", "").lstrip("-0")
        return value if len(significant) <= _EXACT_DIGITS else digits
    if isinstance(value, date) and value.year > 1900:
        # A spreadsheet has no time zones, so a time is given as its own zone's clock shows it.
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value
    return str(value)


def _as_csv(table: pa.Table) -> bytes:
    if table.num_rows >= _SHEET_ROWS:
        raise MetrospanError(
            f"The result has {table.num_rows:,} rows, and a spreadsheet opens only {_SHEET_ROWS - 1:,} of a CSV file. "
            "Write a .xlsx file, which goes on in further sheets, or use --format csv for other programs."
        )
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_field, table.column_names))
    writer.writerows([_csv_field(_cell_value(value)) for value in row] for row in rows_of(table))
    return text.getvalue().encode("utf-8-sig")


def _csv_field(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if not isinstance(value, str):
        return str(value).upper() if isinstance(value, bool) else value
    if _FORMULA_START.match(value):
        return f"'{value}"
    # This is the one form in which a spreadsheet shows 0017 as it is. Such text has no quotes that could end it.
    return f'="{value}"' if len(value) <= _LONGEST_QUOTATION and _CONVERTIBLE.fullmatch(value) else value


def _as_workbook(table: pa.Table) -> bytes:
    """Rows beyond a sheet's last go on in the next, under the same header."""
    # It is slow to import.
    from xlsxwriter import Workbook

    if table.num_columns > _SHEET_COLUMNS:
        raise MetrospanError(f"The result has {table.num_columns:,} columns, and a sheet holds {_SHEET_COLUMNS:,}.")
    content, n_per_sheet = io.BytesIO(), _SHEET_ROWS - 1
    with Workbook(content, {"constant_memory": True, "use_zip64": True}) as book:
        styles = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        bold = book.add_format({"bold": True, "num_format": "@"})
        for number, start in enumerate(range(0, table.num_rows or 1, n_per_sheet), 1):
            sheet, part = book.add_worksheet(f"Result {number}".removesuffix(" 1")), table.slice(start, n_per_sheet)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, part.num_rows, table.num_columns - 1)
            for at, name in enumerate(table.column_names):
                # A column that is too narrow shows its dates as ####.
                sheet.set_column(at, at, min(max(len(name) + 4, 20), 60))
                _write_cell(sheet, 0, at, name, bold)
            for row, values in enumerate(rows_of(part), 1):
                for at, value in enumerate(map(_cell_value, values)):
                    if isinstance(value, str) and len(value) > _CELL_CHARACTERS:
                        raise MetrospanError(
                            f"Row {start + row:,} of the result has {len(value):,} characters under "
                            f"'{table.column_names[at]}', and a cell holds {_CELL_CHARACTERS:,}. Select less of it."
                        )
                    _write_cell(sheet, row, at, value, styles.get(type(value)))
    return content.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    if not isinstance(value, str):
        sheet.write(row, column, value, style)
    elif (text := value.translate(_NOT_IN_XML)).startswith("<r>"):
        # The library would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
