"""Bringing a store in an earlier format up to this one. sql/migrations/N.sql leads from format N - 1 to N."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from metrospan.store.catalog import sql_text, tables
from metrospan.store.connection import FORMAT_VERSION, connect, format_of, reading, transaction


def stored_format(database: Path) -> int:
    with reading(database) as connection:
        return format_of(connection, database)


def migrate(database: Path) -> None:
    """Apply all the steps that the store lacks, in one transaction."""
    steps = range(stored_format(database) + 1, FORMAT_VERSION + 1)
    if not steps:
        return
    with connect(database, read_only=False) as connection, transaction(connection):
        for version in steps:
            connection.execute(sql_text(f"migrations.{version}"))
        _add_missing(connection)
        for table in tables().values():
            connection.execute(table.definition() if table.is_view else table.comments())
        connection.execute("update meta.format set format_version = ?", [FORMAT_VERSION])


def _add_missing(connection: DuckDBPyConnection) -> None:
    """A new table, or a new column that starts as NULL, needs no step of its own. New columns go last."""
    stored = connection.execute("select schema_name || '.' || table_name, column_name from duckdb_columns()").fetchall()
    names, columns = {name for name, _ in stored}, set(stored)
    for table in (table for table in tables().values() if not table.is_view):
        if table.name not in names:
            connection.execute(table.definition())
            continue
        for column in (column for column in table.columns if (table.name, column.name) not in columns):
            connection.execute(f'alter table {table.name} add column "{column.name}" {column.type}')
