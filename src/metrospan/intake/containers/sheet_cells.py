"""A spreadsheet's cells as the text that they show, where that differs in meaning from their values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from functools import cache
from typing import Literal, NamedTuple

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.containers.grid import Grid, frame_rows

# Spreadsheets keep 15 digits. Longer numbers stay in the exponent form, by which cleaning knows them as damaged.
EXACT_BELOW = 1e15
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')
# Formats that a file names only by number. From 27 they are those of Chinese Excel.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%", **dict.fromkeys((17, 27, 36, 50, 52, 57), "mmm-yy")}


class Display(NamedTuple):
    """`size` is the factor of a percentage, or the digits that zeros fill up."""

    kind: Literal["percent", "zeros", "month"]
    size: int = 0


class Merge(NamedTuple):
    """Rows and columns count from 0, and `bottom` is included."""

    column: int
    top: int
    bottom: int


@cache
def display_of(number_format: str) -> Display | None:
    codes = _LITERAL.sub("", number_format.split(";")[0]).strip().lower()
    if "%" in number_format:
        # A sign in quotes is only appended.
        return Display("percent", 100 if "%" in codes else 1)
    if re.fullmatch("0{2,30}", codes):
        return Display("zeros", len(codes))
    return Display("month") if "y" in codes and "m" in codes and "d" not in codes else None


def cell_text(value: object, display: Display | None = None) -> str:
    kind, size = display or (None, 0)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if kind == "percent":
            return f"{value * size:.15g}%"
        if not abs(value) < EXACT_BELOW:
            return f"{value:.14E}"
        return f"{value:.15g}".zfill(size if value % 1 == 0 else 0)
    if isinstance(value, date):
        # A month typed without a day is stored as its first.
        if kind == "month" and value.day == 1:
            return value.isoformat()[:7]
        if isinstance(value, datetime) and value.time() == time():
            return value.date().isoformat()
    return str(value)


def sheet_grid(container: str, name: str, rows: Iterable[Sequence[str]], merges: Iterable[Merge]) -> Grid:
    """A cell merged downwards holds its value for every row that it covers. `merges` are read after the rows."""
    try:
        cells = frame_rows(rows).fill_null("")
    except RefusedFileError as error:
        raise error.at(f"sheet '{name}': ") from None
    sources: dict[int, dict[int, int]] = defaultdict(dict)
    for column, top, bottom in merges:
        if column < cells.width:
            sources[column] |= dict.fromkeys(range(top + 1, min(bottom + 1, cells.height)), top)
    filled = (
        (texts := cells.to_series(column))
        .clone()
        .scatter(sorted(tops), texts.gather([tops[at] for at in sorted(tops)]))
        for column, tops in sources.items()
        if tops
    )
    return Grid(cells.with_columns(pl.lit(texts) for texts in filled), container, name)
