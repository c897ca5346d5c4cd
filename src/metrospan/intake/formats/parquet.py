"""Parquet files."""

import io
from typing import Any

import polars as pl

from metrospan.intake.formats.capacity import COLUMNS, FILE_BYTES, NESTING, RECORD_CELLS, ROWS, require_within
from metrospan.intake.formats.grid import LIST_TEXT, Grid, record_names
from metrospan.intake.formats.sheet_cells import EXACT_BELOW
from metrospan.intake.formats.workbook import refusing_damage


def read_parquet(content: bytes) -> Grid:
    # It is slow to import.
    import pyarrow.parquet

    with refusing_damage("Parquet file"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content), page_checksum_verification=True)
        _require_within_limits(file.metadata)
        read = file.read().replace_schema_metadata()
        read.validate(full=True)
        table = pl.DataFrame(read)
        leaves = {path: _as_text(leaf) for column in table for path, leaf in _leaves((column.name,), column).items()}
        names = record_names(list(leaves))
    columns = (
        pl.concat([pl.Series([name]), texts]).alias(str(at))
        for at, (name, texts) in enumerate(zip(names, leaves.values(), strict=True))
    )
    return Grid(pl.DataFrame(list(columns)), "Parquet", first_row=0)


def _require_within_limits(metadata: Any) -> None:
    require_within(metadata.num_columns, COLUMNS, "columns", "its width")
    require_within(metadata.num_rows, ROWS, "rows", "its length")
    require_within(metadata.num_rows * metadata.num_columns, RECORD_CELLS, "cells", "its table")
    unpacked = sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
    require_within(unpacked, FILE_BYTES, "bytes", "its unpacked size")


def _leaves(path: tuple[str, ...], column: pl.Series) -> dict[tuple[str, ...], pl.Series]:
    require_within(len(path), NESTING, "levels", "its nesting")
    if column.dtype != pl.Struct:
        return {path: column}
    return {key: leaf for part in column.struct.unnest() for key, leaf in _leaves((*path, part.name), part).items()}


def _as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind.is_nested():
        return pl.repeat(LIST_TEXT, len(column), eager=True)
    if kind == pl.Datetime:
        # The day is that of the column's own time zone.
        return column.dt.date().cast(pl.String)
    if kind.is_float():
        texts = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        inexact = column.is_finite() & (column.abs() >= (EXACT_BELOW if kind == pl.Float64 else 2**24))
        at = inexact.fill_null(False).arg_true()
        return texts.scatter(at, pl.Series([f"{value:.14E}" for value in column.gather(at)], dtype=pl.String))
    if kind == pl.Duration:
        return column.dt.total_days().cast(pl.String) + " days"
    return column.cast(pl.String, strict=False) if kind != pl.Binary else _decoded(column)


def _decoded(column: pl.Series) -> pl.Series:
    """Older programs store text without saying so."""
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.Series([None] * len(column), dtype=pl.String)
