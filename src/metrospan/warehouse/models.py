"""Running the SELECTs under sql/: each builds the table that it is named after."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.config.settings import GroupRule, Settings
from metrospan.intake.vocabulary import placeholders
from metrospan.transforms.intervals.ladder import months_to_days
from metrospan.warehouse.catalog import tables
from metrospan.warehouse.store import transaction, writing
from metrospan.workspace import Workspace

_TABLE_READ = re.compile(r"\b(?:from|join)\s+((?:raw|staging|core)\.\w+)")


def sql_text(name: str) -> str:
    """The file for a dotted name: "core.spans" is sql/core/spans.sql."""
    return files("metrospan.sql").joinpath(f"{name.replace('.', '/')}.sql").read_text(encoding="utf-8")


def sql_names(*folders: str) -> list[str]:
    return sorted(
        f"{folder}.{file.name.removesuffix('.sql')}"
        for folder in folders
        for file in (files("metrospan.sql") / folder).iterdir()
    )


def inputs_of(name: str) -> list[str]:
    return sorted(set(_TABLE_READ.findall(sql_text(name))))


def describe(name: str) -> str:
    """The catalogue's description, or else the file's opening comment."""
    return tables()[name].description if name in tables() else sql_text(name).splitlines()[0].removeprefix("-- ")


def clear_staging(workspace: Workspace) -> None:
    """Staging tables are scratch: none outlives a run, and none can trouble the next."""
    for leftover in workspace.store.glob(f"{workspace.staging_database.name}*"):
        leftover.unlink()


def build_table(workspace: Workspace, name: str, settings: Settings, as_of: date) -> int:
    """Replace the table with the result of its SELECT, and return the number of rows."""
    select = sql_text(name)
    parameters = {key: value for key, value in _parameters(settings, as_of).items() if f"${key}" in select}
    with _with_helpers(workspace, settings) as connection, transaction(connection):
        if name in tables():
            connection.execute(tables()[name].definition())
            statement = f"insert into {name} by name\n{select}"
        else:
            statement = f"create or replace table {name} as\n{select}"
        return int(connection.execute(statement, parameters).fetchall()[0][0])


def offending_rows(workspace: Workspace, check: str) -> pl.DataFrame:
    with writing(workspace) as connection:
        offenders: pl.DataFrame = connection.sql(sql_text(check)).pl()
    return offenders


@contextmanager
def _with_helpers(workspace: Workspace, settings: Settings) -> Iterator[DuckDBPyConnection]:
    with writing(workspace, with_staging=True) as connection:
        connection.execute("set variable placeholders = ?", [[text.strip().lower() for text in placeholders(settings)]])
        connection.execute(sql_text("macros"))
        connection.register("group_rules", _group_rules(settings.groups).to_arrow())
        yield connection


def _parameters(settings: Settings, as_of: date) -> dict[str, object]:
    return {
        "as_of": as_of,
        "always_renews": settings.renewal == "always",
        "default_interval_days": _days(settings.interval_months),
        "default_max_days": _days(settings.max_interval_months),
        "reliability_target": settings.reliability_target,
        **settings.cleaning.model_dump(exclude={"placeholders"}),
    }


def _group_rules(rules: list[GroupRule]) -> pl.DataFrame:
    conditions = [key for key in GroupRule.model_fields if key.startswith("match_")]
    rows = [
        {
            **rule.model_dump(include={"similar_group", "instrument_class", "reliability_target"}),
            **{key: _as_regex(getattr(rule, key)) for key in conditions},
            "interval_days": _days(rule.interval_months),
            "max_days": _days(rule.max_interval_months),
            "starting": rule.starting and {**rule.starting.model_dump(), "days": _days(rule.starting.months)},
        }
        for rule in rules
    ]
    schema = {
        **dict.fromkeys((*conditions, "similar_group", "instrument_class"), pl.String()),
        **dict.fromkeys(("interval_days", "max_days"), pl.Int32()),
        "reliability_target": pl.Float64(),
        "starting": pl.Struct({"method": pl.String, "days": pl.Int32, "target": pl.Float64, "basis": pl.String}),
    }
    return pl.DataFrame(rows, schema).with_row_index("position")


def _as_regex(pattern: str | None) -> str:
    return "(?i)" + ".*".join(map(re.escape, ("*" if pattern is None else pattern.strip()).split("*")))


def _days(months: float | None) -> int | None:
    return None if months is None else months_to_days(months)
