"""Bringing `core` up to date with `raw`."""

from collections.abc import Collection
from datetime import date

from metrospan.config.settings import Settings
from metrospan.progress import Progress
from metrospan.store.catalog import sql_names, sql_text, tables
from metrospan.store.cleaning_state import (
    CACHED_TABLES,
    cleaned_inputs,
    forget_cleaning,
    present_inputs,
    remember_cleaning,
    restore_cached_tables,
    write_marker,
)
from metrospan.store.connection import reading, writing
from metrospan.store.incremental import update_core
from metrospan.store.models import Builder, building, in_build_order, inputs_of
from metrospan.workspace import Workspace

_READINGS_TABLES = ("core.reading_values", "core.reading_sets", "core.reading_visits")
# The columns that are read where there are no readings.
_NO_SETUPS = "select '' as instrument_id, 0::bigint as setup_id, '' as point, '' as stage where false"


def clean(
    workspace: Workspace, settings: Settings, as_of: date, progress: Progress, only: Collection[str] | None = None
) -> dict[str, int | None]:
    """Bring `core` up to date, and return each table's number of rows, inputs first. A view has None.

    Nothing is done if `core` is up to date, and the cleaning is incremental if only files were added or the as-of
    date moved. The rows are the same as after a full cleaning, but not their order.

    If `only` names some of the tables, such as "core.spans", just those are built and counted. They read the other
    tables of `core` as they are stored, up to date or not.

    The caller holds the workspace's lock.
    """
    core = [table for table in in_build_order(*sql_names("core")) if table.startswith("core.")]
    if unknown := sorted(set(only or ()) - set(core)):
        raise ValueError(f"These are not tables of core: {', '.join(unknown)}")
    wanted = [table for table in core if only is None or table in only]
    if not wanted:
        return {}
    with building(workspace, settings, as_of) as builder:
        connection = builder.connection
        earlier, inputs = cleaned_inputs(connection, workspace), present_inputs(connection, settings, as_of)
        if wanted != core:
            forget_cleaning(connection)
            _build_in_full(builder, tables_to_build(builder, *wanted, given=set(core) - set(wanted)), progress)
            # If `core` was up to date, the tables got the same rows again. Otherwise it is now a mixture.
            if inputs == earlier:
                write_marker(connection, workspace)
        elif inputs != earlier:
            forget_cleaning(connection)
            order = tables_to_build(builder, *core)
            if earlier and inputs.extends(earlier):
                restore_cached_tables(connection, workspace)
                is_updated = update_core(builder, order, earlier, progress)
            else:
                is_updated = False
            if not is_updated:
                _build_in_full(builder, order, progress)
            remember_cleaning(connection, workspace, inputs)
            for (name,) in builder.run(sql_text("settings.unknown_columns")).fetchall():
                progress.note(
                    f"the settings name the column '{name}', but no instrument has a value in it as an own column"
                )
        return {table: None if tables()[table].is_view else builder.count(table) for table in wanted}


def is_cleaned(workspace: Workspace, settings: Settings, as_of: date) -> bool:
    """Whether `core` is known to be the cleaning of the present `raw`, under these settings and this date.

    It is True exactly when `clean` would have nothing to do. It writes nothing, and creates no store.
    """
    if not workspace.working_database.exists():
        return False
    with reading(workspace.working_database) as connection:
        return cleaned_inputs(connection, workspace) == present_inputs(connection, settings, as_of)


def cleaned_as_of(workspace: Workspace) -> date | None:
    """The as-of date of the last complete cleaning, or None if `core` may have changed since."""
    if not workspace.working_database.exists():
        return None
    with reading(workspace.working_database) as connection:
        inputs = cleaned_inputs(connection, workspace)
    return None if inputs is None else date.fromisoformat(inputs.as_of)


def distrust_core(workspace: Workspace) -> None:
    """Make the next cleaning a full one."""
    with writing(workspace) as connection:
        forget_cleaning(connection)


def tables_to_build(builder: Builder, *wanted: str, given: Collection[str] = ()) -> list[str]:
    """As `in_build_order`, but without the tables of readings if these are empty and would stay so.

    Their SQL takes long even on no rows. So does that of the setups, which are then made here as an empty table.
    """
    if any(builder.count(table) for table in ("raw.reading_visits", *_READINGS_TABLES)):
        return in_build_order(*wanted, given=given)
    builder.replace_table("staging.scaled_setups", _NO_SETUPS)
    return in_build_order(*wanted, given=(*given, *_READINGS_TABLES, "staging.scaled_setups"))


def _build_in_full(builder: Builder, order: list[str], progress: Progress) -> None:
    """A staging table is dropped after its last reader, to save memory."""
    last_readers = {source: table for table in order for source in inputs_of(table)}
    for table in order:
        progress.step(f"Building {table}")
        builder.build(table)
        for source in inputs_of(table):
            if source.startswith("staging.") and last_readers[source] == table and source not in CACHED_TABLES:
                builder.run(f"drop table {source}")
