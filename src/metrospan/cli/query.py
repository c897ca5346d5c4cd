"""A query's result as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import pyarrow as pa
from rich.cells import cell_len

from metrospan.cli.console import printable
from metrospan.errors import MetrospanError


def rows_of(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(10_000):
        try:
            columns = [column.to_pylist() for column in batch.columns]
        except OverflowError:
            raise MetrospanError("The result holds a date outside the years 1 to 9999. Cast it to text.") from None
        yield from zip(*columns, strict=True)


def print_table(table: pa.Table, *, absent: str = "NULL", digits: int = 8, indent: str = "") -> None:
    """Aligned, and never cut short: a truncated name could be taken for another."""

    def shown(value: Any) -> str:
        return absent if value is None else f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))

    lines = [table.column_names, *([shown(value) for value in row] for row in rows_of(table))]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    is_number = [any(kind(column) for kind in kinds) for column in table.schema.types]
    for line in lines:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = (gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, is_number, strict=True))
        print(indent + "  ".join(cells).rstrip())


def print_csv(table: pa.Table) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(table.column_names)
    writer.writerows(
        [str(value).lower() if isinstance(value, bool) else value for value in row] for row in rows_of(table)
    )


def print_json(table: pa.Table) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, Decimal):
            return int(value) if value == int(value) else float(value)
        return None if isinstance(value, float) and not math.isfinite(value) else value

    keys: list[str] = []
    for name in table.column_names:
        # A join may repeat a name, and an object would keep only one of the values.
        keys.append(f"{name}_{len(keys) + 1}" if name in keys else name)
    objects = (dict(zip(keys, map(plain, row), strict=True)) for row in rows_of(table))
    print("[" + ",\n ".join(json.dumps(item, ensure_ascii=False, default=str) for item in objects) + "]")


PRINTERS: dict[str, Callable[[pa.Table], None]] = {"table": print_table, "csv": print_csv, "json": print_json}
