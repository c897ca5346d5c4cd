"""What users receive: the published database, the PDFs and the rows to fix."""

from functools import partial
from itertools import product
from pathlib import Path

import dagster as dg
import polars as pl

from metrospan.config.settings import Language
from metrospan.files import file_hash, replacing
from metrospan.pipelines import sampling
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key
from metrospan.pipelines.regions import REGIONS, record_regions
from metrospan.pipelines.results import TABLES
from metrospan.reports.issue.ledger import Keys, digest
from metrospan.reports.issue.orders import interval_order, passport_order
from metrospan.reports.issue.paths import abandoned_folders, fix_sheet_paths
from metrospan.reports.workbooks.fix_sheet import write_fix_sheet
from metrospan.store.published import publish
from metrospan.store.report_data import Scope, read_report_frames, read_rows_to_fix, regions_with_rows


@dg.asset(deps=[asset_key(table) for table in (*TABLES, *sampling.TABLES)], group_name="outputs")
def published_database(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """metrospan.duckdb, replaced atomically."""
    job.progress.step("Publishing the database")
    publish(job.workspace)
    path = job.workspace.published_database
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path), "bytes": path.stat().st_size})


@dg.asset(deps=[published_database], group_name="outputs", partitions_def=REGIONS)
def interval_reports(context: dg.AssetExecutionContext, job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """One PDF for each region and one for all regions, in each language."""
    database, renewed = job.workspace.working_database, job.renewed_regions
    known = regions_with_rows(database)
    scopes: list[str | None] = [*renewed] if renewed is not None else [None, *known] if job.intake.stored else []
    names = {f"the report on {region!r}" if region else "the report on all regions": region for region in scopes}
    written = job.press.write_each(
        (name, partial(interval_order, database, region, known, job.languages)) for name, region in names.items()
    )
    job.reports = [path for paths in written.values() for path in paths]
    for folder in abandoned_folders(job.workspace.reports, job.as_of, known):
        job.progress.note(f"the reports in {folder} are out of date: their region has no rows any more")
    by_region = {region: {"path": str(paths[0])} for name, paths in written.items() if (region := names[name])}
    record_regions(context, job, context.asset_key, by_region)
    rendered = len(set(job.reports) & set(job.press.rendered))
    return dg.MaterializeResult(metadata={"rendered": rendered, "unchanged": len(job.reports) - rendered})


@dg.asset(deps=[published_database], group_name="outputs", partitions_def=REGIONS)
def rows_to_fix(context: dg.AssetExecutionContext, job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """For each region that has rejected or excluded rows, a workbook of them in each language."""
    known, by_region = regions_with_rows(job.workspace.working_database), read_rows_to_fix(job.workspace)
    regions = job.regions or sorted({*known, *by_region})
    for region, language in product(regions, job.sheet_languages):
        *edited, path = fix_sheet_paths(job.workspace.reports, job.as_of, region, known, language)
        for kept in edited:
            if file_hash(kept) not in job.intake.stored:
                job.progress.note(
                    f"{kept} has been written in, and is left as it is. It counts once it is in the inbox"
                )
        if region in by_region:
            job.fix_sheets.append(_fix_sheet(job, path, by_region[region], region, language))
        else:
            path.unlink(missing_ok=True)
    counts = {region: by_region[region].height if region in by_region else 0 for region in regions}
    record_regions(context, job, context.asset_key, {region: {"rows": count} for region, count in counts.items()})
    return dg.MaterializeResult(metadata={"sheets": len(job.fix_sheets)})


def _fix_sheet(job: Job, path: Path, rows: pl.DataFrame, region: str, language: Language) -> Path:
    key, place = digest({"rows": rows}, job.settings.model_dump_json()), path.relative_to(job.workspace.reports)
    if standing := job.press.ledger.standing(place, Keys(key, key)):
        return standing
    job.progress.step(f"Listing the rows to fix: {region} ({language})")
    with replacing(path) as draft:
        write_fix_sheet(draft, rows, job.as_of, job.settings, language)
    job.press.ledger.enter(place, Keys(key, key), path)
    return path


@dg.asset(deps=[published_database], group_name="outputs")
def passports(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """One PDF for each of the most urgent flagged instruments, in each language."""
    database = job.workspace.working_database
    flagged = read_report_frames(database, Scope(), ["conditions"])["conditions"].filter("is_flagged")
    if job.renewed_regions is not None:
        flagged = flagged.filter(flagged["region"].is_in(job.renewed_regions))
    chosen, regions = flagged.head(job.settings.max_passports), regions_with_rows(database)
    written = job.press.write_each(
        (f"the passport of {name!r}", partial(passport_order, database, name, regions, job.languages))
        for name in chosen["instrument_id"]
    )
    job.passports = [path for paths in written.values() for path in paths]
    if flagged.height > chosen.height:
        job.progress.note(
            f"{flagged.height:,} instruments are flagged, and max_passports is {chosen.height:,}. "
            "`metrospan passport NAME` writes that of any other"
        )
    return dg.MaterializeResult(metadata={"passports": len(job.passports)})
