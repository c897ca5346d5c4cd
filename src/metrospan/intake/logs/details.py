"""What a log or a register says of its instruments besides their results: descriptions, and the users' own columns."""

import polars as pl

from metrospan.intake.formats.formulas import UNCALCULATED
from metrospan.intake.formats.grid import LIST_TEXT
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.tables import Table

_SAMPLE_ROWS = 100_000
_LEAST_STEADY = 0.9
# "Calibration weight" and "поверочная установка" are instruments, so the word for the work must end the text.
_WORK = r"(?i)(calibration|verification|inspection|check|service|检定|校准|检验|поверка|калибровка)\W*$"


def describes_instruments(table: Table) -> bool:
    """In a log, a description may be that of the work or of a test point. An instrument's stays the same."""
    columns = table.header.columns
    identity = [str(columns[field]) for field in ("asset_id", "serial", "model") if field in columns]
    if "description" not in columns or not identity:
        return False
    texts = pl.col(str(columns["description"]))
    rows = table.records.head(_SAMPLE_ROWS).filter(texts != "")
    if rows.select(texts.str.contains(_WORK).mean() > 0.5).item():
        return False
    repeated = rows.group_by(identity).agg(n=pl.len(), n_texts=texts.n_unique()).filter(pl.col("n") > 1)
    return bool(repeated.height) and (repeated["n_texts"] == 1).sum() >= _LEAST_STEADY * repeated.height


def own_columns(table: Table, header: Header) -> dict[str, int]:
    """The position of each column that has a name and no field. A name that comes again is numbered."""
    found: dict[str, int] = {}
    used = set(header.columns.values())
    for at, written in enumerate(table.header.names):
        if (name := " ".join(written.split())) and at not in used:
            found[f"{name} ({at + 1})" if name in found else name] = at
    return found


def own_values(table: Table, header: Header) -> list[pl.Series]:
    """The cells of the `own_columns` as one list for each record, or nothing where there are no such columns."""
    cells = [pl.col(str(at)) for at in own_columns(table, header).values()]
    stated = (pl.when(~cell.is_in(["", LIST_TEXT, UNCALCULATED])).then(cell) for cell in cells)
    return table.records.select(own_values=pl.concat_list(stated)).get_columns() if cells else []
