"""Storing files as received: the original under its hash, and its rows as text in `raw`."""

import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection

from metrospan.files import replacing
from metrospan.intake.logs.file import LogFile
from metrospan.method import METHOD_VERSION
from metrospan.store.catalog import tables
from metrospan.store.cleaning_state import forget_cleaning
from metrospan.store.connection import append, prepare_for_bulk, reading, transaction, writing
from metrospan.workspace import Workspace

RAW_TABLES = tuple(name for name in tables() if name.startswith("raw."))
SHEETS_PER_FILE = 10_000
# DuckDB gives each batch to one thread, and this is the size of its row groups.
_BATCH_ROWS = 122_880


@dataclass(frozen=True)
class FileRecord:
    """A row of `raw.files`, without its counts and its state."""

    file_id: int
    sha256: str
    file: str
    default_region: str | None
    default_class: str
    read_with: str
    is_from_inbox: bool = True
    restored_as: int | None = None

    @property
    def order(self) -> int:
        """Its place among the editions of its file."""
        return self.restored_as or self.file_id


def stored_files(workspace: Workspace) -> dict[str, FileRecord]:
    """The stored files by hash. This creates no store."""
    if not workspace.working_database.exists():
        return {}
    with reading(workspace.working_database) as connection:
        rows = connection.sql("from raw.files order by file_id").pl()
    return {row["sha256"]: record_in(row) for row in rows.to_dicts()}


def record_in(row: Mapping[str, Any]) -> FileRecord:
    """A store of an earlier format lacks the fields that have a default."""
    return FileRecord(**{field.name: row[field.name] for field in fields(FileRecord) if field.name in row})


def outdated_files(workspace: Workspace) -> set[int]:
    """The ids of the files that an earlier method has read, or that wait for the corrections of a returned sheet."""
    with reading(workspace.working_database) as connection:
        query = "select file_id from raw.files where method_version is distinct from ?"
        return {file_id for (file_id,) in connection.execute(query, [METHOD_VERSION]).fetchall()}


def detected_settings(workspace: Workspace, record: FileRecord) -> dict[str, set[str]]:
    """The encoding and the date orders that were detected in a stored file, where no setting gave them."""
    with reading(workspace.working_database) as connection:
        sheets = connection.sql(
            "select case when encoding not like 'utf%' then encoding end as encoding, date_order "
            "from raw.sheets where file_id = ?",
            params=[record.file_id],
        ).pl()
    unset = (column for column in sheets if column.name not in json.loads(record.read_with))
    return {column.name: set(column.drop_nulls()) for column in unset if column.null_count() < len(column)}


def needs_default_region(workspace: Workspace, record: FileRecord) -> bool:
    """Whether any row of a stored file states no region."""
    with reading(workspace.working_database) as connection:
        return any(
            connection.execute(
                f"select 1 from {table} where file_id = ? and trim(coalesce(region, '')) = '' limit 1", [record.file_id]
            ).fetchall()
            for table in ("raw.log_rows", "raw.reading_visits")
        )


def store_file(workspace: Workspace, record: FileRecord, content: bytes, log: LogFile) -> None:
    """Store the original and its rows, in one transaction."""
    with writing(workspace) as connection, transaction(connection), ThreadPoolExecutor(1) as background:
        original = background.submit(store_original, workspace.originals / record.sha256, content)
        replace_rows(connection, record, len(content), log)
        original.result()


def replace_rows(connection: DuckDBPyConnection, record: FileRecord, size: int, log: LogFile) -> None:
    """Write a file's rows to `raw`, replacing those from any earlier time that it was read."""
    prepare_for_bulk(connection)
    if connection.execute("from raw.files where file_id = ?", [record.file_id]).fetchall():
        forget_cleaning(connection)
        delete_rows(connection, record)
    n_returned = 0 if log.returned is None else log.returned["row"].n_unique()
    counts = {
        "size_bytes": size,
        "n_rows": n_returned + sum(sheet.table.records.height for sheet in log.sheets),
        "n_log_rows": sum(sheet.rows.height for sheet in log.sheets if sheet.header.is_log),
        "n_readings": sum(sheet.readings.rows.height for sheet in log.sheets if sheet.readings),
    }
    state = {"n_original_rows": counts["n_rows"], "method_version": METHOD_VERSION}
    replaced = {} if log.returned is None else {"n_replaced_rows": 0}
    append(connection, "raw.files", pl.DataFrame([asdict(record) | counts | state | replaced]))
    _store_sheets(connection, record, log)
    if (changes := log.changes) is not None:
        append_corrections(connection, record, changes.filter(pl.col("source_file_id") != record.file_id))


def append_corrections(connection: DuckDBPyConnection, corrected: FileRecord, changes: pl.DataFrame) -> None:
    append(
        connection, "raw.corrections", changes.drop("shown", "is_new").with_columns(corrected_file_id=corrected.file_id)
    )


def delete_rows(connection: DuckDBPyConnection, record: FileRecord) -> None:
    """The corrections that were made on this file stay, since they outlive it."""
    for table in RAW_TABLES:
        connection.execute(f"delete from {table} where file_id = ?", [record.file_id])
    carried = "delete from raw.corrections where corrected_file_id = $1 and source_file_id <> $1"
    connection.execute(carried, [record.file_id])


def store_original(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _store_sheets(connection: DuckDBPyConnection, record: FileRecord, log: LogFile) -> None:
    for number, sheet in enumerate(log.sheets, 1):
        key: dict[str, object] = {"file_id": record.file_id, "sheet_id": record.file_id * SHEETS_PER_FILE + number}
        signed = key | {"sha256": record.sha256}
        mapping = {field: sheet.header.name_of(field) for field in sheet.header.columns}
        layout = {
            **{name: getattr(sheet.table.grid, name) for name in ("sheet", "container", "encoding", "separator")},
            "sheet_number": sheet.table.sheet_number,
            "kind": sheet.kind,
            "header_row": sheet.header.rows.start,
            "date_order": sheet.terms.date_order,
            "mapping": json.dumps(mapping, ensure_ascii=False),
            "own_headers": sheet.own_headers or None,
        }
        _append_with(connection, "raw.sheets", pl.DataFrame([layout]), key)
        if sheet.kind == "register":
            _append_with(connection, "raw.register_rows", sheet.rows, key)
        else:
            _append_with(connection, "raw.log_rows", sheet.rows, signed)
        _append_with(connection, "raw.terms", sheet.terms.rows, key)
        _append_with(connection, "raw.skipped_rows", sheet.table.skipped, key)
        if sheet.readings:
            _append_with(connection, "raw.reading_rows", sheet.readings.rows, key)
            _append_with(connection, "raw.reading_visits", sheet.readings.visits, signed)
            _append_with(connection, "raw.reading_setups", sheet.readings.setups, key)


def _append_with(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, constants: dict[str, object]) -> None:
    """Append rows with constant columns added. It goes in batches, as a copy of a large file may not fit in memory."""
    batches = (batch for part in rows.iter_slices(_BATCH_ROWS) for batch in part.rechunk().to_arrow().to_batches())
    connection.register("incoming", pa.RecordBatchReader.from_batches(rows.clear().to_arrow().schema, batches))
    added = ", ".join(f"${name} as {name}" for name in constants)
    connection.execute(f"insert into {table} by name select *, {added} from incoming", constants)
    connection.unregister("incoming")
