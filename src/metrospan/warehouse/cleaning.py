"""Bringing `core` up to date with `raw`."""

from datetime import date

from metrospan.config.settings import Settings
from metrospan.progress import Progress
from metrospan.warehouse.models import build_table, clear_staging, in_build_order, sql_names
from metrospan.workspace import Workspace


def clean(workspace: Workspace, settings: Settings, as_of: date, progress: Progress) -> dict[str, int | None]:
    """The rows now in each table of `core`, inputs first; None for a view. The caller holds the workspace's claim."""
    clear_staging(workspace)
    counts = {}
    for table in in_build_order(*sql_names("core")):
        progress.step(f"Building {table}")
        counts[table] = build_table(workspace, table, settings, as_of)
    return {table: rows for table, rows in counts.items() if table.startswith("core.")}
