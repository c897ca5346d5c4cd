"""Sampling campaigns: their results, the inspectors' sheets and the reports."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dagster as dg

from metrospan.analysis.analyses import campaign_results
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import campaign_folders, campaign_name, read_campaign, read_keys
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, row_count, table_specs
from metrospan.reports.issue.paths import campaign_path
from metrospan.reports.issue.renderer import Order
from metrospan.reports.issue.stored_evidence import campaign_evidence
from metrospan.reports.sampling.content import inspected_rounds
from metrospan.reports.sampling.inspector_sheet import SHEET_FRAMES, write_sheet
from metrospan.store.campaigns import (
    SAMPLING_HISTORY,
    SAMPLING_RESULTS,
    forget_other_campaigns,
    issued_plans,
    read_campaign_frames,
    store_campaign,
    vanished_tests,
)
from metrospan.transforms.sampling.design import CampaignError

TABLES = (*SAMPLING_RESULTS, *SAMPLING_HISTORY)


# A plan is issued only by a run that can publish it, so this waits for the other results where there are any.
@dg.multi_asset(specs=table_specs(TABLES, ["history.runs"]))
def sampling_results(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None]]:
    for folder in campaign_folders(job.workspace.sampling):
        try:
            _analyse(job, folder)
        except (MetrospanError, CampaignError) as error:
            place = f"{folder}: " if isinstance(error, CampaignError) else ""
            job.refused_campaigns.append(folder.name)
            job.progress.problem(f"Refused the campaign '{folder.name}'. {place}{error}".rstrip(".?") + ".")
    if not job.campaigns and not job.intake.stored:
        raise MetrospanError("Nothing was analysed, so nothing was published.")
    forget_other_campaigns(job.workspace, _names(job))
    for table in TABLES:
        metadata = {"campaigns": len(job.campaigns)} | row_count(job, table)
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=metadata)


def _analyse(job: Job, folder: Path) -> None:
    keys = read_keys(folder)
    if job.regions and keys.region not in job.regions:
        job.progress.note(f"the campaign '{folder.name}' is skipped: its `region` is not one of this run's")
        return
    job.progress.step(f"Analysing the campaign {folder.name}")
    campaign = read_campaign(folder, keys, job.settings)
    issued, is_reissued = issued_plans(job.workspace, campaign.name), campaign.name in job.reissued
    results, new_plans = campaign_results(campaign, job.as_of, issued, is_reissued=is_reissued)
    if (gone := vanished_tests(job.workspace, campaign)).height:
        test = gone.row(0, named=True)
        job.progress.note(
            f"{folder}: {gone.height:,} tests that the last run read are gone, such as unit '{test['unit']}' in round "
            f"{test['round']}, from {test['file']}. That file as it was is {job.workspace.originals / test['sha256']}"
        )
    store_campaign(job.workspace, campaign, results, new_plans, job.as_of)
    job.campaigns.append(campaign.name)


def _names(job: Job) -> list[str]:
    return [campaign_name(folder) for folder in campaign_folders(job.workspace.sampling)]


@dg.asset(deps=["published_database"], group_name="outputs")
def sampling_sheets(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """For each campaign, a workbook of the tests that its open round needs, in each language."""
    for name in job.campaigns:
        frames = read_campaign_frames(job.workspace.working_database, name, SHEET_FRAMES)
        folder = job.workspace.reports / campaign_path(job.as_of, name, _names(job))
        for language in job.sheet_languages or job.languages or [job.settings.language]:
            job.sheets.setdefault(name, []).append(write_sheet(folder, name, frames, language, job.progress))
    return dg.MaterializeResult(metadata={"campaigns": len(job.sheets)})


@dg.asset(deps=["published_database"], group_name="outputs")
def sampling_reports(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """For each campaign, the report of its latest round, or its first plan, in each language."""
    names = {f"the report on the campaign {name!r}": name for name in job.campaigns}
    written = job.press.write_each((report, partial(_order, job, name)) for report, name in names.items())
    job.campaign_reports = {names[report]: paths for report, paths in written.items() if paths}
    return dg.MaterializeResult(metadata={"campaigns": len(job.campaign_reports)})


def _order(job: Job, name: str) -> Order:
    evidence = campaign_evidence(job.workspace.working_database, job.workspace.originals, name, job.settings)
    inspected = inspected_rounds(evidence.results["rounds"])["round"]
    stem = f"round-{inspected[-1]}" if len(inspected) else "first-plan"
    folder = campaign_path(job.as_of, name, _names(job))
    languages = job.languages if evidence.results["plans"].height else ()
    return Order(evidence, {language: folder / f"{stem}.{language}.pdf" for language in languages})
