"""An asset is named after the table that it builds."""

from collections.abc import Iterable

import dagster as dg

from metrospan.warehouse.models import describe


def asset_key(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def table_specs(tables: Iterable[str], inputs: Iterable[str] = ()) -> list[dg.AssetSpec]:
    deps = [asset_key(table) for table in inputs]
    return [
        dg.AssetSpec(asset_key(table), deps=deps, description=describe(table), group_name=table.split(".")[0])
        for table in tables
    ]
