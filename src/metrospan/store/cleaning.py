"""Bringing `core` up to date with `raw`."""

from datetime import date

from metrospan.config.settings import Settings
from metrospan.progress import Progress
from metrospan.store.catalog import tables
from metrospan.store.cleaning_state import (
    KEPT_TABLES,
    cleaned_inputs,
    forget_cleaning,
    present_inputs,
    remember_cleaning,
    restore_kept_tables,
)
from metrospan.store.connection import writing
from metrospan.store.incremental import update_core
from metrospan.store.models import Builder, building, in_build_order, inputs_of, sql_names
from metrospan.workspace import Workspace

_OF_READINGS = ("core.reading_values", "core.reading_sets", "core.reading_visits")


def clean(
    workspace: Workspace, settings: Settings, as_of: date, progress: Progress, only: object = None
) -> dict[str, int | None]:
    """The rows now in each table of `core`, inputs first; None for a view. The caller holds the workspace's claim.

    However much was rebuilt, the tables have the same rows, but not in the same order.
    """
    core = [table for table in in_build_order(*sql_names("core")) if table.startswith("core.")]
    with building(workspace, settings, as_of) as builder:
        connection = builder.connection
        earlier, inputs = cleaned_inputs(connection, workspace), present_inputs(connection, settings, as_of)
        if inputs != earlier:
            forget_cleaning(connection)
            order = tables_to_build(builder, *core)
            if earlier and inputs.extends(earlier):
                restore_kept_tables(connection, workspace)
                is_updated = update_core(builder, order, earlier, progress)
            else:
                is_updated = False
            if not is_updated:
                _rebuild(builder, order, progress)
            remember_cleaning(connection, workspace, inputs)
        return {table: None if tables()[table].is_view else builder.count(table) for table in core}


def cleaned_as_of(workspace: Workspace) -> date | None:
    """The date that `core` was cleaned as of, if it is whole."""
    with writing(workspace) as connection:
        inputs = cleaned_inputs(connection, workspace)
    return inputs and date.fromisoformat(inputs.as_of)


def is_cleaned(workspace: Workspace, settings: Settings, as_of: date) -> bool:
    with writing(workspace) as connection:
        return cleaned_inputs(connection, workspace) == present_inputs(connection, settings, as_of)


def distrust_core(workspace: Workspace) -> None:
    """Have the next run rebuild all of it."""
    with writing(workspace) as connection:
        forget_cleaning(connection)


def tables_to_build(builder: Builder, *wanted: str) -> list[str]:
    """In order. Where there are no readings and were none, their SQL would take long to find nothing."""
    has_readings = any(builder.count(table) for table in ("raw.reading_visits", *_OF_READINGS))
    return in_build_order(*wanted, given=() if has_readings else _OF_READINGS)


def _rebuild(builder: Builder, order: list[str], progress: Progress) -> None:
    last_readers = {source: table for table in order for source in inputs_of(table)}
    for table in order:
        progress.step(f"Building {table}")
        builder.build(table)
        for source in inputs_of(table):
            if source.startswith("staging.") and last_readers[source] == table and source not in KEPT_TABLES:
                builder.run(f"drop table {source}")
