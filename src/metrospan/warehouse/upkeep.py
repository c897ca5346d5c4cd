"""Taking a workspace over for writing, in whatever state an earlier version or a killed run left it."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from metrospan.errors import MetrospanError, NewerFormatError
from metrospan.warehouse.inventory import read_inventory
from metrospan.warehouse.migrations import migrate, stored_format
from metrospan.warehouse.store import FORMAT_VERSION
from metrospan.workspace import Workspace

_MEND = "`metrospan rebuild` makes it again from the stored originals."


@contextmanager
def sole_writer(workspace: Workspace, *, waits: bool = False) -> Iterator[None]:
    """Hold the workspace's claim, and put a failure to write into words."""
    try:
        with workspace.claimed(waits=waits):
            yield
    # A full disk shows as any of these, by whether it strikes a write, a commit or a checkpoint.
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise MetrospanError(f"The store in {workspace.root} cannot be written: {error}") from error


def make_ready(workspace: Workspace) -> None:
    """Refuse a store that is newer, damaged or lost, and migrate an older one."""
    database = workspace.working_database
    if not database.exists():
        refuse_newer(workspace)
        # Starting afresh would silently leave out every file that is no longer in the inbox.
        if workspace.inventory.exists():
            raise MetrospanError(f"{database} is missing. {_MEND}")
        return
    try:
        version = stored_format(database)
    except NewerFormatError:
        raise
    except MetrospanError as error:
        advice = "Close the program that has it open." if is_held_open(error) else _MEND
        raise MetrospanError(f"{str(error).rstrip('.')}. {advice}") from None
    if version < FORMAT_VERSION:
        migrate(database)
    # Format 1 kept its scratch tables in a file.
    for leftover in (*workspace.originals.glob(".*.partial"), *workspace.store.glob("staging.duckdb*")):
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
