"""The header and rows of a table that is neither a log nor readings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.containers import read_grids
from metrospan.intake.grid import Grid
from metrospan.intake.headers import HEADER_SEARCH_ROWS, Header, candidate_columns, count_fields
from metrospan.intake.vocabulary import TableVocabulary

MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3}){1,2}")
# A sheet of notes may well have a date and a name.
_FEW_FIELDS = 2
_SETTINGS_ADVICE = re.compile(r"Name the right one in the settings, .*, or save")


@dataclass(frozen=True)
class Sheet:
    """`rows` are the filled ones under the header, by their number in the file. A workbook has no separator."""

    names: list[str]
    columns: dict[str, int]
    rows: dict[int, list[str]]
    separator: str | None

    @property
    def shown(self) -> str:
        return shown_names(self.names)

    def unused(self, columns: dict[str, int]) -> list[str]:
        return [name for position, name in enumerate(self.names) if name and position not in columns.values()]

    def refuse_stray_cells(self, row: list[str]) -> None:
        """Such a cell is what a decimal comma leaves in a file that commas separate."""
        if any(cell for name, cell in zip(self.names, row, strict=True) if not name):
            raise ValueError("it has a cell under no header")


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except RefusedFileError as error:
        # A calculation has no settings.
        raise MetrospanError(f"{path}: {_SETTINGS_ADVICE.sub('Save', str(error))}") from None


@contextmanager
def naming_row(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise RefusedFileError(f"row {number}: {error}") from None


def find_sheet(content: bytes, vocabulary: TableVocabulary) -> Sheet | None:
    """The one sheet that has a known header, if any has."""
    if (found := find_table(content, vocabulary)) is None:
        return None
    grid, header = found
    rows = ([(cell or "").strip() for cell in row] for row in grid.cells[header.row :].iter_rows())
    filled = {number: row for number, row in enumerate(rows, header.row + 1) if any(row)}
    return Sheet(header.names, header.columns, filled, grid.separator)


def find_table(content: bytes, vocabulary: TableVocabulary) -> tuple[Grid, Header] | None:
    """As `find_sheet`, for a table of any length."""
    found = [(grid, *best) for grid in read_grids(content, vocabulary) if (best := _header_row(grid, vocabulary))]
    if any(n_fields > _FEW_FIELDS + 1 for _, _, n_fields in found):
        found = [sheet for sheet in found if sheet[2] > _FEW_FIELDS]
    if not found:
        return None
    if len(found) > 1:
        raise RefusedFileError(f"sheets '{found[0][0].sheet}' and '{found[1][0].sheet}' both hold a table; keep one")
    grid, top, _ = found[0]
    names = [(cell or "").strip() for cell in grid.cells.row(top - 1)]
    candidates = candidate_columns(names, vocabulary)
    for field, name in vocabulary.named.items():
        if field not in candidates:
            raise RefusedFileError(f"there is no column '{name}'; the header reads {shown_names(names)}")
    for field, rivals in candidates.items():
        if len(rivals) > 1:
            raise RefusedFileError(f"'{names[rivals[0]]}' and '{names[rivals[1]]}' could each be `{field}`; rename one")
    return grid, Header(top, names, {field: rivals[0] for field, rivals in candidates.items()})


def shown_names(names: list[str]) -> str:
    return ", ".join(repr(name) for name in names if name)


def _header_row(grid: Grid, vocabulary: TableVocabulary) -> tuple[int, int] | None:
    """With the number of fields that it names."""
    merits = [count_fields(row, vocabulary) for row in grid.cells.head(HEADER_SEARCH_ROWS).iter_rows()]
    return (merits.index(max(merits)) + 1, max(merits)) if any(merits) else None


def read_count(field: str, text: str) -> int:
    # With a point, or as x,000, the digits could as well be decimals.
    if _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+,000", text):
        return int(re.sub(r"\D", "", text))
    if not re.fullmatch(r"\d{1,9}([.,]00?)?", text):
        raise ValueError(f"{field} must be a whole number without separators, not {text!r}")
    return int(re.split("[.,]", text)[0])
