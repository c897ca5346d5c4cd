"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import CELL_CHARACTERS, COLUMNS, PastLimitError
from metrospan.intake.formats.grid import Grid, frame_rows
from metrospan.intake.formats.plain_csv import read_plain
from metrospan.intake.layout.header_names import count_fields
from metrospan.intake.layout.headers import HEADER_SEARCH_ROWS
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.vocabulary import Vocabulary

_SEPARATORS = ",;\t|，"
# Old systems end a file with a mark, or pad its last block.
_MOST_PADDING = 512
_PADDED_CELL = re.compile(rb'(?<!\0)\0{1,255}(?=[,;|"\t\r\n])')
_END_BYTES = 20_000


def read_delimited(text: bytes, encoding: str, vocabulary: Vocabulary) -> Grid:
    """`text` is UTF-8, and `encoding` what the file had."""
    if text.endswith((b"\x1a", b"\0")):
        text = text[:-_MOST_PADDING] + text[-_MOST_PADDING:].rstrip(b"\x1a\0")
    if b"\0" in text and (zero := (text := _PADDED_CELL.sub(b"", text)).find(b"\0")) >= 0:
        line = text.count(b"\n", 0, zero) + 1
        raise RefusedFileError(f"line {line} has zero bytes in it: the file is damaged, or was not copied whole")
    head = list(islice(_lines(text), HEADER_SEARCH_ROWS))

    def merit(separator: str) -> tuple[int, int]:
        rows = _loose_rows(head, separator)
        return max((count_fields(row[:COLUMNS], vocabulary) for row in rows), default=0), sum(map(len, rows))

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    separator = max(merits, key=merits.__getitem__)
    try:
        cells = _read_cells(text, head, separator)
    except RefusedFileError as error:
        if merits[separator][0] or isinstance(error, PastLimitError):
            raise
        # Without a single known header it is no table of ours, and its quotes are beside the point.
        cells = frame_rows(_loose_rows(head[:1], separator))
    open_line, usual_width = _ending(text, separator)
    return Grid(cells, "CSV", encoding=encoding, separator=separator, open_line=open_line, usual_width=usual_width)


def _lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")


def _loose_rows(lines: list[str], separator: str) -> list[list[str]]:
    """For a first look, which no fault may stop."""
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.rstrip("\r\n").split(separator) for line in lines]


def _read_cells(text: bytes, head: list[str], separator: str) -> pl.DataFrame:
    widths = list(map(len, _loose_rows(head, separator)))
    widest = widths.index(max(widths)) if widths else 0
    is_long = len(widths) == HEADER_SEARCH_ROWS and head[-1].endswith("\n")
    may_be_plain = is_long and separator.isascii() and max(widths) <= COLUMNS
    if not may_be_plain or (plain := read_plain(text, separator, widest)) is None:
        return frame_rows(_rows(_lines(text), separator))
    # Where the header may be, a blank cell must stay apart from a missing one.
    top = frame_rows(_rows(head, separator))
    return pl.concat([top, plain.slice(top.height - widest)], how="diagonal", rechunk=False)


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    latest = ""
    noted = (latest := text for text in lines)
    reader = csv.reader(noted, delimiter=separator, skipinitialspace=True, strict=True)
    line = width = 0
    while True:
        try:
            for row in reader:
                if reader.line_num > line + 1 and _has_swallowed_rows(row, separator):
                    raise csv.Error("it takes in the lines after it")
                line, width = reader.line_num, len(row) or width
                yield row
            return
        except csv.Error as error:
            is_one_line = reader.line_num == line + 1
            if "field limit" in str(error):
                subject = (
                    "a cell in line {}" if is_one_line else "line {} has a quote that is not closed, or a cell that"
                )
                raise PastLimitError(subject.format(line + 1), CELL_CHARACTERS, "characters") from None
            # Some programs quote nothing, so that "Daisy" Ltd is a cell. Spreadsheets read it without the quotes.
            row = _loose_rows([latest], separator)[0]
            if not is_one_line or len(row) not in (width, latest.count(separator) + 1):
                raise RefusedFileError(f"line {line + 1} has a quote that is not closed properly ({error})") from None
            line += 1
            yield row


def _has_swallowed_rows(row: list[str], separator: str) -> bool:
    """Two stray quotes make valid CSV in which one cell holds a row's worth of separators, and a date."""
    broken = (cell for cell in row if "\n" in cell or "\r" in cell)
    wide = (cell for cell in broken if cell.count(separator) >= len(row) - 1)
    return any(is_date(piece) for cell in wide for piece in re.split(f"[{separator}\r\n]", cell))


def _ending(text: bytes, separator: str) -> tuple[tuple[str, ...], int]:
    """`Grid.open_line` and `Grid.usual_width`."""
    lines = list(io.StringIO(text[-_END_BYTES:].decode(errors="ignore"), newline=""))[len(text) > _END_BYTES :]
    # An odd quote ends a cell of several lines.
    if len(lines) < 2 or lines[-1].endswith(("\n", "\r")) or any(line.count('"') % 2 for line in lines[-6:]):
        return (), 0
    *before, last = _loose_rows(lines[-6:], separator)
    widths = {len(row) for row in before if any(row)}
    return tuple(last), widths.pop() if len(widths) == 1 else 0
