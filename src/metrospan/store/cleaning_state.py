"""What `core` was cleaned from, and the staging tables that are put by for the next cleaning.

The cache holds the state, and the store a mark of it. The mark goes before `core` changes and comes back last, so the
state counts only beside the very tables that it describes: not after a kill, nor with a store from a backup.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from metrospan.config.settings import Settings
from metrospan.files import replacing
from metrospan.fingerprint import code_fingerprint
from metrospan.store.catalog import quoted
from metrospan.workspace import Workspace

# A macro, since every table of the store is published and part of the contract.
_MARK = "meta.cleaning_mark"
KEPT_TABLES = ("staging.names", "staging.logged_instruments")


@dataclass(frozen=True)
class CleaningInputs:
    """`method` stands for the code and the settings. `files` has each row of `raw.files` by its id."""

    method: str
    as_of: str
    files: dict[str, str]

    def extends(self, earlier: "CleaningInputs") -> bool:
        """Whether they differ only by more files and the as-of date."""
        return self.method == earlier.method and self.files.items() >= earlier.files.items()


def present_inputs(connection: DuckDBPyConnection, settings: Settings, as_of: date) -> CleaningInputs:
    rows = connection.execute("select file_id, * from raw.files order by 1").fetchall()
    method = _digest((code_fingerprint() + settings.model_dump_json()).encode())
    return CleaningInputs(method, as_of.isoformat(), {str(row[0]): _digest(repr(row).encode()) for row in rows})


def cleaned_inputs(connection: DuckDBPyConnection, workspace: Workspace) -> CleaningInputs | None:
    """None unless the state is whole and belongs to the store's `core`."""
    try:
        marks = connection.execute(f"select {_MARK}()").fetchall()
        if marks != [(_mark_of(workspace),)]:
            return None
        return CleaningInputs(**json.loads(_inputs_file(workspace).read_bytes()))
    except (duckdb.CatalogException, OSError):
        return None


def restore_kept_tables(connection: DuckDBPyConnection, workspace: Workspace) -> None:
    """As `staging.earlier_NAME`."""
    for name in KEPT_TABLES:
        # DuckDB would take a [ or a * in the workspace's path for a pattern.
        with pa.ipc.open_file(pa.BufferReader(_table_file(workspace, name).read_bytes())) as file:
            connection.from_arrow(file.read_all()).create(name.replace(".", ".earlier_"))


def forget_cleaning(connection: DuckDBPyConnection) -> None:
    """The next cleaning starts afresh."""
    connection.execute(f"drop macro if exists {_MARK}")


def remember_cleaning(connection: DuckDBPyConnection, workspace: Workspace, inputs: CleaningInputs) -> None:
    for name in KEPT_TABLES:
        rows = connection.sql(f"from {name}").to_arrow_table()
        with (
            replacing(_table_file(workspace, name)) as draft,
            draft.open("wb") as sink,
            pa.ipc.new_file(sink, rows.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as file,
        ):
            file.write_table(rows)
    with replacing(_inputs_file(workspace)) as draft:
        draft.write_text(json.dumps(asdict(inputs)), encoding="utf-8")
    connection.execute(f"create or replace macro {_MARK}() as {quoted(_mark_of(workspace))}")


def _mark_of(workspace: Workspace) -> str:
    paths = [_inputs_file(workspace), *(_table_file(workspace, name) for name in KEPT_TABLES)]
    return _digest(b"".join(hashlib.sha256(path.read_bytes()).digest() for path in paths))


def _inputs_file(workspace: Workspace) -> Path:
    return workspace.cache / "cleaning" / "inputs.json"


def _table_file(workspace: Workspace, name: str) -> Path:
    return workspace.cache / "cleaning" / f"{name}.arrow"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
