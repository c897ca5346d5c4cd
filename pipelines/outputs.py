"""What users receive: the published database, the PDFs and the rows to fix."""

import hashlib
from itertools import product

import dagster as dg

from metrospan.audit.gathering import interval_evidence, passport_evidence
from metrospan.audit.issuing import Issuer
from metrospan.files import replacing
from metrospan.pipelines import sampling
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key
from metrospan.pipelines.results import TABLES
from metrospan.reports.fix_sheet import write_fix_sheet
from metrospan.reports.paths import fix_sheet_paths, report_path
from metrospan.warehouse.published import publish
from metrospan.warehouse.report_data import (
    Scope,
    read_report_frames,
    read_rows_to_fix,
    regions_with_rows,
)


@dg.asset(deps=[asset_key(table) for table in (*TABLES, *sampling.TABLES)], group_name="outputs")
def published_database(job: dg.ResourceParam[Job]) -> None:
    """metrospan.duckdb, replaced atomically."""
    job.progress.step("Publishing the database")
    publish(job.workspace)


@dg.asset(deps=[published_database], group_name="outputs")
def interval_reports(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """One PDF for each region and one for all regions, in each language."""
    known = regions_with_rows(job.workspace.working_database)
    scopes: list[str | None] = [*job.regions] or [None, *known]
    for region in scopes if job.intake.stored else ():
        issuer = Issuer(job.workspace, interval_evidence(job.workspace.working_database, region))
        for language in job.languages:
            count = f"{len(job.reports) + 1} of {len(scopes) * len(job.languages)}"
            job.progress.step(f"Rendering report {count}: {region or 'all regions'} ({language})")
            job.reports.append(issuer.write(report_path(job.as_of, region, known, language), language))
    return dg.MaterializeResult(metadata={"reports": len(job.reports)})


@dg.asset(deps=[published_database], group_name="outputs")
def rows_to_fix(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """For each region that has rejected or excluded rows, a workbook of them in each language."""
    known, by_region = regions_with_rows(job.workspace.working_database), read_rows_to_fix(job.workspace)
    for region, language in product(job.regions or sorted({*known, *by_region}), job.sheet_languages):
        *edited, path = fix_sheet_paths(job.workspace.reports, job.as_of, region, known, language)
        for kept in edited:
            if hashlib.sha256(kept.read_bytes()).hexdigest() not in job.intake.stored:
                job.progress.note(
                    f"{kept} has been written in, and is left as it is. It counts once it is in the inbox"
                )
        if region not in by_region:
            path.unlink(missing_ok=True)
            continue
        job.progress.step(f"Listing the rows to fix: {region} ({language})")
        with replacing(path) as draft:
            write_fix_sheet(draft, by_region[region], job.as_of, job.settings, language)
        job.fix_sheets.append(path)
    return dg.MaterializeResult(metadata={"sheets": len(job.fix_sheets)})


@dg.asset(deps=[published_database], group_name="outputs")
def passports(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """One PDF for each of the most urgent flagged instruments, in each language."""
    database = job.workspace.working_database
    flagged = read_report_frames(database, Scope(), ["conditions"])["conditions"].filter("is_flagged")
    if job.regions:
        flagged = flagged.filter(flagged["region"].is_in(job.regions))
    chosen, regions = flagged.head(job.settings.max_passports), regions_with_rows(database)
    for label, instrument_id in chosen.select("label", "instrument_id").iter_rows():
        job.progress.step(f"Rendering the passport of {label}")
        issuer = Issuer(job.workspace, passport_evidence(database, instrument_id))
        job.passports += issuer.write_passports(database, regions, job.languages)
    if flagged.height > chosen.height:
        job.progress.note(
            f"{flagged.height:,} instruments are flagged, and max_passports is {chosen.height:,}. "
            "`metrospan passport NAME` writes that of any other"
        )
    return dg.MaterializeResult(metadata={"passports": len(job.passports)})
