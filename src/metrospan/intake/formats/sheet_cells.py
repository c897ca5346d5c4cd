"""A spreadsheet's cells as the text that they show, where that differs in meaning from their values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from functools import cache
from operator import add
from typing import NamedTuple

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.formulas import Marks
from metrospan.intake.formats.grid import Grid, frame_rows

# Spreadsheets keep 15 digits. Longer numbers stay in the exponent form, by which cleaning knows them as damaged.
EXACT_BELOW = 1e15
# The day from which workbooks of Excel for the Mac used to count.
ZERO_OF_1904 = date(1904, 1, 1)
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(.)')
_PLAIN_NUMBER = re.compile(r"[^a-z0#?/@]*[0#?][^a-z/@]*")
# Formats that a file names only by number. From 27 they are those of Chinese Excel.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%", **dict.fromkeys((17, 27, 36, 50, 52, 57), "mmm-yy")}


class Display(NamedTuple):
    """For a number: its `factor`, the digits that zeros fill up, and a `template` in which \\0 stands for it.

    Where the template has several, each stands for one digit.
    """

    factor: int = 1
    width: int = 0
    template: str = "\0"
    lacks_day: bool = False


_PLAIN, PERCENT = Display(), Display(100, 0, "\0%")


class Merge(NamedTuple):
    """Rows and columns count from 0, and `bottom` is included."""

    column: int
    top: int
    bottom: int


@cache
def display_of(number_format: str) -> Display | None:
    """None for a format that only rounds, groups or decorates."""
    tokens = _TOKEN.findall(number_format.split(";")[0][:100].replace("General", "#").replace("GENERAL", "#"))
    codes = "".join(code for _, _, code in tokens).strip().lower()
    if "y" in codes or not _PLAIN_NUMBER.fullmatch(codes):
        return Display(lacks_day=True) if "y" in codes and "m" in codes and "d" not in codes else None
    if re.search(r"\[[<>=]", number_format) or re.search(r"[0#],+(?![0#?,])", codes):
        # Its unit depends on the value, or belongs to a thousandth of it.
        return PERCENT if "%" in codes else None
    template = "".join(
        quoted or escaped or ("\0" if code in tuple("0#?,.") else code) for quoted, escaped, code in tokens
    )
    width = codes.count("0") if not set(codes) & set("#?,.%") else 0
    if not width or "\0" not in re.sub("\0+", "", template, count=1):
        template = re.sub("\0.*\0", "\0", template)
    if template.count("\0") == 1 and not re.search(r"[\w%‰℃°]", template):
        template = "\0"
    display = Display(100 if "%" in codes else 1, width if width > 1 else 0, template.strip().removeprefix("+"))
    return None if display == _PLAIN else display


def cell_text(value: object, display: Display | None = None) -> str:
    factor, width, template, lacks_day = display or _PLAIN
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < EXACT_BELOW:
            return f"{value:.14E}"
        number = f"{value * factor:.15g}".zfill(width if value % 1 == 0 else 0)
        start, *gaps = template.split("\0")
        if len(gaps) > 1 and not number.isdecimal():
            return number
        # The first place takes any digits that the others have no room for.
        n_first = len(number) - len(gaps) + 1
        return start + "".join(map(add, (number[:n_first], *number[n_first:]), gaps))
    if isinstance(value, date):
        # A month typed without a day is stored as its first.
        if lacks_day and value.day == 1:
            return value.isoformat()[:7]
        if isinstance(value, datetime) and value.time() == time():
            return value.date().isoformat()
    return str(value)


def column_letters(column: int) -> str:
    """A for column 0, and AA for column 26."""
    return "" if column < 0 else column_letters(column // 26 - 1) + chr(ord("A") + column % 26)


def sheet_grid(container: str, name: str, rows: Iterable[Sequence[str]], merges: Iterable[Merge], marks: Marks) -> Grid:
    """A cell merged downwards holds its value for every row that it covers.

    `merges` and `marks` are read after the rows.
    """
    try:
        cells = frame_rows(rows).fill_null("")
    except RefusedFileError as error:
        raise error.at(f"sheet '{name}': ") from None
    cells = _marked(cells, marks)
    sources: dict[int, dict[int, int]] = defaultdict(dict)
    for column, top, bottom in merges:
        if column < cells.width:
            sources[column] |= dict.fromkeys(range(top + 1, min(bottom + 1, cells.height)), top)
    for column, tops in sources.items():
        texts, covered = cells.to_series(column).clone(), sorted(tops)
        if covered:
            cells = cells.with_columns(texts.scatter(covered, texts.gather([tops[row] for row in covered])))
    return Grid(cells, container, name)


def _marked(cells: pl.DataFrame, marks: Marks) -> pl.DataFrame:
    """A marked cell may lie beyond the last that has a value."""
    if not marks:
        return cells
    n_more_rows = max(max(map(max, marks.values())) + 1 - cells.height, 0)
    more_columns = (pl.lit("").alias(str(at)) for at in range(cells.width, max(marks) + 1))
    cells = pl.concat([cells, cells.clear(n_more_rows).fill_null("")], rechunk=True).with_columns(more_columns)
    return cells.with_columns(
        cells.to_series(column).clone().scatter(sorted(texts), [texts[row] for row in sorted(texts)])
        for column, texts in marks.items()
    )
