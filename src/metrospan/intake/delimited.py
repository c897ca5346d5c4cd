"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.decoding import as_utf8
from metrospan.intake.grid import Grid, frame_rows
from metrospan.intake.headers import HEADER_SEARCH_ROWS, count_fields
from metrospan.intake.plain_csv import read_plain
from metrospan.intake.vocabulary import Vocabulary

_SEPARATORS = ",;\t|"


def read_delimited(content: bytes, vocabulary: Vocabulary) -> Grid:
    text, encoding = as_utf8(content, vocabulary)
    text = text.rstrip(b"\x1a\0")
    head = list(islice(io.StringIO(text[:100_000].decode(errors="ignore"), newline=""), HEADER_SEARCH_ROWS))

    def merit(separator: str) -> tuple[int, int]:
        rows = list(csv.reader(head, delimiter=separator, skipinitialspace=True))
        return max((count_fields(row, vocabulary) for row in rows), default=0), sum(map(len, rows))

    separator = max(_SEPARATORS, key=merit)
    if not merit(separator)[0]:
        # Without a single known header it is not a log, and its quotes are beside the point.
        cells = frame_rows(csv.reader(head, delimiter=separator))
    else:
        cells = _read_cells(text, head, separator)
    return Grid(cells, encoding=encoding, separator=separator)


def _read_cells(text: bytes, head: list[str], separator: str) -> pl.DataFrame:
    widths = [len(row) for row in csv.reader(head, delimiter=separator)]
    widest = widths.index(max(widths))
    is_long = len(widths) == HEADER_SEARCH_ROWS and head[-1].endswith("\n")
    if not is_long or (plain := read_plain(text, separator, widest)) is None:
        return frame_rows(_rows(text.decode(), separator))
    # Where the header may be, a blank cell must stay apart from a missing one.
    top = frame_rows(_rows("".join(head), separator))
    return pl.concat([top, plain.slice(top.height - widest)], how="diagonal", rechunk=False)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _has_swallowed_rows(row, separator):
                raise csv.Error("it takes in the lines after it")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise RefusedFileError(f"line {line + 1} has a quote that is not closed properly ({error})") from None


def _has_swallowed_rows(row: list[str], separator: str) -> bool:
    """Two stray quotes make valid CSV in which one cell holds a row's worth of separators, and a date."""
    broken = (cell for cell in row if "\n" in cell or "\r" in cell)
    date = rf"(?m)(^|[{separator}\r])\s*(\d+[-/.年]\w+[-/.月]\d+[^{separator}]{{0,20}}|\d{{5,8}})[{separator}\r\n]"
    return any(cell.count(separator) >= len(row) - 1 and re.search(date, cell) for cell in broken)
