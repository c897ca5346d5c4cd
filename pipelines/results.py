"""The analysis: margins and drift, intervals, and life."""

from collections.abc import Iterator

import dagster as dg

from metrospan.analysis.analyses import analyse_store
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, row_count, table_specs
from metrospan.pipelines.regions import REGIONS, record_regions
from metrospan.store.models import sql_names
from metrospan.store.results import (
    RESULT_TABLES,
    RunInputs,
    require_regions,
)

TABLES = (*RESULT_TABLES, "history.runs", "history.recommendations", "meta.latest_run")


def run_inputs(job: Job) -> RunInputs:
    return RunInputs(list(job.intake.stored.values()), job.settings, job.as_of, job.regions)


# It waits for all of `core`, so that every blocking check holds it back.
@dg.multi_asset(specs=table_specs(TABLES, sql_names("core"), partitions_def=REGIONS))
def interval_results(
    context: dg.AssetExecutionContext, job: dg.ResourceParam[Job]
) -> Iterator[dg.MaterializeResult[None]]:
    require_regions(job.workspace, job.regions)
    job.progress.step("Gathering the spans")
    job.analysis = analysis = analyse_store(job.workspace, run_inputs(job), job.progress, job.executor)
    for scope, cause in analysis.failed.items():
        outcome = f"The analysis of the region {scope!r} failed" if scope else "All regions together were left out"
        job.progress.problem(f"{outcome}, and the earlier results stand. {cause}")
    work = dict.fromkeys(analysis.reused, "reused") | dict.fromkeys(analysis.analysed, "done anew")
    for table in TABLES:
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=(size := row_count(job, table)))
        by_region = {region: {"analysis": how, **size} for region, how in work.items() if region is not None}
        record_regions(context, job, asset_key(table), by_region)
