"""Taking a workspace over for writing, in whatever state an earlier version or a killed run left it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from metrospan.errors import DamagedStoreError, MetrospanError, NewerFormatError
from metrospan.store.connection import FORMAT_VERSION
from metrospan.store.inventory import read_inventory
from metrospan.store.maintenance.damage import reports_damage
from metrospan.store.migrations import migrate, stored_format
from metrospan.workspace import Workspace

# What a killed run or rebuild leaves in the store. Format 1 kept its scratch tables in a file.
_LEFTOVERS = (".*.partial*", "originals/.*.partial", "rebuilt.duckdb*", "salvaged.duckdb*", "staging.duckdb*")
_MAKE_ROOM = "Check that its disk has room and may be written to, and run again."


@contextmanager
def sole_writer(workspace: Workspace, *, waits: bool = False) -> Iterator[None]:
    with explaining_write_errors(workspace), workspace.claimed(waits=waits):
        yield


@contextmanager
def explaining_write_errors(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except MetrospanError:
        raise
    except Exception as error:
        if reports_damage(error):
            raise DamagedStoreError(f"{workspace.working_database} is damaged") from error
        # A full disk shows as any of these, by whether it strikes a write, a commit or a checkpoint.
        if isinstance(error, duckdb.IOException | duckdb.TransactionException | duckdb.FatalException):
            raise MetrospanError(
                f"The store in {workspace.root} cannot be written: {str(error).rstrip('.')}. {_MAKE_ROOM}"
            ) from error
        raise


def make_ready(workspace: Workspace) -> None:
    """Refuse a store that is newer, damaged or lost, and migrate an older one."""
    database = workspace.working_database
    if not database.exists():
        refuse_newer(workspace)
        # Starting afresh would silently leave out every file that is no longer in the inbox.
        if workspace.inventory.exists() or (workspace.published_database.exists() and workspace.originals.exists()):
            raise DamagedStoreError(f"{database} is missing")
        if workspace.published_database.exists():
            raise MetrospanError(
                f"{workspace.published_database} holds earlier runs, but their store is missing. Restore "
                f"{workspace.store} from a backup, or move that database away to start afresh."
            )
        return
    try:
        version = stored_format(database)
    except NewerFormatError:
        raise
    except MetrospanError as error:
        if is_held_open(error):
            raise MetrospanError(f"{str(error).rstrip('.')}. Close the program that has it open.") from None
        raise DamagedStoreError(str(error)) from None
    if version < FORMAT_VERSION:
        migrate(database)
    for leftover in [path for pattern in _LEFTOVERS for path in workspace.store.glob(pattern)]:
        if leftover.is_dir():
            shutil.rmtree(leftover)
        else:
            leftover.unlink()


def refuse_newer(workspace: Workspace) -> None:
    """Any other fault of these files is left for whoever needs them."""
    for look in (
        lambda: read_inventory(workspace),
        lambda: stored_format(workspace.working_database),
        lambda: stored_format(workspace.published_database),
    ):
        try:
            look()
        except NewerFormatError:
            raise
        except MetrospanError:
            continue


def is_held_open(error: MetrospanError) -> bool:
    return "lock on file" in str(error) or "already open" in str(error)
