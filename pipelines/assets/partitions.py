"""Regions as Dagster's partitions."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.pipelines.resources import RunOptions
from metrospan.store.report_data import regions_with_rows
from metrospan.workspace import Workspace

REGIONS = dg.DynamicPartitionsDefinition(name="regions")


def partition_key(region: str) -> str:
    """Dagster gives these characters meanings of its own."""
    return re.sub(r"[%,|\[\]\\\x00-\x1f]|\.(?=\.)", lambda found: f"%{ord(found[0]):02X}", region)


def region_of(key: str) -> str:
    return unquote(key)


def add_published_regions(instance: dg.DagsterInstance, workspace: Workspace) -> None:
    """Give each region its partition, also where the command line made the runs. A run names an unreadable database."""
    with suppress(OSError, MetrospanError):
        database = workspace.published_database
        instance.add_dynamic_partitions(str(REGIONS.name), _published_keys(database, database.stat().st_mtime_ns))


@lru_cache(1)
def _published_keys(database: Path, _changed_at: int) -> list[str]:
    return [partition_key(region) for region in regions_with_rows(database)]


def chosen_regions(context: dg.AssetExecutionContext, options: RunOptions) -> list[str]:
    """Those that the run is limited to. An empty list means all of them."""
    return [region_of(context.partition_key)] if context.has_partition_key else list(dict.fromkeys(options.regions))


def record_regions(context: dg.AssetExecutionContext, metadata: Mapping[str, Mapping[str, Any]]) -> None:
    """A run without a partition covers every region, and marks the partition of each that it has completed."""
    if context.has_partition_key:
        return
    context.instance.add_dynamic_partitions(str(REGIONS.name), [partition_key(region) for region in metadata])
    for region, figures in metadata.items():
        context.log_event(dg.AssetMaterialization(context.asset_key, partition=partition_key(region), metadata=figures))
