"""Opening and creating the working database, the format version that guards it, and DuckDB's settings."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.errors import MetrospanError, NewerFormatError
from metrospan.files import replacing
from metrospan.store.catalog import tables
from metrospan.workspace import Workspace

FORMAT_VERSION = 3
# The size of a DuckDB file's three headers. A checkpoint writes to free blocks, and takes effect by changing a header.
HEADER_BYTES = 3 * 4096

_CONFIGURATION: dict[str, str | bool] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}
# In MiB. What does not fit is spilled to disk. DuckDB's own limit, most of the machine's memory, holds if it is lower.
_MEMORY_LIMIT = """
    select least(
        greatest(4096, 256 * current_setting('threads')), parse_formatted_bytes(current_setting('memory_limit')) >> 20
    )
"""
# Whether deleted rows take up over a fifth of the two largest tables.
_IS_SPARSE = """
    select sum(estimated_size) > 1.25 * (
        (select count(*) from raw.log_rows) + (select count(*) from core.verifications)
    )
    from duckdb_tables()
    where database_name = current_database()
        and (schema_name, table_name) in (('raw', 'log_rows'), ('core', 'verifications'))
"""


@dataclass
class _Kept:
    """A database that stays open for a run. The connection is read-only until the first write."""

    connection: DuckDBPyConnection | None = None
    is_writable: bool = False

    def close(self) -> None:
        if self.connection:
            self.connection.close()
        self.connection, self.is_writable = None, False


_kept: dict[Path, _Kept] = {}
# The first empty store that this process made. Defining the tables takes 0.3 s, and `check` needs a store per file.
_empty_store = bytearray()


def connect(path: Path, *, read_only: bool) -> DuckDBPyConnection:
    """A connection that downloads nothing, to a file that DuckDB 1.x can open too."""
    if (kept := _kept.get(path)) is None:
        connection = duckdb.connect(path, read_only=read_only, config=dict(_CONFIGURATION))
    else:
        if kept.connection is None or not (read_only or kept.is_writable):
            kept.close()
            if not read_only:
                shutil.rmtree(_spill_folder(path), ignore_errors=True)
            kept.connection = duckdb.connect(path, read_only=read_only, config=dict(_CONFIGURATION))
            kept.is_writable = not read_only
        connection = kept.connection.cursor()
    connection.execute("set enable_progress_bar = false")
    return connection


@contextmanager
def kept_open(workspace: Workspace) -> Iterator[None]:
    """Keep both databases open once they are used, so that each step need not open them and write a checkpoint."""
    paths = (workspace.working_database, workspace.published_database)
    _kept.update({path: _Kept() for path in paths})
    try:
        yield
    finally:
        for path in paths:
            _kept.pop(path).close()


def release(workspace: Workspace) -> None:
    """Close the databases that are kept open, before their files are copied or replaced."""
    for path in _kept.keys() & {workspace.working_database, workspace.published_database}:
        _kept[path].close()


@contextmanager
def reading(path: Path) -> Iterator[DuckDBPyConnection]:
    """The working or the published database, once it is known to be in a format that this version reads."""
    try:
        connection = connect(path, read_only=True)
    except duckdb.Error as error:
        raise MetrospanError(f"{path} cannot be opened: {error}") from None
    with connection:
        format_of(connection, path)
        yield connection


def format_of(connection: DuckDBPyConnection, path: Path) -> int:
    try:
        versions = connection.execute("select format_version from meta.format").fetchall()
    except duckdb.CatalogException:
        versions = []
    if len(versions) != 1 or not versions[0][0] or versions[0][0] < 1:
        raise MetrospanError(f"{path} was not written by Metrospan.")
    version = int(versions[0][0])
    require_known_format(version, path)
    return version


def require_known_format(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this Metrospan reads up to version {FORMAT_VERSION}. "
            "Upgrade Metrospan; the workspace has not been changed."
        )


@contextmanager
def writing(workspace: Workspace) -> Iterator[DuckDBPyConnection]:
    """The working database, which is created if it is missing. The caller holds the workspace's lock."""
    path = workspace.working_database
    if not path.exists():
        _create(path)
    with connect(path, read_only=False) as connection:
        yield connection


@contextmanager
def transaction(connection: DuckDBPyConnection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        connection.rollback()
        raise
    connection.commit()


def append(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """Insert rows by column name. A column that the catalogue lacks is an error."""
    connection.register("incoming", rows.to_arrow())
    connection.execute(f"insert into {tables()[table].name} by name select * from incoming")
    connection.unregister("incoming")


def count_rows(workspace: Workspace, names: Iterable[str]) -> dict[str, int]:
    """By table. Without a store, each has none."""
    counts = dict.fromkeys(names, 0)
    if workspace.working_database.exists():
        with writing(workspace) as connection:
            each = ", ".join(f"(select count(*) from {tables()[name].name})" for name in counts)
            counts.update(zip(list(counts), connection.execute(f"select {each}").fetchall()[0], strict=True))
    return counts


def prepare_for_bulk(connection: DuckDBPyConnection) -> None:
    """Set DuckDB up for writing large tables. This holds for all connections until the store is closed."""
    connection.execute("reset memory_limit")
    connection.execute(f"set memory_limit = '{connection.execute(_MEMORY_LIMIT).fetchall()[0][0]}MiB'")
    # Trying FSST on every text column takes a quarter of the time to write a table. DuckDB ignores this on opening.
    connection.execute("set disabled_compression_methods = 'fsst'")
    # Incremental cleaning deletes a few rows everywhere. A vacuum rewrites the tables, so it waits until many are gone.
    is_sparse = connection.execute(_IS_SPARSE).fetchall()[0][0]
    connection.execute("reset max_vacuum_tasks" if is_sparse else "set max_vacuum_tasks = 0")


def release_memory(connection: DuckDBPyConnection) -> None:
    """Make DuckDB drop the blocks that it has read. It would keep them up to its limit, and starve the analysis."""
    with suppress(duckdb.OutOfMemoryException):
        connection.execute("set memory_limit = '256MiB'")
    prepare_for_bulk(connection)


def _spill_folder(database: Path) -> Path:
    """Where DuckDB puts what does not fit in memory. It is left behind if the process is killed."""
    return database.with_name(f"{database.name}.tmp")


def log_of(database: Path) -> Path:
    """The write-ahead log. DuckDB replays it onto whatever file has the database's name."""
    return database.with_name(f"{database.name}.wal")


def remove_database(path: Path) -> None:
    log_of(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def _create(path: Path) -> None:
    log_of(path).unlink(missing_ok=True)
    with replacing(path) as draft:
        remove_database(draft)
        if _empty_store:
            draft.write_bytes(_empty_store)
        else:
            _define_tables(draft)
            # After a failed checkpoint the tables are only in the log.
            if not log_of(draft).exists():
                _empty_store[:] = draft.read_bytes()


def _define_tables(path: Path) -> None:
    with connect(path, read_only=False) as connection, transaction(connection):
        for schema in {name.split(".")[0] for name in tables()}:
            connection.execute(f"create schema {schema}")
        for table in sorted(tables().values(), key=lambda table: table.is_view):
            connection.execute(table.definition())
        connection.execute("insert into meta.format values (?)", [FORMAT_VERSION])
