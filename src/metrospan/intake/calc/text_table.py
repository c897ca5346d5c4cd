"""Finding the one table in a file that `metrospan calc` is given. Its cells are still text."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.formats.detection import file_content, read_grids
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.table_checks import refuse_rivals
from metrospan.intake.layout.tables import Table, known_tables
from metrospan.intake.layout.workbook_cells import (
    notes_on_rows,
    notes_on_sheets,
    refuse_uncalculated_header,
    refuse_valueless,
)
from metrospan.intake.values.vocabulary import TableVocabulary

_SETTINGS_ADVICE = re.compile(r"Name the right one in the settings, .*, or save")


@dataclass(frozen=True)
class TextTable:
    """`names` are the headers, and `columns` has each field's position among them.

    `rows` are the filled rows under the header, by their number in the file. A workbook has no separator.
    `source` is the table as it was found, unless the file is a bare list.
    """

    names: list[str]
    columns: dict[str, int]
    rows: dict[int, list[str]]
    separator: str | None
    source: Table | None = None

    @property
    def shown(self) -> str:
        return ", ".join(repr(name) for name in self.names if name)

    @property
    def row_numbers(self) -> pl.Series:
        return pl.Series("row", list(self.rows), pl.UInt32)

    def texts(self, position: int) -> pl.Series:
        """One column under its header, with nulls for blank cells. Errors and uncalculated formulas are refused."""
        if self.source:
            refuse_valueless(self.source.grid, self.source.records, [position])
        return pl.Series(self.names[position], [row[position] or None for row in self.rows.values()], pl.String)

    def unused(self, columns: dict[str, int]) -> list[str]:
        return [name for position, name in enumerate(self.names) if name and position not in columns.values()]

    def unnamed_columns(self) -> list[pl.Series]:
        return [self.texts(position) for position, name in enumerate(self.names) if not name]


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except RefusedFileError as error:
        # `calc` takes no settings, so it must not advise one.
        raise MetrospanError(f"{path}: {_SETTINGS_ADVICE.sub('Save', str(error))}") from None


@contextmanager
def opened(path: Path, vocabulary: TableVocabulary) -> Iterator[list[Grid]]:
    """The file's grids, for a block whose refusals are to name the file."""
    with naming_file(path):
        grids = read_grids(file_content(path), vocabulary)
        tell(notes_on_sheets(grids))
        yield grids


def tell(notes: Iterable[str]) -> None:
    """`calc` has no run to collect its notes, so they are logged, which puts them on standard error."""
    for note in notes:
        logging.getLogger(__name__).warning("Note: %s.", note)


def find_table(grids: list[Grid], vocabulary: TableVocabulary) -> TextTable | None:
    """The one table that has a known header, if any has."""
    tables = known_tables(grids, vocabulary)
    if not tables:
        return None
    table, header = tables[0], tables[0].header
    for other in tables[1:]:
        if other.sheet_number == table.sheet_number:
            raise RefusedFileError(f"row {other.header.rows.start} starts a second table; keep one")
        raise RefusedFileError(f"sheets '{table.grid.sheet}' and '{other.grid.sheet}' both hold a table; keep one")
    refuse_uncalculated_header(table.grid, header)
    for field, name in vocabulary.named.items():
        if field not in header.columns:
            raise RefusedFileError(f"there is no column '{name}'; the header reads {header.shown}")
    refuse_rivals(header, has_settings=False)
    rows = {number: [(cell or "").strip() for cell in row] for number, *row in table.records.iter_rows()}
    tell(notes_on_rows(table.grid, table.records["row"]))
    return TextTable(header.names, header.columns, rows, table.grid.separator, table)
