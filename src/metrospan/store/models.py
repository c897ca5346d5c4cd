"""Running the SELECTs in sql/models, each of which builds the table that it is named after."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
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
from metrospan.store.connection import prepare_for_bulk, release_memory, transaction, writing
from metrospan.store.settings_sql import parameters_of, settings_tables
from metrospan.workspace import Workspace

# The views that a SELECT reads wherever an incremental cleaning gives it other rows than a full one does.
# In a full cleaning each view is the whole of its table. `incremental.py` has the other definitions.
INPUT_VIEWS = {
    "selected_log_rows": "raw.log_rows",
    "selected_reading_visits": "raw.reading_visits",
    "selected_visits": "core.visits",
    "selected_spans": "core.spans",
    "selected_verifications": "core.verifications",
    "all_sequenced_visits": "staging.sequenced_visits",
}
_SOURCE = re.compile(rf"\b(?:from|join)\s+((?:raw|staging|core)\.\w+|{'|'.join(INPUT_VIEWS)})\b")


@cache
def sources_of(name: str) -> list[str]:
    """The tables and input views that this SELECT names."""
    return sorted(set(_SOURCE.findall(sql_text(name))))


def inputs_of(name: str) -> list[str]:
    """The tables that this SELECT reads in a full cleaning."""
    return sorted({INPUT_VIEWS.get(source, source) for source in sources_of(name)})


def stored_inputs_of(name: str) -> list[str]:
    """The tables of `raw` and `core` that this SELECT reads, directly or through `staging`."""
    inputs = (stored_inputs_of(table) if table.startswith("staging.") else [table] for table in inputs_of(name))
    return sorted({table for found in inputs for table in found})


def in_build_order(*names: str, given: Collection[str] = ()) -> list[str]:
    """These tables and those that they are built from, each after its inputs.

    The `given` tables are taken as they are, so they and whatever only they need are left out.
    """
    inputs = {name: inputs_of(name) for name in sql_names("staging", "core")}
    needed = set(names)
    for name in reversed(order := list(TopologicalSorter(inputs).static_order())):
        needed.update(inputs.get(name, ()) if name in needed and name not in given else ())
    return [name for name in order if name in needed and name in inputs and name not in given]


def describe(name: str) -> str:
    """The catalogue's description, or else the first line of the file's opening comment."""
    return tables()[name].description if name in tables() else sql_text(name).splitlines()[0].removeprefix("-- ")


@dataclass(frozen=True)
class Builder:
    """A connection that has the macros, the settings and the scratch database `staging`.

    `parameters` are the values of the SQL's `$name`s. `views` gives a SELECT for each input view that is not to be
    the whole of its table.
    """

    connection: DuckDBPyConnection
    parameters: dict[str, object]
    views: Mapping[str, str] = field(default_factory=dict)

    def run(self, statement: str) -> DuckDBPyConnection:
        used = {key: value for key, value in self.parameters.items() if f"${key}" in statement}
        return self.connection.execute(statement, used)

    def count(self, table: str) -> int:
        return int(self.run(f"select count(*) from {table}").fetchall()[0][0])

    def build(self, name: str, *, into: str | None = None) -> None:
        """Replace the table of this name, or the table `into`, with the SELECT's rows. A view is only defined."""
        self._define_views(name)
        self.replace_table(into or name, sql_text(name))

    def insert(self, name: str, *, into: str) -> int:
        """Add the SELECT's rows to a table, and return their number."""
        self._define_views(name)
        return int(self.run(f"insert into {into} by name\n{sql_text(name)}").fetchall()[0][0])

    def replace_table(self, table: str, select: str) -> None:
        try:
            self._replace(table, select)
        except duckdb.OutOfMemoryException:
            # Lists and medians cannot be spilled to disk. It is better to exceed our own limit than to fail.
            self.run("reset memory_limit")
            self._replace(table, select)

    def _define_views(self, name: str) -> None:
        for view in INPUT_VIEWS.keys() & sources_of(name):
            self.run(f"create or replace temp view {view} as\n{self.views.get(view, f'from {INPUT_VIEWS[view]}')}")

    def _replace(self, table: str, select: str) -> None:
        if table not in tables():
            self.run(f"create or replace table {table} as\n{select}")
            return
        with transaction(self.connection):
            self.connection.execute(tables()[table].definition())
            if not tables()[table].is_view:
                self.run(f"insert into {table} by name\n{select}")


@contextmanager
def building(workspace: Workspace, settings: Settings, as_of: date) -> Iterator[Builder]:
    """A builder for the store. `staging` is in memory as far as it fits, and is discarded at the end."""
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
            # After a failed write every statement fails, and the user must see the first error.
            with suppress(duckdb.Error):
                connection.execute("detach staging")
                release_memory(connection)


def build_table(workspace: Workspace, name: str, settings: Settings, as_of: date) -> None:
    """Build one table that reads no `staging` table."""
    with building(workspace, settings, as_of) as builder:
        builder.build(name)


def offending_rows(workspace: Workspace, check: str) -> pl.DataFrame:
    """The rows that break a check of sql/checks, such as "checks.spans_consistent"."""
    with writing(workspace) as connection:
        offenders: pl.DataFrame = connection.sql(sql_text(check)).pl()
        release_memory(connection)
    return offenders
