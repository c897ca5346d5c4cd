"""How DuckDB is set up for every connection."""

from duckdb import DuckDBPyConnection

CONFIGURATION: dict[str, str | bool] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}
# What does not fit is spilled into a folder beside the store's database, which DuckDB makes and clears.
_MEMORY_LIMIT = "3GiB"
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
    connection.execute(f"set memory_limit = '{_MEMORY_LIMIT}'")
    # Trying it on every text column takes a quarter of the time to write a table. Set on opening, it has no effect.
    connection.execute("set disabled_compression_methods = 'fsst'")
    # An update deletes a few rows everywhere. Closing the gaps rewrites the tables, so it waits until they are wide.
    is_sparse = connection.execute(_IS_SPARSE).fetchall()[0][0]
    connection.execute("reset max_vacuum_tasks" if is_sparse else "set max_vacuum_tasks = 0")
