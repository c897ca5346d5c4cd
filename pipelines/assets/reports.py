"""What is written from the published database for logs and readings: the PDFs, and the rows to fix."""

from datetime import date
from functools import partial
from itertools import product
from pathlib import Path

import dagster as dg
import polars as pl

from metrospan.config.settings import Language, Settings
from metrospan.files import file_hash, replacing
from metrospan.pipelines.assets.partitions import REGIONS, chosen_regions, record_regions
from metrospan.pipelines.assets.publication import published_database
from metrospan.pipelines.assets.steps import Step, running
from metrospan.pipelines.resources import RunOptions, WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.reports.issue.ledger import Keys, Ledger, digest
from metrospan.reports.issue.orders import interval_order, passport_order
from metrospan.reports.issue.paths import abandoned_folders, fix_sheet_paths
from metrospan.reports.issue.renderer import Renderer
from metrospan.reports.workbooks.fix_sheet import write_fix_sheet
from metrospan.store import published
from metrospan.store.report_data import Scope, read_report_frames, read_rows_to_fix, regions_with_rows
from metrospan.store.results import PastRun, latest_run_in


def renderer_for(step: Step, options: RunOptions) -> Renderer:
    return Renderer(Ledger(step.workspace.folder, options.only_changed), step, step.workspace.executor)


@dg.asset(deps=[published_database], group_name="outputs", partitions_def=REGIONS)
def interval_reports(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> dg.MaterializeResult[None]:
    """One PDF for each region and one for all regions, in each language."""
    with running(Stage.RENDERING, context, workspace, console) as step:
        database, renderer = published.readable(workspace.folder), renderer_for(step, options)
        if (run := latest_run_in(database)) is None:
            return step.result()
        known, languages = regions_with_rows(database), options.chosen_languages(workspace.settings)
        scopes = _scopes(chosen_regions(context, options), run, known, is_partition=context.has_partition_key)
        names = {f"the report on {region!r}" if region else "the report on all regions": region for region in scopes}
        written = renderer.write_each(
            (name, partial(interval_order, database, region, known, languages)) for name, region in names.items()
        )
        for folder in abandoned_folders(workspace.folder.reports, run.as_of, known):
            step.note(f"the reports in {folder} are out of date: their region has no rows any more")
        record_regions(
            context, {region: {"path": str(paths[0])} for name, paths in written.items() if (region := names[name])}
        )
        return step.documents(renderer, reports=[str(path) for paths in written.values() for path in paths])


def _scopes(chosen: list[str], run: PastRun, known: list[str], *, is_partition: bool) -> list[str | None]:
    """None is all regions together. A region whose analysis failed is not among the run's, and gets no new report."""
    if chosen:
        return [region for region in chosen if is_partition or region in (run.regions or known)]
    return [*run.regions] or [None, *known]


@dg.asset(deps=[published_database], group_name="outputs")
def passports(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> dg.MaterializeResult[None]:
    """One PDF for each of the most urgent flagged instruments, in each language."""
    with running(Stage.RENDERING, context, workspace, console) as step:
        database, renderer = published.readable(workspace.folder), renderer_for(step, options)
        if (run := latest_run_in(database)) is None:
            return step.result()
        flagged = read_report_frames(database, Scope(), ["conditions"])["conditions"].filter("is_flagged")
        if run.regions:
            flagged = flagged.filter(flagged["region"].is_in(run.regions))
        chosen, regions = flagged.head(workspace.settings.max_passports), regions_with_rows(database)
        languages = options.chosen_languages(workspace.settings)
        written = renderer.write_each(
            (f"the passport of {name!r}", partial(passport_order, database, name, regions, languages))
            for name in chosen["instrument_id"]
        )
        if flagged.height > chosen.height:
            step.note(
                f"{flagged.height:,} instruments are flagged, and max_passports is {chosen.height:,}. "
                "`metrospan passport NAME` writes that of any other"
            )
        return step.documents(renderer, passports=[str(path) for paths in written.values() for path in paths])


@dg.asset(deps=[published_database], group_name="outputs", partitions_def=REGIONS)
def rows_to_fix(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> dg.MaterializeResult[None]:
    """For each region that has rejected or excluded rows, a workbook of them in each language."""
    with running(Stage.RENDERING, context, workspace, console) as step:
        database, sheets = published.readable(workspace.folder), []
        if (run := latest_run_in(database)) is None:
            return step.result()
        known, by_region = regions_with_rows(database), read_rows_to_fix(database)
        regions, settings = (
            chosen_regions(context, options) or sorted({*known, *by_region}),
            Settings.recorded(run.settings_json),
        )
        for region, language in product(regions, options.chosen_languages(workspace.settings)):
            *edited, path = fix_sheet_paths(workspace.folder.reports, run.as_of, region, known, language)
            for kept in (kept for kept in edited if file_hash(kept) not in run.input_sha256):
                step.note(f"{kept} has been written in, and is left as it is. It counts once it is in the inbox")
            if region in by_region:
                sheets.append(str(_fix_sheet(step, options, path, by_region[region], run.as_of, settings, language)))
            else:
                path.unlink(missing_ok=True)
        record_regions(context, {region: {"rows": len(by_region.get(region, ()))} for region in regions})
        return step.result(fix_sheets=sheets)


def _fix_sheet(
    step: Step, options: RunOptions, path: Path, rows: pl.DataFrame, as_of: date, settings: Settings, language: Language
) -> Path:
    ledger = Ledger(step.workspace.folder, options.only_changed)
    key, place = digest({"rows": rows}, settings.model_dump_json()), path.relative_to(step.workspace.folder.reports)
    if standing := ledger.standing(place, Keys(key, key)):
        return standing
    step.step(f"Listing the rows to fix: {path.parent.name} ({language})")
    with replacing(path) as draft:
        write_fix_sheet(draft, rows, as_of, settings, language)
    ledger.enter(place, Keys(key, key), path)
    return path
