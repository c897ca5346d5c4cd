"""Finding the one table in a file that `metrospan calc` is given. Its cells are still text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.layout.table_checks import refuse_rivals
from metrospan.intake.layout.tables import known_tables
from metrospan.intake.values.vocabulary import TableVocabulary

_SETTINGS_ADVICE = re.compile(r"Name the right one in the settings, .*, or save")


@dataclass(frozen=True)
class TextTable:
    """`names` are the headers, and `columns` has each field's position among them.

    `rows` are the filled rows under the header, by their number in the file. A workbook has no separator.
    """

    names: list[str]
    columns: dict[str, int]
    rows: dict[int, list[str]]
    separator: str | None

    @property
    def shown(self) -> str:
        return ", ".join(repr(name) for name in self.names if name)

    @property
    def row_numbers(self) -> pl.Series:
        return pl.Series("row", list(self.rows), pl.UInt32)

    def texts(self, position: int) -> pl.Series:
        """One column under its header, with nulls for blank cells."""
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


def find_table(content: bytes, vocabulary: TableVocabulary) -> TextTable | None:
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
    return TextTable(header.names, header.columns, rows, table.grid.separator)
