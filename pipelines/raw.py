"""Files into the `raw` tables."""

from collections.abc import Iterator

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.intake.campaign import campaign_folders
from metrospan.intake.discovery import find_files
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, table_specs
from metrospan.pipelines.results import run_inputs
from metrospan.warehouse.loading import load_files
from metrospan.warehouse.raw import RAW_TABLES
from metrospan.warehouse.results import latest_run


@dg.multi_asset(specs=table_specs(RAW_TABLES))
def raw_tables(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None]]:
    previous = latest_run(job.workspace)
    offered = find_files(job.paths, job.workspace)
    job.intake = intake = load_files(job.workspace, offered, job.settings, job.progress)
    has_campaigns = bool(campaign_folders(job.workspace.sampling))
    if intake.refused and not intake.loaded:
        # A bad file that lies in the inbox must not stop later runs that have other work to do.
        is_pointless = not intake.stored or (previous is not None and previous.run_id == run_inputs(job).run_id)
        is_all_refused = bool(job.paths) and not any(file.is_named for file in intake.known)
        if (is_pointless and not has_campaigns) or is_all_refused:
            raise MetrospanError("Nothing was loaded; the workspace is as it was.")
    if not intake.stored and not has_campaigns:
        raise MetrospanError(
            f"There is nothing to analyse. Name a log or readings, or put them in {job.workspace.inbox}; "
            f"a sampling campaign goes in a folder of its own under {job.workspace.sampling}."
        )
    if previous and (changed := job.settings.changed_since(previous.settings_json)):
        job.progress.note(f"these settings differ from the previous run's: {', '.join(changed)}")
    counts = {"files_loaded": len(intake.loaded), "files_refused": len(intake.refused)}
    for table in RAW_TABLES:
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=counts)
