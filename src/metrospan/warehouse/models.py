"""Running the SELECTs under sql/: each builds the table that it is named after."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.config.settings import Settings
from metrospan.intake.vocabulary import placeholders
from metrospan.warehouse.catalog import sql_text, tables
from metrospan.warehouse.settings_sql import parameters_of, settings_tables
from metrospan.warehouse.store import transaction, writing
from metrospan.workspace import Workspace

_TABLE_READ = re.compile(r"\b(?:from|join)\s+((?:raw|staging|core)\.\w+)")


def sql_names(*folders: str) -> list[str]:
    return sorted(
        f"{folder}.{file.name.removesuffix('.sql')}"
        for folder in folders
        for file in (files("metrospan.sql") / folder).iterdir()
    )


@cache
def inputs_of(name: str) -> list[str]:
    return sorted(set(_TABLE_READ.findall(sql_text(name))))


def stored_inputs_of(name: str) -> list[str]:
    """The tables of `raw` and `core` that it reads, itself or through staging."""
    inputs = (stored_inputs_of(table) if table.startswith("staging.") else [table] for table in inputs_of(name))
    return sorted({table for found in inputs for table in found})


def in_build_order(*names: str) -> list[str]:
    """These tables and those that they are built from, each after its inputs."""
    inputs = {name: inputs_of(name) for name in sql_names("staging", "core")}
    needed = set(names)
    for name in reversed(order := list(TopologicalSorter(inputs).static_order())):
        needed.update(inputs.get(name, ()) if name in needed else ())
    return [name for name in order if name in needed and name in inputs]


def describe(name: str) -> str:
    """The catalogue's description, or else the file's opening comment."""
    return tables()[name].description if name in tables() else sql_text(name).splitlines()[0].removeprefix("-- ")


def clear_staging(workspace: Workspace) -> None:
    """Staging tables are scratch: none outlives a run, and none can trouble the next."""
    for leftover in workspace.store.glob(f"{workspace.staging_database.name}*"):
        leftover.unlink()


def build_table(workspace: Workspace, name: str, settings: Settings, as_of: date) -> int | None:
    """Replace the table with the result of its SELECT, and return the number of rows. A view is only defined."""
    select = sql_text(name)
    parameters = {key: value for key, value in parameters_of(settings, as_of).items() if f"${key}" in select}
    with _with_helpers(workspace, settings) as connection, transaction(connection):
        if name in tables():
            connection.execute(tables()[name].definition())
            if tables()[name].is_view:
                return None
            statement = f"insert into {name} by name\n{select}"
        else:
            statement = f"create or replace table {name} as\n{select}"
        # Scratch tables are not worth compressing.
        connection.execute("set force_compression = ?", ["auto" if name in tables() else "uncompressed"])
        return int(connection.execute(statement, parameters).fetchall()[0][0])


def offending_rows(workspace: Workspace, check: str) -> pl.DataFrame:
    with writing(workspace) as connection:
        offenders: pl.DataFrame = connection.sql(sql_text(check)).pl()
    return offenders


@contextmanager
def _with_helpers(workspace: Workspace, settings: Settings) -> Iterator[DuckDBPyConnection]:
    with writing(workspace, with_staging=True) as connection:
        connection.execute("set variable placeholders = ?", [placeholders(settings)])
        for name, frame in settings_tables(settings).items():
            connection.register(name, frame.to_arrow())
        connection.execute(sql_text("macros"))
        yield connection
