"""Running the SELECTs under sql/models: each builds the table that it is named after."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from graphlib import TopologicalSorter

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.config.settings import Settings
from metrospan.intake.values.vocabulary import placeholders
from metrospan.store.catalog import sql_names as sql_names
from metrospan.store.catalog import sql_text, tables
from metrospan.store.connection import transaction, writing
from metrospan.store.engine import prepare_for_bulk, release_memory
from metrospan.store.settings_sql import parameters_of, settings_tables
from metrospan.workspace import Workspace

_TABLE_READ = re.compile(r"\b(from|join)\s+((?:raw|staging|core)\.\w+)")


@cache
def inputs_of(name: str) -> list[str]:
    return sorted({table for _, table in _TABLE_READ.findall(sql_text(name))})


def stored_inputs_of(name: str) -> list[str]:
    """The tables of `raw` and `core` that it reads, itself or through staging."""
    inputs = (stored_inputs_of(table) if table.startswith("staging.") else [table] for table in inputs_of(name))
    return sorted({table for found in inputs for table in found})


def in_build_order(*names: str, given: Collection[str] = ()) -> list[str]:
    """These tables and those that they are built from, each after its inputs. The `given` need no building."""
    inputs = {name: inputs_of(name) for name in sql_names("staging", "core")}
    needed = set(names)
    for name in reversed(order := list(TopologicalSorter(inputs).static_order())):
        needed.update(inputs.get(name, ()) if name in needed and name not in given else ())
    return [name for name in order if name in needed and name in inputs and name not in given]


def describe(name: str) -> str:
    """The catalogue's description, or else the file's opening comment."""
    return tables()[name].description if name in tables() else sql_text(name).splitlines()[0].removeprefix("-- ")


@dataclass(frozen=True)
class Builder:
    """A connection with the macros, the settings and a scratch database, `staging`."""

    connection: DuckDBPyConnection
    parameters: dict[str, object]

    def run(self, statement: str) -> DuckDBPyConnection:
        used = {key: value for key, value in self.parameters.items() if f"${key}" in statement}
        return self.connection.execute(statement, used)

    def count(self, table: str) -> int:
        return int(self.run(f"select count(*) from {table}").fetchall()[0][0])

    def build(self, name: str, select: str | None = None) -> None:
        """Replace the table with the result of its SELECT, or of this one. A view is only defined."""
        try:
            self._replace(name, select or sql_text(name))
        except duckdb.OutOfMemoryException:
            # Lists and medians cannot be spilled. It is better to pass our limit than to fail.
            self.run("reset memory_limit")
            self._replace(name, select or sql_text(name))

    def _replace(self, name: str, select: str) -> None:
        if name not in tables():
            self.run(f"create or replace table {name} as\n{select}")
            return
        with transaction(self.connection):
            self.connection.execute(tables()[name].definition())
            if not tables()[name].is_view:
                self.run(f"insert into {name} by name\n{select}")


def select_from(name: str, sources: Mapping[str, str]) -> str:
    """The SELECT of this name, reading the `sources` in place of the tables that they stand for."""
    return _TABLE_READ.sub(lambda read: f"{read[1]} {sources.get(read[2], read[2])}", sql_text(name))


@contextmanager
def building(workspace: Workspace, settings: Settings, as_of: date) -> Iterator[Builder]:
    """Staging is in memory, as far as it fits, and goes at the end."""
    with writing(workspace) as connection:
        prepare_for_bulk(connection)
        connection.execute("set variable placeholders = ?", [placeholders(settings)])
        for name, frame in settings_tables(settings).items():
            connection.register(name, frame.to_arrow())
        connection.execute(sql_text("macros"))
        connection.execute("attach or replace ':memory:' as staging")
        try:
            yield Builder(connection, parameters_of(settings, as_of))
        finally:
            # After a failed write the database takes no statement, and that error is the one to tell.
            with suppress(duckdb.Error):
                connection.execute("detach staging")
                release_memory(connection)


def build_table(workspace: Workspace, name: str, settings: Settings, as_of: date) -> None:
    """One that reads no staging table."""
    with building(workspace, settings, as_of) as builder:
        builder.build(name)


def offending_rows(workspace: Workspace, check: str) -> pl.DataFrame:
    with writing(workspace) as connection:
        offenders: pl.DataFrame = connection.sql(sql_text(check)).pl()
        release_memory(connection)
    return offenders
