"""What a workbook's cells lack or hide, once it is known which of them are in use."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

import polars as pl

from metrospan.config.fields import DATE_FIELDS
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.formulas import ERRORS, UNCALCULATED
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import column_letters
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.dates import SERIAL_ZERO, is_date

_IDENTITIES = ("asset_id", "serial")
# Without these, cleaning would give a row to another instrument, group or test point, or to another kind of visit.
_PLACING_FIELDS = (
    *("asset_id", "manufacturer", "model", "approved_type", "similar_group", "instrument_class", "region"),
    *("point", "kind", "adjusted", "service_status", "retired_on"),
)
_RECALCULATE = (
    "Open the workbook in a spreadsheet program, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) "
    "and save it, or export values in place of formulas"
)


class ValuelessCellError(RefusedFileError):
    """It names its own sheet, since it may be found while another is being read."""

    def __init__(self, grid: Grid, row: int, column: int, text: str, count: int) -> None:
        others = f" (the first of {count:,} such cells)" if count > 1 else ""
        if text == UNCALCULATED:
            cause = f"holds a formula that was not calculated{others}. {_RECALCULATE}"
        else:
            cause = f"holds the error {text} in place of a value{others}. Correct or clear it"
        super().__init__(f"{grid.place}cell {column_letters(column)}{row} {cause}")

    def at(self, place: str) -> RefusedFileError:
        return self


def refuse_valueless(
    grid: Grid, rows: pl.DataFrame, columns: Iterable[int], texts: Sequence[str] = (UNCALCULATED, *ERRORS)
) -> None:
    """Refuse the file if a cell of these columns has one of `texts`. `rows` has `row` and the grid's columns."""
    if error := _find(grid, rows, columns, texts):
        raise error


def refuse_uncalculated_header(grid: Grid, header: Header) -> None:
    """Its column may be one that we need."""
    rows = _numbered(grid).slice(header.rows.start - grid.first_row, len(header.rows))
    refuse_valueless(grid, rows, range(grid.cells.width), [UNCALCULATED])


def refuse_uncalculated_fields(grid: Grid, records: pl.DataFrame, header: Header) -> None:
    """A log's row with neither identity nor date, such as a total without a label, is rejected whatever it holds."""
    if grid.is_workbook:
        refuse_uncalculated_header(grid, header)
        if "date" in header.columns:
            records = records.filter(pl.any_horizontal(_cells_of(header, (*_IDENTITIES, "date")) != ""))
        refuse_valueless(grid, records, header.columns.values(), [UNCALCULATED])


def refuse_errors_as_names(grid: Grid, records: pl.DataFrame, header: Header) -> None:
    """Cleaning rejects a row for an error in its identity, date or result, but would take these errors for blanks."""
    if grid.is_workbook and header.columns.keys() & _IDENTITIES:
        identified = records.filter(pl.any_horizontal(~_cells_of(header, _IDENTITIES).is_in(["", *ERRORS])))
        refuse_valueless(grid, identified, (header.columns[f] for f in _PLACING_FIELDS if f in header.columns), ERRORS)


def with_own_epoch(grid: Grid, records: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Turn unformatted serials into dates, in a workbook that does not count its days as most do."""
    if grid.day_zero == SERIAL_ZERO:
        return records
    shift = (grid.day_zero - SERIAL_ZERO).days
    for name in (str(header.columns[field]) for field in DATE_FIELDS if field in header.columns):
        texts = records[name].unique()
        serials = texts.str.extract(r"^\s*([0-9]{5})(?:[.,][0-9]+)?\s*$").cast(pl.Int32)
        days = {
            text: str(grid.day_zero + timedelta(days=serial))
            for text, serial in zip(texts, serials, strict=True)
            if serial and (is_date(str(serial)) or is_date(str(serial + shift)))
        }
        records = records.with_columns(pl.col(name).replace(days)) if days else records
    return records


def notes_on_sheets(grids: Sequence[Grid]) -> list[str]:
    hidden = (grid for grid in grids if grid.is_hidden and not grid.is_blank)
    skipped = [f"skipped sheet {grid.sheet!r}, which is hidden; unhide it to have it read" for grid in hidden]
    return [*(note for grid in grids for note in grid.notes), *skipped]


def notes_on_rows(grid: Grid, rows: pl.Series) -> list[str]:
    """`rows` are the numbers of those that are read."""
    hidden = rows.filter(rows.is_in(list(grid.hidden_rows))) if grid.hidden_rows else rows.clear()
    if hidden.is_empty():
        return []
    return [f"hidden or filtered rows are read like the others: {len(hidden):,}, starting with row {hidden[0]}"]


def notes_on_cells(grid: Grid, records: pl.DataFrame, header: Header) -> Iterator[str]:
    yield from notes_on_rows(grid, records["row"])
    if found := _first_and_count(grid, records, header.columns.values(), ERRORS):
        row, column, text, count = found
        first = f"{column_letters(column)}{row} ({text})"
        yield f"cells with an error in place of a value: {count:,}, starting with {first}"


@contextmanager
def explaining_unseen(grids: Sequence[Grid]) -> Iterator[None]:
    """Where a table or a column is not found, add what may have kept it from us."""
    try:
        yield
    except ValuelessCellError:
        raise
    except RefusedFileError as error:
        shown = (grid for grid in grids if not grid.is_hidden)
        formulas = (_find(grid, _numbered(grid), range(grid.cells.width), [UNCALCULATED]) for grid in shown)
        if causes := [*notes_on_sheets(grids), *map(str, filter(None, formulas))]:
            error.args = (f"{error}. Note: {'; '.join(causes[:3])}",)
        raise


def _numbered(grid: Grid) -> pl.DataFrame:
    return grid.cells.with_row_index("row", offset=grid.first_row)


def _cells_of(header: Header, fields: Iterable[str]) -> pl.Expr:
    return pl.col([str(header.columns[field]) for field in fields if field in header.columns])


def _find(grid: Grid, rows: pl.DataFrame, columns: Iterable[int], texts: Sequence[str]) -> ValuelessCellError | None:
    found = _first_and_count(grid, rows, columns, texts)
    return ValuelessCellError(grid, *found) if found else None


def _first_and_count(
    grid: Grid, rows: pl.DataFrame, columns: Iterable[int], texts: Sequence[str]
) -> tuple[int, int, str, int] | None:
    """The first such cell's row, column and text, and the number of them all."""
    places = {at: rows[str(at)].is_in(texts).arg_true() for at in columns if grid.is_workbook}
    if not (firsts := [(found[0], at) for at, found in places.items() if len(found)]):
        return None
    first, column = min(firsts)
    return rows["row"][first], column, rows[str(column)][first], sum(map(len, places.values()))
