"""Tables written in each container, and what intake makes of them."""

import csv
import io
import json
import zipfile
from datetime import date
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import polars as pl
import xlwt

from metrospan.config.settings import Settings
from metrospan.intake.logs.file import read_log


class Shown(NamedTuple):
    """A value with its number format, and the text that a spreadsheet shows for it."""

    value: object
    format: str
    text: str


def understood(content, fields=("serial", "date", "result"), **settings):
    """The rows with each text replaced by its meaning, or by None if it should have one and has not."""
    found = []
    for sheet in read_log(content, Settings.model_validate(settings)).sheets:
        terms = {(field, text): meaning for field, text, meaning in sheet.terms.rows.iter_rows()}
        for row in sheet.rows.to_dicts():
            found.append(tuple(terms.get((f, row[f])) if f in ("date", "result") else row[f] for f in fields))
    return found


def as_csv(rows, separator=",", encoding="utf-8", line_end="\r\n"):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\r\n")
    writer.writerows([cell.text if isinstance(cell, Shown) else cell for cell in row] for row in rows)
    return text.getvalue().replace("\r\n", line_end).encode(encoding)


def as_xlsx(sheets, merges=()):
    """`merges` are (top, left, bottom, right), from 0, and hold for every sheet."""
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for top, left, value, number_format in cells_of(rows):
            cell = sheet.cell(top + 1, left + 1, value)
            cell.number_format = number_format
            if isinstance(value, str):
                cell.data_type = "s"
        for top, left, bottom, right in merges:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    return saved(book)


def as_xls(sheets, merges=()):
    book, styles = xlwt.Workbook(), {}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for top, left, value, number_format in cells_of(rows):
            if number_format not in styles:
                styles[number_format] = xlwt.easyxf(num_format_str=number_format)
            sheet.write(top, left, value, styles[number_format])
        sheet.merged_ranges.extend((top, bottom, left, right) for top, left, bottom, right in merges)
    return saved(book)


def as_ods(sheets, merges=()):
    """Rows and sheets end in repeated blanks, as LibreOffice's do."""
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in merges
    }
    blanks = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = ""
    for name, rows in sheets.items():
        body += f"<table:table table:name={quoteattr(name)}>"
        for top, row in enumerate(rows):
            cells = (_ods_cell(cell, spans.get((top, left), "")) for left, cell in enumerate(row))
            body += f"<table:table-row>{''.join(cells)}{blanks}"
        body += f'<table:table-row table:number-rows-repeated="1048000">{blanks}</table:table>'
    return ods_of(body)


def ods_of(body):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet>{body}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def as_parquet(rows):
    columns = zip(*([_plain(cell) for cell in row] for row in rows[1:]), strict=True)
    content = io.BytesIO()
    pl.DataFrame(dict(zip(rows[0], map(list, columns), strict=True)), strict=False).write_parquet(content)
    return content.getvalue()


def as_records(rows):
    return [{name: _plain(cell) for name, cell in zip(rows[0], row, strict=True)} for row in rows[1:]]


def as_json(value, **options):
    return json.dumps(value, default=str, **options).encode()


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _plain(cell):
    return cell.text if isinstance(cell, Shown) else cell


def cells_of(rows):
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            if isinstance(cell, Shown):
                yield top, left, cell.value, cell.format
            elif cell is not None:
                yield top, left, cell, "yyyy-mm-dd" if isinstance(cell, date) else "General"


def _ods_cell(cell, span):
    value, number_format, text = cell if isinstance(cell, Shown) else (cell, "", "" if cell is None else str(cell))
    if isinstance(value, bool):
        typed = f'"boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, int | float):
        typed = f'"{"percentage" if "%" in number_format else "float"}" office:value="{value}"'
    else:
        typed = f'"date" office:date-value="{value.isoformat()}"' if isinstance(value, date) else '"string"'
    paragraphs = "".join(f"<text:p>{escape(line)}</text:p>" for line in text.splitlines())
    return f"<table:table-cell office:value-type={typed}{span}>{paragraphs}</table:table-cell>"


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}
LOG = [
    ["serial", "date", "result"],
    *([f"0{n % 4}70", date(2020 + n // 4, 3, 10 + n), "fail" if n == 5 else "pass"] for n in range(12)),
]
GOOD_FILES = {
    "csv": as_csv(LOG),
    "parquet": as_parquet(LOG),
    "json": as_json(as_records(LOG)),
    **{kind: write({"Log": LOG}) for kind, write in WORKBOOKS.items()},
}
