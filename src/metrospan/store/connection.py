"""Opening the working database, and the format version that guards it."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.errors import MetrospanError, NewerFormatError
from metrospan.files import replacing
from metrospan.store.catalog import tables
from metrospan.store.engine import CONFIGURATION, spill_folder
from metrospan.workspace import Workspace

FORMAT_VERSION = 3
# A file's three headers. A checkpoint writes to free blocks, and takes effect by changing a header.
HEADER_BYTES = 3 * 4096

# The stores that a run keeps open, each with its connection once it has one.
_kept: dict[Path, DuckDBPyConnection | None] = {}


def connect(path: Path, *, read_only: bool) -> DuckDBPyConnection:
    """A connection that downloads nothing, to a file that DuckDB 1.x can open too."""
    if kept := _kept.get(path):
        connection = kept.cursor()
    else:
        connection = duckdb.connect(path, read_only=read_only, config=dict(CONFIGURATION))
    connection.execute("set enable_progress_bar = false")
    return connection


@contextmanager
def kept_open(workspace: Workspace) -> Iterator[None]:
    """Within it the store stays open after the first write, which spares each step a start and a checkpoint."""
    _kept[workspace.working_database] = None
    try:
        yield
    finally:
        release(workspace)


def release(workspace: Workspace) -> None:
    if kept := _kept.pop(workspace.working_database, None):
        kept.close()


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
    """The working database, created if need be. The caller holds the workspace's claim."""
    path = workspace.working_database
    if not path.exists():
        _create(path)
    if path in _kept and not _kept[path]:
        shutil.rmtree(spill_folder(path), ignore_errors=True)
        _kept[path] = connect(path, read_only=False)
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
    """Insert by name. A column that the catalogue lacks is an error."""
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


def log_of(database: Path) -> Path:
    """DuckDB replays this onto whatever file has the database's name."""
    return database.with_name(f"{database.name}.wal")


def remove_database(path: Path) -> None:
    log_of(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def _create(path: Path) -> None:
    log_of(path).unlink(missing_ok=True)
    with replacing(path) as draft:
        remove_database(draft)
        with connect(draft, read_only=False) as connection, transaction(connection):
            for schema in {name.split(".")[0] for name in tables()}:
                connection.execute(f"create schema {schema}")
            for table in sorted(tables().values(), key=lambda table: table.is_view):
                connection.execute(table.definition())
            connection.execute("insert into meta.format values (?)", [FORMAT_VERSION])
