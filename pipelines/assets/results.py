"""The analysis: margins and drift, intervals, and life."""

from collections.abc import Iterator
from dataclasses import asdict

import dagster as dg

from metrospan.analysis.analyses import Analysis, analyse_store
from metrospan.errors import MetrospanError
from metrospan.pipelines.assets import core
from metrospan.pipelines.assets.partitions import chosen_regions
from metrospan.pipelines.assets.steps import Step, running, table_specs
from metrospan.pipelines.resources import RunOptions, WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.store.cleaning import cleaned_as_of, is_cleaned
from metrospan.store.raw import stored_files
from metrospan.store.results import RESULT_TABLES, RunInputs, require_regions

TABLES = (*RESULT_TABLES, "history.runs", "history.recommendations", "meta.latest_run")


# It waits for all of `core`, so that every blocking check holds it back. It has no partitions, because regions
# borrow from each other and all results are replaced in one transaction.
@dg.multi_asset(specs=table_specs(TABLES, core.TABLES), can_subset=True)
def interval_results(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> Iterator[dg.MaterializeResult[None]]:
    with running(Stage.ANALYSING, context, workspace, console) as step:
        analysis = asdict(_analyse(step, options))
        # A scope may be None, which JSON does not take as a key.
        yield from step.table_results(
            TABLES, analysis=analysis | {"failed": list(map(list, analysis["failed"].items()))}
        )


def _analyse(step: Step, options: RunOptions) -> Analysis:
    folder, settings = step.workspace.folder, step.workspace.settings
    if not (files := stored_files(folder)):
        return Analysis({}, [], [], {})
    as_of, regions = options.day or cleaned_as_of(folder), chosen_regions(step.context, options)
    if as_of is None or not is_cleaned(folder, settings, as_of):
        raise MetrospanError(
            "The core tables were not cleaned from the present files, settings and date. Materialise all of them first."
        )
    require_regions(folder, regions)
    step.step("Gathering the spans")
    run = RunInputs(list(files.values()), settings, as_of, regions)
    analysis = analyse_store(folder, run, step, step.workspace.executor)
    for scope, cause in analysis.failed.items():
        outcome = f"The analysis of the region {scope!r} failed" if scope else "All regions together were left out"
        step.problem(f"{outcome}, and the earlier results stand. {cause}")
    return analysis
