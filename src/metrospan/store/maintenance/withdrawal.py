"""Taking a file out of later runs, and back in. Its original and its record stay."""

import shutil
from collections.abc import Collection
from pathlib import Path

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.files import file_hash
from metrospan.progress import Progress
from metrospan.store.catalog import tables
from metrospan.store.connection import reading, transaction, writing
from metrospan.store.inventory import SHOWN_DIGITS, Withdrawal, inventory_of, now, take_out
from metrospan.store.maintenance.rebuild import reread
from metrospan.store.published import publish
from metrospan.store.raw import FileRecord
from metrospan.store.results import RESULT_TABLES
from metrospan.workspace import Workspace

_LEAST_DIGITS = 8


def withdraw(workspace: Workspace, name: str, reason: str | None, settings: Settings, progress: Progress) -> FileRecord:
    """The caller holds the claim."""
    inventory = inventory_of(workspace)
    record = _find(name, inventory.files, inventory.withdrawn.values(), "is withdrawn already", workspace)
    if _has_corrected(workspace, record):
        inventory.files.remove(record)
        inventory.withdrawals.append(Withdrawal(record=record, withdrawn_at=now(), reason=reason))
        reread(workspace, inventory, workspace.working_database, settings, progress)
    else:
        take_out(workspace, record, reason)
    return record


def restore(workspace: Workspace, name: str, settings: Settings, progress: Progress) -> FileRecord:
    """The file takes its old place in the order, with the corrections that were made to it."""
    inventory = inventory_of(workspace)
    record = _find(name, inventory.withdrawn.values(), inventory.files, "is not withdrawn", workspace)
    inventory.files = sorted([*inventory.files, record], key=lambda file: file.file_id)
    for entry in inventory.withdrawals:
        if entry.record.sha256 == record.sha256:
            entry.restored_at = entry.restored_at or now()
    reread(workspace, inventory, workspace.working_database, settings, progress)
    return record


def clear_if_empty(workspace: Workspace) -> bool:
    """With every file withdrawn no run has anything to analyse, so the results that rest on them are cleared here."""
    inventory = inventory_of(workspace)
    if inventory.files or not inventory.withdrawals:
        return False
    shutil.rmtree(workspace.cache, ignore_errors=True)
    derived = [name for name, table in tables().items() if name.startswith("core.") and not table.is_view]
    with writing(workspace) as connection, transaction(connection):
        for table in (*derived, *RESULT_TABLES, "meta.latest_run"):
            connection.execute(f"delete from {table}")
    publish(workspace)
    return True


def _find(
    name: str, candidates: Collection[FileRecord], others: Collection[FileRecord], state: str, workspace: Workspace
) -> FileRecord:
    found = _matching(name, [*candidates, *others], workspace)
    if not found:
        raise MetrospanError(
            f"No file '{name}' has been loaded into {workspace.root}. See `metrospan history --files`."
        )
    eligible = [record for record in found if record in candidates]
    # Or repeating the command would take one version of a name after another.
    if len(found) > 1 and eligible:
        listed = "".join(f"\n  {file.sha256[:SHOWN_DIGITS]}  {file.file}  (number {file.file_id})" for file in eligible)
        raise MetrospanError(f"{len(found)} loaded files go by '{name}'. Name the one you mean by its hash:{listed}")
    if not eligible:
        raise MetrospanError(f"{found[0].file} {state}.")
    return eligible[0]


def _matching(name: str, records: list[FileRecord], workspace: Workspace) -> list[FileRecord]:
    """By the name that it was loaded under or by its content; else by its hash, or the last part of its name."""
    path = Path(name)
    digest = file_hash(path) if path.is_file() else None
    in_inbox = path.resolve().is_relative_to(workspace.inbox.resolve())
    stored_name = path.resolve().relative_to(workspace.inbox.resolve()).as_posix() if in_inbox else path.as_posix()
    named = [record for record in records if record.file == stored_name]
    same = [record for record in records if record.sha256 == digest]
    hashed = [record for record in records if len(name) >= _LEAST_DIGITS and record.sha256.startswith(name.lower())]
    ending = [record for record in records if Path(record.file).name == name]
    return sorted({*named, *same}, key=lambda record: record.file_id) or hashed or ending


def _has_corrected(workspace: Workspace, record: FileRecord) -> bool:
    with reading(workspace.working_database) as connection:
        return bool(connection.execute("from raw.corrections where file_id = ? limit 1", [record.file_id]).fetchall())
