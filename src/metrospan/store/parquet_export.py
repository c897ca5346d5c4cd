"""The published tables as Parquet files."""

import json
import os
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection
from pyarrow import parquet

from metrospan.errors import MetrospanError
from metrospan.store.catalog import Table, quoted, tables
from metrospan.store.connection import reading
from metrospan.store.published import readable
from metrospan.workspace import Workspace

# The key in a file's metadata that marks it as an export, which a later one may replace.
_TABLE_KEY = "metrospan.table"


def export_tables(workspace: Workspace, names: Sequence[str], folder: Path) -> dict[Path, int]:
    """Write the tables, and return each file's number of rows. No file is replaced until all are written."""
    chosen = {folder / f"{table.name}.parquet": table for table in _choose(names)}
    database = readable(workspace)
    _check_targets(workspace, folder, chosen)
    folder.mkdir(parents=True, exist_ok=True)
    # An open connection keeps reading the same database, even if a run publishes another meanwhile.
    with reading(database) as connection, TemporaryDirectory(prefix=".export-", dir=folder.absolute()) as drafts:
        counts = {path: _write(connection, table, Path(drafts, path.name)) for path, table in chosen.items()}
        for path in chosen:
            Path(drafts, path.name).replace(path)
    return counts


def _choose(names: Sequence[str]) -> list[Table]:
    """A name is that of a schema, or of a table with or without its schema."""
    known: dict[str, list[Table]] = {}
    for table in tables().values():
        for name in (table.name, *table.name.split(".")):
            known.setdefault(name, []).append(table)
    for name in names:
        if name.lower() not in known:
            near = get_close_matches(name.lower(), known, n=1)
            advice = f"Did you mean '{near[0]}'?" if near else "The data dictionary lists them."
            raise MetrospanError(f"There is no table or schema {name!r}. {advice}")
    return [table for name in names for table in known[name.lower()]] or list(tables().values())


def _check_targets(workspace: Workspace, folder: Path, files: dict[Path, Table]) -> None:
    for taken in (workspace.inbox, workspace.sampling, workspace.store):
        if folder.resolve().is_relative_to(taken.resolve()):
            raise MetrospanError(f"Runs read what is in {taken}. Give another --output.")
    for path, table in files.items():
        if path.exists() and not _is_export(path, table):
            raise MetrospanError(
                f"{path} is not an export by Metrospan, so nothing was written. Move it, or give another --output."
            )


def _is_export(path: Path, table: Table) -> bool:
    try:
        with path.open("rb") as file:
            metadata = parquet.read_metadata(file).metadata or {}
    except (pa.ArrowException, OSError):
        return False
    return metadata.get(_TABLE_KEY.encode()) == table.name.encode()


def _write(connection: DuckDBPyConnection, table: Table, path: Path) -> int:
    metadata = {
        _TABLE_KEY: table.name,
        "metrospan.description": table.description,
        "metrospan.columns": json.dumps({column.name: column.description for column in table.columns}),
    }
    pairs = ", ".join(f"{quoted(key)}: {quoted(value)}" for key, value in metadata.items())
    try:
        ((n_rows,),) = connection.execute(
            f"copy (from {table.name}) to {quoted(str(path))} (format parquet, kv_metadata {{{pairs}}})"
        ).fetchall()
    except duckdb.CatalogException:
        raise MetrospanError(
            f"{table.name} cannot be exported, because the published database lacks it. `metrospan run` renews that."
        ) from None
    except duckdb.Error as error:
        raise MetrospanError(f"{table.name} cannot be exported, so no file was replaced: {error}") from None
    with path.open("rb+") as written:
        os.fsync(written.fileno())
    return int(n_rows)
