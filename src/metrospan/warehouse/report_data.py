"""The frames that a report is made from, one for each SELECT in sql/reports."""

import polars as pl

from metrospan.warehouse.models import sql_names, sql_text
from metrospan.warehouse.store import reading
from metrospan.workspace import Workspace


def regions_with_rows(workspace: Workspace) -> list[str]:
    with reading(workspace.working_database) as connection:
        rows = connection.sql("select distinct region from core.verifications order by region").fetchall()
    return [region for (region,) in rows]


def read_report_frames(workspace: Workspace, region: str | None) -> dict[str, pl.DataFrame]:
    """For one region, or for all together. Read from the store, which no analyst can have altered or locked."""
    with reading(workspace.working_database) as connection:
        return {
            name.split(".")[1]: connection.sql(sql_text(name), params={"region": region}).pl()
            for name in sql_names("reports")
        }
