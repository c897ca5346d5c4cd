"""How `check` shows one table: where it is, and what each column was taken for."""

import polars as pl
import pyarrow as pa

from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.tables import Table

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "，": "full-width commas"}
_SAMPLE_ROWS = 20_000
_MOST_COLUMNS = 60
_WORDY = ("result", "kind", "adjusted", "failure_cause")
_UNITS = {"interval_days": " days", "interval_months": " days", "usage_hours": " hours"}


def describe_container(grid: Grid) -> str:
    separator = grid.separator and f"separated by {_SEPARATORS[grid.separator]}"
    return ", ".join(filter(None, (grid.container, grid.encoding, separator)))


def show_table(table: Table, kind: str, header: Header, terms: pl.DataFrame | None = None) -> None:
    """`header` has the columns in use, and `terms` what their texts mean."""
    rows = header.rows
    where = f"rows {rows.start} to {rows[-1]}" if len(rows) > 1 else f"row {rows.start}" if rows.start else "its keys"
    place = f"Sheet '{table.grid.sheet}'" if table.grid.sheet else "Table"
    print(printable(f"  {place}: {kind}; header in {where}; rows: {table.records.height:,}"))
    fields = {at: field for field, at in header.columns.items()}
    shown = [at for at, name in enumerate(table.header.names) if name and (at in fields or at < _MOST_COLUMNS)]
    columns = {
        "column": [at + 1 for at in shown],
        "header": [_short(header.names[at]) for at in shown],
        "read as": [fields.get(at, "(not used)") for at in shown],
        "values": [_values(table.records[:_SAMPLE_ROWS, at + 1], fields.get(at, ""), terms) for at in shown],
    }
    print_table(pa.table(columns), indent="    ")


def _values(cells: pl.Series, field: str, terms: pl.DataFrame | None) -> str:
    texts = cells.filter(cells.str.strip_chars() != "").unique(maintain_order=True).head(8 if field in _WORDY else 3)
    meanings = {} if terms is None else dict(terms.filter(field=field).select("text", "meaning").iter_rows())

    def shown(text: str) -> str:
        meaning = meanings.get(text, "?" if terms is not None and field in ("date", "result") else text)
        return (
            _short(text)
            if meaning == text and field not in _UNITS
            else f"{_short(text)} → {meaning}{_UNITS.get(field, '')}"
        )

    return ", ".join(map(shown, texts))


def _short(text: str) -> str:
    plain = " ".join(text.split())
    return plain if len(plain) <= 36 else f"{plain[:35]}…"
