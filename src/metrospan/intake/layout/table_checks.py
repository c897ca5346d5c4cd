"""Faults of a whole table, which refuse its file."""

import re
from collections.abc import Iterable

import polars as pl

from metrospan.config.fields import base_field, fold
from metrospan.config.sections import toml_text
from metrospan.errors import RefusedFileError
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.reader import refuse_first
from metrospan.intake.values.vocabulary import Vocabulary

_ROWS_TO_COMPARE = 10
_RECORD_CELLS = 3
_LABEL = re.compile(r"\D[:：]|^(?:date|from|to|дата|с|по)$|日期|时间", re.IGNORECASE)


def refuse_cut_short(table: Table, vocabulary: Vocabulary) -> None:
    """A last line without its line end, which stops before the others do. A cut between lines leaves no trace."""
    grid, line = table.grid, table.grid.open_line
    last_row = grid.first_row + grid.cells.height - 1
    if not line or table.records.height < 2 or table.records["row"][-1] != last_row:
        return
    above = table.records[-_ROWS_TO_COMPARE - 1 : -1, len(line)].drop_nulls()
    if len(line) < grid.usual_width:
        # A footnote does not start as the records do.
        firsts = table.records[:-1, 1].unique().drop_nulls().str.replace_all(r"\d", "9")
        is_cut = firsts.str.starts_with(re.sub(r"\d", "9", line[0])).any() or any(map(is_date, line[1:]))
    elif table.header.columns.get("date") == len(line) - 1:
        is_cut = 0 < len(line[-1]) < min(map(len, above), default=0) == max(map(len, above), default=0) and (
            len(above) == _ROWS_TO_COMPARE or not is_date(line[-1])
        )
    elif table.header.columns.get("result") == len(line) - 1:
        is_word = fold(line[-1]) in vocabulary.words("result", table.header.spelling_of("result"))
        cells = table.column("result").unique().drop_nulls()
        is_cut = not is_word and (cells.str.starts_with(line[-1]) & (cells != line[-1])).any() and line[-1] not in above
    else:
        is_cut = False
    if is_cut:
        raise RefusedFileError(
            f"it is cut short: its last row, {last_row}, breaks off at {line[-1][:40]!r}. "
            "Copy it again; if it is whole, end that row with a line break"
        )


def refuse_records_above_header(table: Table) -> None:
    """A sheet was sorted together with its header, or begins with a table whose header is not known."""
    header, grid = table.header, table.grid
    # An export with another separator has each row in one cell.
    above = (
        row if any(row[1:]) or not grid.separator else re.split("[,;|\t]", row[0] or "")
        for row in grid.cells[: header.rows.start - grid.first_row].iter_rows()
    )
    dated = [
        number
        for number, row in enumerate(above, grid.first_row)
        if sum(map(bool, row)) >= _RECORD_CELLS
        and any(is_date(cell or "") for cell in row)
        and not any(_LABEL.search(cell or "") for cell in row)
    ]
    # One such row may be a title, unless its date stands where the records have theirs.
    for number in dated:
        if len(dated) > 1 or is_date(grid.cells[number - grid.first_row, header.columns["date"]] or ""):
            raise RefusedFileError(
                f"row {number} looks like a record, but the first known header is below it, in row {header.rows.start}"
            )


def refuse_stray_cells(row_numbers: pl.Series, unnamed_columns: Iterable[pl.Series]) -> None:
    """A cell under no header is what a decimal comma leaves in a file that commas separate."""
    is_stray = pl.any_horizontal(False, *(column.is_not_null() for column in unnamed_columns))
    refuse_first(row_numbers.to_frame("row").filter(is_stray), lambda _: "it has a cell under no header")


def refuse_rivals(header: Header, *, has_settings: bool = True) -> None:
    """Refuse a table in which several different columns could each be the same field."""
    for field, columns in header.rivals.items():
        rivals = " and ".join(f"'{header.names[at]}' (column {at + 1})" for at in columns)
        cause = f"row {header.rows.start}: {rivals} could each be `{field}`"
        names = {fold(header.names[at]): (toml_text(header.names[at]), at) for at in columns}
        if not has_settings or len(names) == 1 or field != base_field(field):
            raise RefusedFileError(f"{cause}; rename one")
        raise RefusedFileError(
            f"{cause}. Name one under [columns] in the settings, as in {field} = {next(iter(names.values()))[0]}, "
            "or rename the other",
            choices={f"columns.{field} = {name}": f"column {at + 1}" for name, at in names.values()},
        )
