"""One file's bytes as sheets of verifications, readings and registered instruments, or as corrections to others."""

from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from metrospan.config.fields import REGISTER_FIELDS
from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.campaigns.kinds import is_of_a_campaign
from metrospan.intake.formats.detection import read_grids
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.tables import Table, find_tables
from metrospan.intake.layout.workbook_cells import explaining_unseen, notes_on_sheets
from metrospan.intake.logs.corrections import read_returned
from metrospan.intake.logs.notes import notes_on
from metrospan.intake.logs.registers import could_be_register, is_register
from metrospan.intake.logs.sheet import LogSheet, read_sheet
from metrospan.intake.logs.terms import conventions_of
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.vocabulary import Vocabulary

_SAMPLE_ROWS = 20
MISPLACED = "it belongs to a sampling campaign. Put it in that campaign's folder, under sampling/ in the workspace"


@dataclass(frozen=True)
class LogFile:
    """`notes` tell the user what was passed over. `returned` has the cells of a sheet of rows to fix."""

    sheets: list[LogSheet]
    notes: list[str]
    returned: pl.DataFrame | None = None

    @property
    def changes(self) -> pl.DataFrame | None:
        """The corrections that were put in, or None if there are none."""
        found = [sheet.changes for sheet in self.sheets if sheet.changes is not None and sheet.changes.height]
        return pl.concat(found) if found else None


def read_log(content: bytes, settings: Settings, name: str = "", corrections: pl.DataFrame | None = None) -> LogFile:
    """Raises `RefusedFileError` unless a table can be read and none is ambiguous."""
    vocabulary = Vocabulary(settings)
    return read_log_grids(read_grids(content, vocabulary), vocabulary, name, corrections)


def read_log_grids(
    grids: list[Grid], vocabulary: Vocabulary, name: str, corrections: pl.DataFrame | None = None
) -> LogFile:
    if (returned := read_returned(grids)) is not None:
        return LogFile([], [], returned)
    tables, guides = find_tables(grids, vocabulary)
    usable: list[Table] = []
    others: list[Table] = []
    for table in tables:
        if table.records.height and is_register(table, vocabulary, name):
            usable.append(replace(table, header=table.header.with_only(REGISTER_FIELDS)))
        else:
            (usable if table.records.height and not table.header.missing else others).append(table)
    with explaining_unseen(grids):
        _refuse_lost_rows(usable, others, vocabulary)
    conventions = cache(lambda: conventions_of(usable, vocabulary.settings))
    sheets, notes = [], notes_on_sheets(grids)
    for table in usable:
        try:
            sheets.append(read_sheet(table, vocabulary, corrections, conventions))
        except RefusedFileError as error:
            raise error.at(table.grid.place) from None
        notes += [table.grid.place + note for note in notes_on(sheets[-1], vocabulary)]
    notes += [f"skipped {_why_unusable(table, vocabulary)}" for table in others]
    notes += [f"skipped sheet '{guide.grid.sheet}' for its name; rows: {guide.records.height:,}" for guide in guides]
    return LogFile(sheets, list(dict.fromkeys(notes)))


def _refuse_lost_rows(usable: list[Table], others: list[Table], vocabulary: Vocabulary) -> None:
    logs = [table for table in usable if not table.header.missing]
    if not logs and any(is_of_a_campaign(table.header.names) for table in others):
        raise RefusedFileError(MISPLACED)
    if not usable:
        nearest = max(others, key=lambda table: (len(table.header.columns), table.records.height), default=None)
        raise RefusedFileError(_why_unusable(nearest, vocabulary) if nearest else "the file is empty")
    fewest_columns = min((len(table.header.columns) for table in logs), default=0)
    for table in others:
        # A table that is one column short of its neighbours is a log too, and skipping it would lose its rows.
        is_near = len(table.header.missing) == 1 and len(table.header.columns) >= fewest_columns - 1
        is_plan = built_in_pattern("layout", "plan_sheets").search(table.grid.sheet or "")
        if (is_near and table.records.height and not is_plan) or (
            table.header.missing and _continues_a_log(table, logs)
        ):
            way_out = ". To have a sheet passed over, start its name with #" if table.grid.sheet else ""
            raise RefusedFileError(_why_unusable(table, vocabulary) + way_out)


def _continues_a_log(table: Table, logs: list[Table]) -> bool:
    """Below it under a header that is not known, or in the next sheet without one."""
    for log in logs:
        if log.sheet_number == table.sheet_number:
            columns = table.records.drop("row").head(_SAMPLE_ROWS).get_columns()
        else:
            is_alike = log.grid.cells.width == table.grid.cells.width and "date" in log.header.columns
            columns = [table.grid.cells[:_SAMPLE_ROWS, log.header.columns["date"]]] if is_alike else []
        if any(len(column) and all(is_date(text or "") for text in column) for column in columns):
            return True
    return False


def _why_unusable(table: Table, vocabulary: Vocabulary) -> str:
    header = table.header
    if not header.missing:
        return f"{table.grid.place}it is empty below the header in row {header.rows.start}"
    if len(header.missing) == len(vocabulary.required):
        cause = "not a verification log or readings: no header names serial or asset_id, date, result, error or reading"
    else:
        cause = f"missing column: {'; '.join(header.missing)}"
    # Most files are logs, so the columns of readings come second.
    cause, is_open = cause.removesuffix(" or error or reading"), cause.endswith("result or error or reading")
    where = f"Row {header.rows.start} reads" if header.rows.start else "Its fields are"
    return (
        f"{table.grid.place}{cause}. {where} {header.shown}. If a column has another name, map it under [columns] "
        f'in the settings, as in {header.missing[0].split()[0]} = "its header"'
        + (". A file of readings needs error or reading in place of result" if is_open else "")
        + (". If it is a register, put that word in its name" if could_be_register(table, vocabulary) else "")
    )
