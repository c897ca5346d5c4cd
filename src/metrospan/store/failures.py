"""The runs that failed or were interrupted. They are kept beside the database, which such a run may not reach."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal
from uuid import uuid4

from pydantic import BaseModel, Field

from metrospan.errors import MetrospanError, NewerFormatError
from metrospan.files import write_file
from metrospan.store.inventory import read_inventory
from metrospan.workspace import Workspace

_MOST_KEPT = 200


class FailedRun(BaseModel):
    """A run is "unfinished" while it is under way, and stays so if it is killed. `details` is a stack trace."""

    id: str = Field(default_factory=lambda: uuid4().hex[:8])
    at: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(tzinfo=None))
    outcome: Literal["failed", "interrupted", "unfinished"]
    cause: str
    details: str | None = None


def record_failure(workspace: Workspace, failure: FailedRun) -> None:
    """It replaces the record with the same id. A folder without a store, or with a newer one, is left untouched."""
    with suppress(OSError):
        if workspace.originals.is_dir() and not _is_newer(workspace):
            write_file(_file_of(workspace, failure), failure.model_dump_json().encode())
            for old in sorted(workspace.failures.glob("*.json"))[:-_MOST_KEPT]:
                old.unlink()


def forget_failure(workspace: Workspace, failure: FailedRun) -> None:
    with suppress(OSError):
        _file_of(workspace, failure).unlink()
        workspace.failures.rmdir()


def failed_runs(workspace: Workspace) -> list[FailedRun]:
    """The oldest first."""
    found = []
    for path in sorted(workspace.failures.glob("*.json")):
        with suppress(OSError, ValueError):
            found.append(FailedRun.model_validate_json(path.read_bytes()))
    return found


def _file_of(workspace: Workspace, failure: FailedRun) -> Path:
    return workspace.failures / f"{failure.at:%Y%m%dT%H%M%S%f}-{failure.id}.json"


def _is_newer(workspace: Workspace) -> bool:
    try:
        read_inventory(workspace)
    except MetrospanError as error:
        return isinstance(error, NewerFormatError)
    return False
