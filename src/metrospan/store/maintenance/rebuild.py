"""Making the working database anew from the stored originals, with the history that the old one had."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.files import replacing
from metrospan.progress import Progress
from metrospan.store.catalog import quoted, tables
from metrospan.store.connection import kept_open, log_of, remove_database, transaction, writing
from metrospan.store.inventory import (
    SHOWN_DIGITS,
    Inventory,
    inventory_of,
    read_inventory,
    store_withdrawals,
    write_inventory,
)
from metrospan.store.maintenance.damage import is_damaged, reports_damage
from metrospan.store.maintenance.takeover import is_held_open, refuse_newer
from metrospan.store.migrations import migrate, stored_format
from metrospan.store.raw import FileRecord
from metrospan.store.rereading import LostOriginalError, Originals, RefusedOriginalError
from metrospan.workspace import Workspace


class _Draft(Workspace):
    @property
    def working_database(self) -> Path:
        return self.store / "rebuilt.duckdb"


class _Salvaged(Workspace):
    @property
    def working_database(self) -> Path:
        return self.store / "salvaged.duckdb"


def rebuild(workspace: Workspace, settings: Settings, progress: Progress) -> None:
    """If the working database is lost, the history comes from the published one. The caller holds the claim."""
    refuse_newer(workspace)
    database, salvaged = workspace.working_database, _Salvaged(workspace.root)
    if _is_sound(database):
        migrate(database)
        reread(workspace, inventory_of(workspace), database, settings, progress)
        return
    earlier = None
    remove_database(salvaged.working_database)
    try:
        if workspace.published_database.exists():
            shutil.copyfile(workspace.published_database, salvaged.working_database)
        if _is_sound(salvaged.working_database):
            migrate(earlier := salvaged.working_database)
        if (inventory := _surviving_inventory(workspace, salvaged if earlier else None, progress)) is None:
            raise MetrospanError(f"There is no store to rebuild in {workspace.root}.")
        progress.note(
            "the working database is lost, so the history and the issued sampling plans come from the published one"
            if earlier
            else "both databases are lost, and with them the history of runs and the issued sampling plans"
        )
        if database.exists():
            with replacing(database.with_suffix(".damaged")) as copy:
                shutil.copyfile(database, copy)
        reread(workspace, inventory, earlier, settings, progress)
    finally:
        remove_database(salvaged.working_database)


def reread(
    workspace: Workspace, inventory: Inventory, earlier: Path | None, settings: Settings, progress: Progress
) -> None:
    """Replace the working database, in one step, with one that holds these files. The next run does the rest."""
    draft = _Draft(workspace.root)
    remove_database(draft.working_database)
    try:
        # One checkpoint for all files is quicker, and leaves no half-empty blocks between them.
        with kept_open(draft):
            with writing(draft) as connection:
                if earlier:
                    _carry_over(connection, earlier)
                store_withdrawals(connection, inventory.withdrawals)
            for position, record in enumerate(inventory.files):
                progress.step(f"Reading {record.file} again")
                _read_again(draft, record, inventory.files[:position], inventory, settings)
            with writing(draft) as connection:
                connection.execute("checkpoint")
        if earlier == workspace.working_database:
            # Its log is folded in, so that it stays whole until it is replaced.
            with writing(workspace) as connection:
                connection.execute("checkpoint")
        shutil.rmtree(workspace.cache, ignore_errors=True)
        log_of(workspace.working_database).unlink(missing_ok=True)
        draft.working_database.replace(workspace.working_database)
    finally:
        remove_database(draft.working_database)
    write_inventory(workspace)


def _surviving_inventory(workspace: Workspace, salvaged: Workspace | None, progress: Progress) -> Inventory | None:
    try:
        inventory = read_inventory(workspace)
    except MetrospanError:
        if salvaged is None:
            raise
        inventory = None
    if inventory or salvaged is None:
        return inventory
    progress.note(
        f"{workspace.inventory} is lost or damaged, so the files are those of the last published run. "
        "Repeat any later loading or withdrawal"
    )
    return inventory_of(salvaged)


def _is_sound(database: Path) -> bool:
    try:
        stored_format(database)
        return not is_damaged(database)
    except MetrospanError as error:
        if is_held_open(error):
            raise
    except duckdb.Error as error:
        if not reports_damage(error):
            raise
    return False


def _carry_over(connection: DuckDBPyConnection, earlier: Path) -> None:
    """The results too, since a region or a campaign that the next run leaves out keeps those that it had."""
    kept = [name for name in tables() if name.startswith(("history.", "results.")) or name == "meta.latest_run"]
    connection.execute(f"attach {quoted(str(earlier))} as earlier (read_only)")
    with transaction(connection):
        for name in kept:
            connection.execute(f"insert into {name} by name select * from earlier.{name}")
    connection.execute("detach earlier")


def _read_again(
    draft: Workspace, record: FileRecord, before: Sequence[FileRecord], inventory: Inventory, settings: Settings
) -> None:
    way_out = f"or leave it out with `metrospan withdraw {record.sha256[:SHOWN_DIGITS]}`. Nothing has been changed."
    try:
        Originals(draft, settings, before, inventory.withdrawn.values()).store(record)
    except LostOriginalError as error:
        raise MetrospanError(f"{error}, {way_out}") from None
    except RefusedOriginalError as error:
        raise MetrospanError(f"{error}. Load it with other settings, {way_out}") from None
