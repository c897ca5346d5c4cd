"""The analysis: margins and drift, intervals, and life."""

from collections.abc import Iterator

import dagster as dg

from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, table_specs
from metrospan.warehouse.analysing import analyse_store
from metrospan.warehouse.models import sql_names
from metrospan.warehouse.results import (
    RESULT_TABLES,
    RunInputs,
    require_regions,
)

TABLES = (*RESULT_TABLES, "history.runs", "history.recommendations", "meta.latest_run")


def run_inputs(job: Job) -> RunInputs:
    return RunInputs(list(job.intake.stored.values()), job.settings, job.as_of, job.regions)


# It waits for all of `core`, so that every blocking check holds it back.
@dg.multi_asset(specs=table_specs(TABLES, sql_names("core")))
def interval_results(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None]]:
    require_regions(job.workspace, job.regions)
    analysis = analyse_store(job.workspace, run_inputs(job), job.progress)
    counts = {table: {"dagster/row_count": count} for table, count in analysis.row_counts.items()}
    for table in TABLES:
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=counts.get(table))
