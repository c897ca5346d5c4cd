"""Files into the `raw` tables."""

import json
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.files import write_file
from metrospan.intake.campaigns.folder import campaign_folders
from metrospan.intake.discovery import find_files
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, row_count, table_specs
from metrospan.pipelines.results import run_inputs
from metrospan.store.loading import load_files
from metrospan.store.raw import RAW_TABLES
from metrospan.store.results import latest_run


@dg.multi_asset(specs=table_specs(RAW_TABLES))
def raw_tables(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None]]:
    previous = latest_run(job.workspace)
    offered = find_files(job.paths, job.workspace)
    if job.inbox_files is not None:
        offered = [file for file in offered if file.path in job.inbox_files]
    job.intake = intake = load_files(job.workspace, offered, job.settings, job.progress)
    has_campaigns = bool(campaign_folders(job.workspace.sampling))
    if intake.refused and not intake.loaded:
        # A bad file that lies in the inbox must not stop later runs that have other work to do.
        is_pointless = not intake.stored or _is_finished(job)
        is_all_refused = bool(job.paths) and not any(file.is_named for file in intake.known)
        if (is_pointless and not has_campaigns) or is_all_refused:
            job.is_over = True
            raise MetrospanError("Nothing was loaded; the workspace is as it was.")
    if not intake.stored and not has_campaigns:
        job.is_over = True
        raise MetrospanError(
            f"There is nothing to analyse. Name a log or readings, or put them in {job.workspace.inbox}; "
            f"a sampling campaign goes in a folder of its own under {job.workspace.sampling}."
        )
    _finished_mark(job).unlink(missing_ok=True)
    if previous and (changed := job.settings.changed_since(previous.settings_json)):
        job.progress.note(f"these settings differ from the previous run's: {', '.join(changed)}")
    counts = {"files_loaded": len(intake.loaded), "files_refused": len(intake.refused)}
    for table in RAW_TABLES:
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=counts | row_count(job, table))


def mark_finished(job: Job) -> None:
    """A run that was killed, or that failed in part, is worth repeating even with nothing new."""
    job.is_over = not (job.analysis.failed or job.press.failed)
    if job.is_over and job.intake.stored:
        workbooks = [path.with_suffix(".xlsx") for path in (*job.reports, *job.passports)]
        outputs = [job.workspace.published_database, *job.reports, *job.passports, *workbooks, *job.fix_sheets]
        names = [str(path.relative_to(job.workspace.root)) for path in outputs]
        write_file(_finished_mark(job), json.dumps([_asked(job), names]).encode())


def _is_finished(job: Job) -> bool:
    """Whether the last run was asked the same, and all that it wrote is still there."""
    try:
        asked, names = json.loads(_finished_mark(job).read_bytes())
    except (FileNotFoundError, ValueError):
        return False
    return asked == _asked(job) and all((job.workspace.root / name).exists() for name in names)


def _finished_mark(job: Job) -> Path:
    return job.workspace.cache / "finished"


def _asked(job: Job) -> str:
    return " ".join([run_inputs(job).run_id, *job.languages, str(job.only_changed)])
