"""One file's bytes as sheets of verification rows and readings."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.config.fields import LOG_FIELDS, fold
from metrospan.config.settings import DateOrder, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.built_in import built_in_words
from metrospan.intake.containers import read_grids
from metrospan.intake.grid import Grid
from metrospan.intake.headers import Header, describe_missing, find_header, split_unit
from metrospan.intake.readings import Readings, split_readings
from metrospan.intake.terms import interpret
from metrospan.intake.vocabulary import Vocabulary


@dataclass(frozen=True)
class LogSheet:
    """A log, readings, or both. `rows` are the log's: the row number, `has_extra_cells` and each field's text."""

    grid: Grid
    header: Header
    n_rows: int
    rows: pl.DataFrame
    readings: Readings | None
    terms: pl.DataFrame
    date_order: DateOrder | None


@dataclass(frozen=True)
class LogFile:
    """`notes` tell the user what was passed over."""

    sheets: list[LogSheet]
    notes: list[str]


class _NotALogError(RefusedFileError):
    """A sheet that the rest of its workbook can do without."""

    def __init__(self, message: str, header: Header) -> None:
        super().__init__(message)
        self.header = header


def read_log(content: bytes, settings: Settings) -> LogFile:
    """Raises `RefusedFileError` unless a sheet is a log and no log sheet is ambiguous."""
    vocabulary = Vocabulary(settings)
    grids = read_grids(content, vocabulary)
    sheets, notes, skipped = [], [], []
    for grid in grids:
        if not any(cells.select(_has_text(cells.columns).any()).item() for cells in grid.cells.iter_slices()):
            continue
        place = f"sheet '{grid.sheet}': " if grid.sheet else ""
        try:
            sheets.append(_read_sheet(grid, vocabulary))
        except _NotALogError as error:
            skipped.append(_NotALogError(f"{place}{error}", error.header))
        except RefusedFileError as error:
            raise RefusedFileError(f"{place}{error}") from None
        else:
            notes += [place + note for note in _notes(sheets[-1], settings)]
    if not sheets:
        nearest = max(skipped, key=lambda error: len(error.header.columns), default="the file is empty")
        raise RefusedFileError(str(nearest))
    fewest_columns = min(len(sheet.header.columns) for sheet in sheets)
    for refusal in skipped:
        # A sheet that is one column short of its neighbours is a log too, and skipping it would lose its rows.
        if len(refusal.header.missing) == 1 and len(refusal.header.columns) >= fewest_columns - 1:
            raise RefusedFileError(str(refusal))
    return LogFile(sheets, [*notes, *(f"skipped {refusal}" for refusal in skipped)])


def _read_sheet(grid: Grid, vocabulary: Vocabulary) -> LogSheet:
    header = find_header(grid, vocabulary)
    if header.missing:
        raise _NotALogError(describe_missing(header), header)
    # In a CSV, text past the last header means that a separator inside a cell has shifted the row.
    width = sum(cell is not None for cell in grid.cells.row(header.row - 1))
    body = grid.cells.with_row_index("row", offset=1).slice(header.row)
    # If every row has a date, no other column need be searched for text.
    if not body.select(_has_text([str(header.columns["date"])]).all()).item():
        body = body.filter(_has_text(grid.cells.columns))
    rows = body.select(
        "row",
        has_extra_cells=_has_text(grid.cells.columns[width:]),
        **{field: pl.when(pl.col(str(at)) != "").then(str(at)) for field, at in header.columns.items()},
    )
    if rows.is_empty():
        raise _NotALogError(f"it is empty below the header in row {header.row}", header)
    readings = None
    if header.has_readings:
        readings = split_readings(rows, header, vocabulary, is_workbook=grid.separator is None)
    if readings is None:
        header = header.as_plain_log()
    # Limits that belong to test points are followed point by point, through the readings.
    has_points = bool(header.columns.keys() & {"point", "reference"})
    kept = [field for field in header.columns if field in LOG_FIELDS and not (field == "limit" and has_points)]
    log = rows.select("row", "has_extra_cells", *kept)
    terms = interpret(readings.visits if readings and not header.is_log else log, header, vocabulary)
    return LogSheet(grid, header, rows.height, log if header.is_log else log.clear(), readings, *terms)


def _has_text(columns: list[str]) -> pl.Expr:
    return pl.any_horizontal(pl.lit(False), *(pl.col(name).str.strip_chars() != "" for name in columns)).fill_null(
        False
    )


def _notes(sheet: LogSheet, settings: Settings) -> list[str]:
    header = sheet.header
    present = set(map(fold, header.names))
    notes = [
        f"the settings map {field} to '{names[0]}', but there is no such column"
        + (f"; '{header.name_of(field)}' is used" if field in header.columns else "")
        for field, names in settings.columns.items()
        if names and not present & set(map(fold, names))
    ]
    if sheet.date_order and not settings.date_order:
        notes.append(f'dates are read as date_order = "{sheet.date_order}", the only order that fits them all')
    if header.unused:
        notes.append(f"columns not used: {', '.join(header.unused)}")
    return [*notes, *_notes_on_readings(sheet)]


def _notes_on_readings(sheet: LogSheet) -> Iterator[str]:
    header, readings = sheet.header, sheet.readings
    if any(built_in_words("stage").get(fold(split_unit(name)[0])) == "as_left" for name in header.unused):
        yield "values as found and as left in two columns are not read; give each a row, with a column `stage`"
    if readings is None:
        return
    if sheet.grid.lacks_formats:
        yield "only XLSX formats are read, so a cell that shows 1.2% counts as 0.012; if there is one, save as XLSX"
    has_repeats = readings.rows.height > readings.visits.height
    if has_repeats and header.unused and not header.columns.keys() & {"point", "reference"}:
        yield "a day's readings count as repeats; if a column names test points, map it to `point` under [columns]"
