"""Bringing a store in an earlier format up to this one. sql/migrations/N.sql leads from format N - 1 to N."""

from pathlib import Path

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
        for table in tables().values():
            connection.execute(table.definition() if table.is_view else table.comments())
        connection.execute("update meta.format set format_version = ?", [FORMAT_VERSION])
