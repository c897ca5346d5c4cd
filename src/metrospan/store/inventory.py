"""The list of stored originals: each one's name, its number in the order of loading, and how it was read.

The list is also kept beside the database, so that the originals can be read again if the database is lost.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection
from pydantic import BaseModel, ValidationError

from metrospan.errors import MetrospanError
from metrospan.files import write_file
from metrospan.store.connection import FORMAT_VERSION, append, reading, require_known_format, transaction, writing
from metrospan.store.editions import compare_editions_again
from metrospan.store.raw import FileRecord, delete_rows, record_in, stored_files
from metrospan.workspace import Workspace

SHOWN_DIGITS = 12


class Withdrawal(BaseModel):
    """A row of `history.withdrawals`."""

    record: FileRecord
    withdrawn_at: datetime
    reason: str | None
    restored_at: datetime | None = None


class _Versioned(BaseModel):
    format_version: int


class Inventory(_Versioned):
    files: list[FileRecord]
    withdrawals: list[Withdrawal]

    @property
    def withdrawn(self) -> dict[str, FileRecord]:
        return {entry.record.sha256: entry.record for entry in self.withdrawals if entry.restored_at is None}


def inventory_of(workspace: Workspace) -> Inventory:
    """The inventory as the working database has it."""
    files = list(stored_files(workspace).values())
    return Inventory(format_version=FORMAT_VERSION, files=files, withdrawals=_withdrawals(workspace))


def withdrawn_files(workspace: Workspace) -> dict[str, FileRecord]:
    """The files that are withdrawn at present, by hash."""
    return inventory_of(workspace).withdrawn


def next_file_id(taken: Iterable[FileRecord]) -> int:
    """`taken` must include the withdrawn files, which keep their numbers. A restored edition takes a number too."""
    return max((record.order for record in taken), default=0) + 1


def write_inventory(workspace: Workspace) -> None:
    inventory = inventory_of(workspace)
    content = inventory.model_dump_json(indent=1).encode()
    is_current = workspace.inventory.exists() and workspace.inventory.read_bytes() == content
    if (inventory.files or inventory.withdrawals) and not is_current:
        write_file(workspace.inventory, content)


def store_withdrawals(connection: DuckDBPyConnection, withdrawals: Sequence[Withdrawal]) -> None:
    connection.execute("delete from history.withdrawals")
    for entry in withdrawals:
        row = asdict(entry.record) | entry.model_dump(exclude={"record"})
        append(connection, "history.withdrawals", pl.DataFrame([row]))


def take_out(workspace: Workspace, record: FileRecord, reason: str | None) -> None:
    """Withdraw a file that has corrected no other. The next run gives its earlier editions their rows back."""
    withdrawals = [*_withdrawals(workspace), Withdrawal(record=record, withdrawn_at=now(), reason=reason)]
    with writing(workspace) as connection, transaction(connection):
        delete_rows(connection, record)
        compare_editions_again(connection)
        store_withdrawals(connection, withdrawals)
    write_inventory(workspace)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def read_inventory(workspace: Workspace) -> Inventory | None:
    """The inventory as the file beside the database has it, if there is one."""
    if not workspace.inventory.exists():
        return None
    content = workspace.inventory.read_bytes()
    try:
        require_known_format(_Versioned.model_validate_json(content).format_version, workspace.inventory)
        return Inventory.model_validate_json(content)
    except ValidationError:
        raise MetrospanError(f"{workspace.inventory} is damaged. Restore the store from a backup.") from None


def _withdrawals(workspace: Workspace) -> list[Withdrawal]:
    if not workspace.working_database.exists():
        return []
    with reading(workspace.working_database) as connection:
        rows = connection.sql("select * from history.withdrawals order by withdrawn_at, file_id").pl().to_dicts()
    return [Withdrawal(record=record_in(row), **row) for row in rows]
