"""The database that analysts open: a copy, so that readers and the writer never block each other.

The copy is read-only. Root can write to it even so, and DuckDB replays whatever log lies beside a file, whichever
file it was written for. So a client's log must never meet a later copy.
"""

import atexit
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import duckdb
import pyarrow as pa

from metrospan.errors import DamagedStoreError, MetrospanError
from metrospan.files import replacing
from metrospan.store.catalog import quoted
from metrospan.store.connection import HEADER_BYTES, connect, log_of, reading, release, remove_database, writing
from metrospan.store.maintenance.damage import is_damaged
from metrospan.workspace import Workspace

_WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# DuckDB reuses the room of replaced editions, but never gives it back.
_HAS_GAPS = "select 4 * sum(n_replaced_rows) > sum(n_rows) from raw.files"


def publish(workspace: Workspace) -> None:
    with writing(workspace) as connection:
        connection.execute("checkpoint")
        has_gaps = connection.execute(_HAS_GAPS).fetchall()[0][0]
        # All that is left to save on closing is scratch.
        connection.execute("pragma disable_checkpoint_on_shutdown")
    release(workspace)
    target = workspace.published_database
    try:
        with ExitStack() as until_replaced, replacing(target) as draft:
            (_copy_tables if has_gaps else shutil.copyfile)(workspace.working_database, draft)
            # The published copy is all that a rebuild has left of the history.
            if is_damaged(draft):
                raise DamagedStoreError(f"{workspace.working_database} is damaged, so nothing was published")
            has_writer = until_replaced.enter_context(_barring_writers(target))
            _drop_log(target, for_good=has_writer)
    except PermissionError as error:
        raise MetrospanError(
            f"{target} cannot be replaced: {error.strerror}. Check that its folder may be written to and, on Windows, "
            "that no program has it open. Then run again."
        ) from None
    # Windows does not replace a read-only file, and some network drives have no permissions to set.
    if sys.platform != "win32":
        with suppress(OSError):
            target.chmod(target.stat().st_mode & ~_WRITE_PERMISSIONS)


def _copy_tables(source: Path, target: Path) -> None:
    """This is slower than copying the file, and leaves its unused blocks behind."""
    remove_database(target)
    try:
        with connect(target, read_only=False) as connection:
            ((name,),) = connection.execute("select current_database()").fetchall()
            connection.execute(f"attach {quoted(str(source))} as store (read_only)")
            connection.execute(f'copy from database store to "{name}"; checkpoint')
    finally:
        log_of(target).unlink(missing_ok=True)


def readable(workspace: Workspace) -> Path:
    """The published database, or a private copy of it if a client has locked it or left a log beside it."""
    path = workspace.published_database
    if not path.exists():
        raise MetrospanError(
            f"There is no published database in {workspace.root}. Run `metrospan run` first, or give --workspace."
        )
    with _barring_writers(path) as has_writer:
        return _private_copy(path, _header(path)) if has_writer or log_of(path).is_file() else path


def query(workspace: Workspace, sql: str, parameters: dict[str, object] | None = None) -> pa.Table:
    with reading(readable(workspace)) as connection:
        try:
            result = connection.sql(sql, params=parameters) if connection.extract_statements(sql) else None
            if result is None:
                raise MetrospanError("The statement is empty or returns no table.")
            return result.to_arrow_table()
        except duckdb.Error as error:
            raise MetrospanError(f"The query failed: {error}") from None


@contextmanager
def _barring_writers(path: Path) -> Iterator[bool]:
    """Hold a reader's lock, as DuckDB takes it. Yields whether a writer was there first."""
    has_writer = False
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(held.enter_context(path.open("rb")), fcntl.LOCK_SH | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                has_writer = True
            except OSError:
                pass  # Nothing is published yet, or the file system has no locks.
        yield has_writer


def _drop_log(path: Path, *, for_good: bool) -> None:
    """A writer that outlives its copy would start a new log. A link to nowhere stops it, and reads as no log."""
    log = log_of(path)
    if log.is_symlink():
        return  # The writer of an even earlier copy may still be there.
    log.unlink(missing_ok=True)
    if for_good:
        with suppress(OSError):
            log.symlink_to(Path("read-only", "no-log"))


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEADER_BYTES)


@cache
def _private_copy(path: Path, header: bytes) -> Path:
    """Made once for all the queries of a command."""
    folder = Path(mkdtemp(prefix="metrospan-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy = shutil.copyfile(path, folder / path.name)
    if _header(path) != header:
        raise MetrospanError(f"Another program is writing to {path}. Try again.")
    return copy
