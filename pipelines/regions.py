"""Regions as Dagster's partitions."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import dagster as dg

from metrospan.pipelines.job import Job

REGIONS = dg.DynamicPartitionsDefinition(name="regions")


def partition_key(region: str) -> str:
    """Dagster gives these characters meanings of its own."""
    return re.sub(r"[%,|\[\]\\\x00-\x1f]|\.(?=\.)", lambda found: f"%{ord(found[0]):02X}", region)


def region_of(key: str) -> str:
    return unquote(key)


def record_regions(
    context: dg.AssetExecutionContext, job: Job, asset: dg.AssetKey, metadata: Mapping[str, Mapping[str, Any]]
) -> None:
    """One run covers every region, since they borrow from each other. Each that it completed is marked by itself."""
    if not job.is_served or context.has_partition_key:
        return
    context.instance.add_dynamic_partitions(str(REGIONS.name), [partition_key(region) for region in metadata])
    for region, figures in metadata.items():
        context.log_event(dg.AssetMaterialization(asset, partition=partition_key(region), metadata=dict(figures)))
