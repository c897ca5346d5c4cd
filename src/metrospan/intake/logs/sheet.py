"""One table as a log, readings, both, or a register."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from metrospan.config.fields import LOG_FIELDS, REGISTER_FIELDS, fold
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.table_checks import refuse_cut_short, refuse_records_above_header, refuse_rivals
from metrospan.intake.layout.tables import Table
from metrospan.intake.layout.workbook_cells import refuse_errors_as_names
from metrospan.intake.logs.corrections import correct, placed_in
from metrospan.intake.logs.details import describes_instruments, own_columns, own_values
from metrospan.intake.logs.readings import Readings, split_readings
from metrospan.intake.logs.terms import FileConventions, Terms, interpret
from metrospan.intake.values.vocabulary import Vocabulary

_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class LogSheet:
    """`rows` are the log's or the register's: the row number, `has_extra_cells`, each field's text and `own_values`.

    `header` has the columns in use, and `changes` the corrections that were put in.
    """

    table: Table
    header: Header
    rows: pl.DataFrame
    readings: Readings | None
    terms: Terms
    changes: pl.DataFrame | None

    @property
    def own_headers(self) -> list[str]:
        """The names of the `own_values`. Readings keep none."""
        return list(own_columns(self.table, self.header)) if self.rows.height else []

    @property
    def kind(self) -> str:
        if self.header.missing:
            return "register"
        return " and ".join(["log"] * self.header.is_log + ["readings"] * bool(self.readings))


def _columns_in_use(header: Header) -> Header:
    return header if header.has_readings else header.as_plain_log()


def read_sheet(
    table: Table, vocabulary: Vocabulary, corrections: pl.DataFrame | None, conventions: Callable[[], FileConventions]
) -> LogSheet:
    """A table whose header lacks what a log needs is taken to be a register."""
    header, changes, readings = _columns_in_use(table.header), None, None
    if not header.missing and not describes_instruments(table):
        header = header.without(["description"])
    refuse_rivals(header)
    refuse_cut_short(table, vocabulary)
    if "date" in header.columns:
        refuse_records_above_header(table)
    rows = table.fields(header)
    refuse_errors_as_names(table.grid, table.records, header)
    if corrections is not None:
        cells = placed_in(rows, table.sheet_number, corrections)
        rows, header, changes = correct(rows, header, cells, vocabulary)
        header = header.with_only(REGISTER_FIELDS) if table.header.missing else _columns_in_use(header)
    if header.has_readings:
        readings = split_readings(rows, header, vocabulary, is_workbook=table.grid.has_true_numbers)
    if readings is None:
        header = header.as_plain_log()
    # Limits that belong to test points are followed point by point, through the readings.
    has_points = bool(header.fields & {"point", "reference"})
    kept = [field for field in header.columns if field in LOG_FIELDS and not (field == "limit" and has_points)]
    log = rows.select("row", "has_extra_cells", *kept)
    visits = readings.visits if readings and not header.is_log else None
    terms = interpret(log if visits is None else visits, header, vocabulary, conventions)
    log = log.with_columns(own_values(table, header)) if visits is None else log.clear()
    return LogSheet(table, header, log, readings, terms, changes)


def columns_like(field: str, sheet: LogSheet, vocabulary: Vocabulary) -> list[int]:
    """The unused columns that mostly hold the words of `field`."""
    words, header = vocabulary.words(field), sheet.header
    fitting = sheet.table.spare_columns_of(lambda text: fold(text) in words, header, _SAMPLE_ROWS)
    return [at for at in fitting if header.names[at]]


def columns_of_kinds(sheet: LogSheet, vocabulary: Vocabulary) -> list[int]:
    """Where no header names the kind of verification."""
    return [] if "kind" in sheet.header.columns or sheet.header.missing else columns_like("kind", sheet, vocabulary)
