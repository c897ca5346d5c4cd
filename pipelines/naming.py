"""An asset is named after the table that it builds, and shows its description and size."""

from collections.abc import Iterable
from typing import Any

import dagster as dg

from metrospan.pipelines.job import Job
from metrospan.store.connection import count_rows
from metrospan.store.models import describe


def asset_key(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def row_count(job: Job, table: str) -> dict[str, int]:
    """Metadata that Dagster's UI shows as the table's size."""
    return {"dagster/row_count": count_rows(job.workspace, table)} if job.is_served else {}


def table_specs(tables: Iterable[str], inputs: Iterable[str] = (), **options: Any) -> list[dg.AssetSpec]:
    deps = [asset_key(table) for table in inputs]
    return [
        dg.AssetSpec(
            asset_key(table), deps=deps, description=describe(table), group_name=table.split(".")[0], **options
        )
        for table in tables
    ]
