"""Sampling campaigns: their results, the inspectors' sheets and the reports."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import dagster as dg

from metrospan.analysis.analyses import campaign_results
from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import campaign_folders, campaign_name, read_campaign, read_keys
from metrospan.pipelines.assets.partitions import chosen_regions
from metrospan.pipelines.assets.publication import published_database
from metrospan.pipelines.assets.reports import renderer_for
from metrospan.pipelines.assets.steps import Step, running, table_specs
from metrospan.pipelines.resources import RunOptions, WorkspaceResource, today
from metrospan.progress import Progress, Stage
from metrospan.reports.issue.paths import campaign_path
from metrospan.reports.issue.renderer import Order
from metrospan.reports.issue.stored_evidence import campaign_evidence
from metrospan.reports.sampling.content import inspected_rounds
from metrospan.reports.sampling.inspector_sheet import SHEET_FRAMES, write_sheet
from metrospan.store import published
from metrospan.store.campaigns import (
    SAMPLING_TABLES,
    analysed_campaigns,
    forget_other_campaigns,
    issued_plans,
    read_campaign_frames,
    store_campaign,
    vanished_tests,
)
from metrospan.store.raw import stored_files
from metrospan.transforms.sampling.design import CampaignError
from metrospan.workspace import Workspace


# A plan is issued only by a run that can publish it, so this waits for the other results.
@dg.multi_asset(specs=table_specs(SAMPLING_TABLES, ["history.runs"]), can_subset=True)
def sampling_results(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> Iterator[dg.MaterializeResult[None]]:
    with running(Stage.ANALYSING, context, workspace, console) as step:
        analysed: list[str] = []
        for folder in campaign_folders(workspace.folder.sampling):
            try:
                analysed += _analyse(step, options, folder)
            except (MetrospanError, CampaignError) as error:
                place = f"{folder}: " if isinstance(error, CampaignError) else ""
                step.problem(f"Refused the campaign '{folder.name}'. {place}{error}".rstrip(".?") + ".")
        if not analysed and not stored_files(workspace.folder):
            raise MetrospanError("Nothing was analysed, so nothing was published.")
        forget_other_campaigns(workspace.folder, _names(workspace.folder))
        yield from step.table_results(SAMPLING_TABLES, campaigns=analysed)


def _analyse(step: Step, options: RunOptions, folder: Path) -> list[str]:
    """The campaign's name, unless it is of another region."""
    workspace, settings, keys = step.workspace.folder, step.workspace.settings, read_keys(folder)
    if (regions := chosen_regions(step.context, options)) and keys.region not in regions:
        step.note(f"the campaign '{folder.name}' is skipped: its `region` is not one of this run's")
        return []
    step.step(f"Analysing the campaign {folder.name}")
    campaign, as_of = read_campaign(folder, keys, settings), options.day or today(settings)
    for note in campaign.file_notes:
        step.note(f"{folder}: {note}")
    issued, is_reissued = issued_plans(workspace, campaign.name), campaign.name in options.reissue
    results, new_plans = campaign_results(campaign, as_of, issued, is_reissued=is_reissued)
    if (gone := vanished_tests(workspace, campaign)).height:
        test = gone.row(0, named=True)
        step.note(
            f"{folder}: {gone.height:,} tests that the last run read are gone, such as unit '{test['unit']}' in round "
            f"{test['round']}, from {test['file']}. That file as it was is {workspace.originals / test['sha256']}"
        )
    store_campaign(workspace, campaign, results, new_plans, as_of)
    return [campaign.name]


@dg.asset(deps=[published_database], group_name="outputs")
def sampling_sheets(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> dg.MaterializeResult[None]:
    """For each campaign, a workbook of the tests that its open round needs, in each language."""
    with running(Stage.RENDERING, context, workspace, console) as step:
        database, sheets = published.readable(workspace.folder), {}
        for name, as_of in analysed_campaigns(database, chosen_regions(context, options), options.day).items():
            frames = read_campaign_frames(database, name, SHEET_FRAMES)
            folder = workspace.folder.reports / campaign_path(as_of, name, _names(workspace.folder))
            languages = options.chosen_languages(workspace.settings)
            sheets[name] = [str(write_sheet(folder, name, frames, language, step)) for language in languages]
        return step.result(sheets=sheets)


@dg.asset(deps=[published_database], group_name="outputs")
def sampling_reports(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> dg.MaterializeResult[None]:
    """For each campaign, the report of its latest round, or its first plan, in each language."""
    with running(Stage.RENDERING, context, workspace, console) as step:
        database, renderer = published.readable(workspace.folder), renderer_for(step, options)
        dates = analysed_campaigns(database, chosen_regions(context, options), options.day)
        names = {f"the report on the campaign {name!r}": name for name in dates}
        order = partial(_order, workspace, database, options.chosen_languages(workspace.settings))
        written = renderer.write_each((report, partial(order, name, dates[name])) for report, name in names.items())
        reports = {names[report]: list(map(str, paths)) for report, paths in written.items() if paths}
        return step.documents(renderer, campaign_reports=reports)


def _order(
    workspace: WorkspaceResource, database: Path, languages: Sequence[Language], name: str, as_of: date
) -> Order:
    evidence = campaign_evidence(database, workspace.folder.originals, name, workspace.settings)
    inspected = inspected_rounds(evidence.results["rounds"])["round"]
    stem = f"round-{inspected[-1]}" if len(inspected) else "first-plan"
    folder = campaign_path(as_of, name, _names(workspace.folder))
    languages = languages if evidence.results["plans"].height else ()
    return Order(evidence, {language: folder / f"{stem}.{language}.pdf" for language in languages})


def _names(workspace: Workspace) -> list[str]:
    return [campaign_name(folder) for folder in campaign_folders(workspace.sampling)]
