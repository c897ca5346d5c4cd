"""What `core` was last cleaned from, and the staging tables that the next incremental cleaning needs.

This state is in the cache, and the store holds a marker: a hash of the state. The marker is deleted before `core`
changes and is written last. So a crash, a damaged cache or a store from a backup all force a full cleaning.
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

# The marker is a macro, because every table of the store is published and would become part of the public contract.
_MARKER = "meta.cleaning_mark"
CACHED_TABLES = ("staging.names", "staging.logged_instruments")


@dataclass(frozen=True)
class CleaningInputs:
    """`method` is a hash of the code and the settings. `files` has a hash of each row of `raw.files`, by its id."""

    method: str
    as_of: str
    files: dict[str, str]

    def extends(self, earlier: "CleaningInputs") -> bool:
        """Whether these differ from the `earlier` inputs only by added files and by the as-of date."""
        return self.method == earlier.method and self.files.items() >= earlier.files.items()


def present_inputs(connection: DuckDBPyConnection, settings: Settings, as_of: date) -> CleaningInputs:
    rows = connection.execute("select file_id, * from raw.files order by 1").fetchall()
    method = _digest((code_fingerprint() + settings.model_dump_json()).encode())
    return CleaningInputs(method, as_of.isoformat(), {str(row[0]): _digest(repr(row).encode()) for row in rows})


def cleaned_inputs(connection: DuckDBPyConnection, workspace: Workspace) -> CleaningInputs | None:
    """The inputs of the last cleaning, or None if the cached state is missing or does not match the marker."""
    try:
        markers = connection.execute(f"select {_MARKER}()").fetchall()
        if markers != [(_state_hash(workspace),)]:
            return None
        return CleaningInputs(**json.loads(_inputs_file(workspace).read_bytes()))
    except (duckdb.CatalogException, OSError):
        return None


def restore_cached_tables(connection: DuckDBPyConnection, workspace: Workspace) -> None:
    """Load each cached table as `staging.earlier_NAME`."""
    for name in CACHED_TABLES:
        # PyArrow reads the file, because DuckDB would take a [ or a * in the workspace's path for a pattern.
        with pa.ipc.open_file(pa.BufferReader(_table_file(workspace, name).read_bytes())) as file:
            connection.from_arrow(file.read_all()).create(name.replace(".", ".earlier_"))


def forget_cleaning(connection: DuckDBPyConnection) -> None:
    """Delete the marker, so that the next cleaning is a full one."""
    connection.execute(f"drop macro if exists {_MARKER}")


def remember_cleaning(connection: DuckDBPyConnection, workspace: Workspace, inputs: CleaningInputs) -> None:
    """Cache the state of the cleaning that has just ended, and then write the marker."""
    for name in CACHED_TABLES:
        rows = connection.sql(f"from {name}").to_arrow_table()
        with (
            replacing(_table_file(workspace, name)) as draft,
            draft.open("wb") as sink,
            pa.ipc.new_file(sink, rows.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as file,
        ):
            file.write_table(rows)
    with replacing(_inputs_file(workspace)) as draft:
        draft.write_text(json.dumps(asdict(inputs)), encoding="utf-8")
    write_marker(connection, workspace)


def write_marker(connection: DuckDBPyConnection, workspace: Workspace) -> None:
    """Declare that the cached state describes `core` as it is now."""
    connection.execute(f"create or replace macro {_MARKER}() as {quoted(_state_hash(workspace))}")


def _state_hash(workspace: Workspace) -> str:
    paths = [_inputs_file(workspace), *(_table_file(workspace, name) for name in CACHED_TABLES)]
    return _digest(b"".join(hashlib.sha256(path.read_bytes()).digest() for path in paths))


def _inputs_file(workspace: Workspace) -> Path:
    return workspace.cache / "cleaning" / "inputs.json"


def _table_file(workspace: Workspace, name: str) -> Path:
    return workspace.cache / "cleaning" / f"{name}.arrow"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
