"""The one reader of table cells: a column of text in, and its values and faults out.

The caller decides what a fault costs. A log rejects the row, whereas a campaign and `calc` refuse the file with
`refuse_faults`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.values.cell_types import CellType
from metrospan.intake.values.numbers import Amount


@dataclass(frozen=True)
class TypedColumn:
    """Each series has one entry for each row. `units` are those written after a number, in its own cell.

    A value is null if its cell is blank or faulty.
    """

    texts: pl.Series
    cell_type: CellType
    values: pl.Series
    units: pl.Series
    is_faulty: pl.Series

    def cause(self, text: str | None) -> str:
        name = self.texts.name
        return f"{name} is blank" if text is None else self.cell_type.cause(text, name)


def read_column(
    texts: pl.Series,
    cell_type: CellType,
    *,
    may_be_blank: bool = True,
    is_placeholder: Callable[[str], bool] | None = None,
) -> TypedColumn:
    """`texts` is null where a cell is blank, and its name is what messages call the column.

    A text that cannot be read is a fault, unless it `is_placeholder` for a missing value. Each distinct text is read
    only once.
    """

    def entry(text: str) -> tuple[object, str | None, bool]:
        found = cell_type.read(text)
        value, unit = found if isinstance(found, Amount) else (found, None)
        return value, unit, value is None and not (is_placeholder and is_placeholder(text))

    simple = cell_type.read_simple(texts)
    distinct = (texts if simple is None else texts.filter(simple.is_null())).drop_nulls().unique()
    entries = [entry(text) for text in distinct]
    schema = {"value": cell_type.dtype, "unit": pl.String, "is_faulty": pl.Boolean}
    known = pl.DataFrame(
        [pl.Series(name, [found[at] for found in entries], schema[name]) for at, name in enumerate(schema)]
    )
    if entries:
        cells = texts.to_frame("text").join(
            known.hstack([distinct.alias("text")]), "text", "left", maintain_order="left"
        )
    else:
        cells = known.clear(len(texts))
    values = cells["value"] if simple is None else simple.fill_null(cells["value"])
    is_faulty = cells["is_faulty"].fill_null(False)
    if not may_be_blank:
        is_faulty |= texts.is_null()
    return TypedColumn(texts, cell_type, values.alias(texts.name), cells["unit"], is_faulty)


def refuse_faults(row_numbers: pl.Series, *columns: TypedColumn) -> None:
    """Raise for the first faulty cell of these columns, if there is any."""
    if faulty := [column for column in columns if column.is_faulty.any()]:
        first = min(faulty, key=lambda column: column.is_faulty.arg_true()[0])
        cells = pl.DataFrame({"row": row_numbers, "text": first.texts})
        refuse_first(cells.filter(first.is_faulty), lambda cell: first.cause(cell["text"]))


def refuse_first(rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> None:
    """Raise for the first of the offending `rows`, if there is any."""
    if rows.height:
        row = rows.row(0, named=True)
        count = f" (the first of {rows.height:,} such rows)" if rows.height > 1 else ""
        raise RefusedFileError(f"{place_of(row)}: {cause(row)}{count}")


def place_of(row: dict[str, Any]) -> str:
    """The row's number, after its `file` and `sheet` if it has them. Otherwise the caller adds those."""
    sheet = row.get("sheet") and f"sheet '{row['sheet']}'"
    return ", ".join(filter(None, (row.get("file"), sheet, f"row {row['row']}")))
