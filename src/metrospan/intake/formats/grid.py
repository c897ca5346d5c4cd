"""A sheet of text cells, whatever file it came from."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice, zip_longest

import polars as pl

from metrospan.intake.formats.capacity import CELL_CHARACTERS, COLUMNS, PastLimitError
from metrospan.intake.values.dates import SERIAL_ZERO

_BATCH_ROWS = 2_000
# Stands for a list within a record, which is not read.
LIST_TEXT = "[list]"


@dataclass(frozen=True)
class Grid:
    """`cells` start with the row numbered `first_row`; a cell past the end of its row is null.

    Records are numbered from 1, so the row of their keys is row 0. `open_line` has the cells of a last line that
    lacks its line end, and `usual_width` the number of cells in the lines before it, if they agree.
    In a workbook, `hidden_rows` are row numbers, and `day_zero` is the day from which its date serials count.
    `notes` are for the user, on what the file lacks or what was passed over in it. `is_all_text` marks a web page
    whose numbers are only shown, with the decimal mark of its language.
    """

    cells: pl.DataFrame
    container: str
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    first_row: int = 1
    open_line: tuple[str, ...] = ()
    usual_width: int = 0
    is_hidden: bool = False
    hidden_rows: Collection[int] = ()
    day_zero: date = SERIAL_ZERO
    notes: tuple[str, ...] = ()
    is_all_text: bool = False

    @property
    def is_workbook(self) -> bool:
        return self.container in ("XLSX", "XLSB", "XLS", "ODS", "XML Spreadsheet", "HTML")

    @property
    def is_blank(self) -> bool:
        return not any((cells.str.strip_chars() != "").any() for part in self.cells.iter_slices() for cells in part)

    @property
    def has_true_numbers(self) -> bool:
        """Their text has a decimal point, whatever the typed text beside them has."""
        return self.separator is None and not self.is_all_text

    @property
    def place(self) -> str:
        return f"sheet '{self.sheet}': " if self.sheet else ""


def frame_rows(rows: Iterable[Sequence[str | None]]) -> pl.DataFrame:
    """Rows of any lengths as text columns "0", "1", ..., never holding many as Python objects."""
    remaining = (row if len(row) <= COLUMNS else _narrowed(row, number) for number, row in enumerate(rows, 1))
    batches = [pl.DataFrame(schema={"0": pl.String})]
    while batch := list(islice(remaining, _BATCH_ROWS)):
        columns = list(zip_longest(*batch)) or [(None,) * len(batch)]
        batches.append(pl.DataFrame([pl.Series(str(n), cells, pl.String) for n, cells in enumerate(columns)]))
    return pl.concat(batches, how="diagonal", rechunk=True)


def require_short_cells(grid: Grid) -> None:
    for column in grid.cells:
        if (column.str.len_bytes() > CELL_CHARACTERS).any():
            for at in (column.str.len_chars() > CELL_CHARACTERS).arg_true():
                raise PastLimitError(f"{grid.place}a cell in row {at + grid.first_row}", CELL_CHARACTERS, "characters")


def _narrowed(row: Sequence[str | None], number: int) -> Sequence[str | None]:
    """A spreadsheet saves thousands of blank cells for a row that was formatted whole."""
    if any(row[COLUMNS:]):
        raise PastLimitError(f"row {number}", COLUMNS, "columns")
    return row[: max((at for at in range(COLUMNS) if row[at]), default=0) + 1]


def record_names(paths: Sequence[tuple[str, ...]]) -> list[str]:
    """A nested field goes by its own key, unless another has that key too."""
    counts = Counter(path[-1] for path in paths)
    return [path[-1] if counts[path[-1]] == 1 else ".".join(path) for path in paths]
