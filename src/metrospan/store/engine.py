"""How DuckDB is set up for every connection."""

from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

CONFIGURATION: dict[str, str | bool] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}
# What does not fit is spilled to `spill_folder`. DuckDB's own limit, most of the machine's memory, may be lower still.
_MEMORY_LIMIT = """
    select least(
        greatest(4096, 256 * current_setting('threads')), parse_formatted_bytes(current_setting('memory_limit')) >> 20
    )
"""
_IS_SPARSE = """
    select sum(estimated_size) > 1.25 * (
        (select count(*) from raw.log_rows) + (select count(*) from core.verifications)
    )
    from duckdb_tables()
    where database_name = current_database()
        and (schema_name, table_name) in (('raw', 'log_rows'), ('core', 'verifications'))
"""


def prepare_for_bulk(connection: DuckDBPyConnection) -> None:
    """For all of the writer's connections, until the store is closed."""
    connection.execute("reset memory_limit")
    connection.execute(f"set memory_limit = '{connection.execute(_MEMORY_LIMIT).fetchall()[0][0]}MiB'")
    # Trying it on every text column takes a quarter of the time to write a table. Set on opening, it has no effect.
    connection.execute("set disabled_compression_methods = 'fsst'")
    # An update deletes a few rows everywhere. Closing the gaps rewrites the tables, so it waits until they are wide.
    is_sparse = connection.execute(_IS_SPARSE).fetchall()[0][0]
    connection.execute("reset max_vacuum_tasks" if is_sparse else "set max_vacuum_tasks = 0")


def release_memory(connection: DuckDBPyConnection) -> None:
    """DuckDB keeps the blocks that it has read until its limit is reached, whatever the analysis needs beside it."""
    with suppress(duckdb.OutOfMemoryException):
        connection.execute("set memory_limit = '256MiB'")
    prepare_for_bulk(connection)


def spill_folder(database: Path) -> Path:
    """DuckDB removes it on closing, but not after a kill."""
    return database.with_name(f"{database.name}.tmp")
