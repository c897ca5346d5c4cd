"""The header and rows of a table that is neither a log nor readings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.formats.detection import read_grids
from metrospan.intake.layout.table_checks import refuse_rivals
from metrospan.intake.layout.tables import Table, find_tables
from metrospan.intake.values.vocabulary import TableVocabulary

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
        return ", ".join(repr(name) for name in self.names if name)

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
    """The one table that has a known header, if any has."""
    tables = known_tables(content, vocabulary)
    if not tables:
        return None
    table, header = tables[0], tables[0].header
    for other in tables[1:]:
        if other.sheet_number == table.sheet_number:
            raise RefusedFileError(f"row {other.header.rows.start} starts a second table; keep one")
        raise RefusedFileError(f"sheets '{table.grid.sheet}' and '{other.grid.sheet}' both hold a table; keep one")
    for field, name in vocabulary.named.items():
        if field not in header.columns:
            raise RefusedFileError(f"there is no column '{name}'; the header reads {header.shown}")
    refuse_rivals(header, has_settings=False)
    rows = {number: [(cell or "").strip() for cell in row] for number, *row in table.records.iter_rows()}
    return Sheet(header.names, header.columns, rows, table.grid.separator)


def known_tables(content: bytes, vocabulary: TableVocabulary) -> list[Table]:
    tables, _ = find_tables(read_grids(content, vocabulary), vocabulary)
    is_rich = any(len(table.header.columns) > _FEW_FIELDS + 1 for table in tables)
    # A sheet of scores has only its units known, and a sheet of notes none.
    return [
        table
        for table in tables
        if len(table.header.columns) > (_FEW_FIELDS if is_rich else 0) or "unit" in table.header.columns
    ]


def read_count(field: str, text: str) -> int:
    # With a point, or as x,000, the digits could as well be decimals.
    if _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+,000", text):
        return int(re.sub(r"\D", "", text))
    if not re.fullmatch(r"\d{1,9}([.,]00?)?", text):
        raise ValueError(f"{field} must be a whole number without separators, not {text!r}")
    return int(re.split("[.,]", text)[0])
