"""The asset graph, and running it in this process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib.resources import files

import dagster as dg
import yaml
from dagster._core.errors import DagsterAssetCheckFailedError

from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import campaign_folders
from metrospan.intake.discovery import find_files
from metrospan.pipelines import cleaning, outputs, raw, results, sampling
from metrospan.pipelines.cluster import cluster_executor
from metrospan.pipelines.job import Job
from metrospan.reports.pdf.engine import require_pango
from metrospan.reports.pdf.letterhead import load_letterhead
from metrospan.store.connection import kept_open
from metrospan.store.maintenance.rebuild import rebuild
from metrospan.store.maintenance.takeover import make_ready, sole_writer
from metrospan.store.maintenance.withdrawal import clear_if_empty
from metrospan.store.raw import stored_files

_OF_LOGS = [
    raw.raw_tables,
    cleaning.cleaned_tables,
    results.interval_results,
    outputs.interval_reports,
    outputs.passports,
    outputs.rows_to_fix,
]
_OF_CAMPAIGNS = [sampling.sampling_sheets, sampling.sampling_reports]
_DOCUMENTS = [outputs.interval_reports, outputs.passports, sampling.sampling_reports]
ASSETS = [*_OF_LOGS, sampling.sampling_results, outputs.published_database, *_OF_CAMPAIGNS]


def run_job(job: Job) -> dg.ExecuteInProcessResult:
    """Materialise every asset. Nothing is published unless all before it succeeded."""
    with under_way(job):
        outcome = materialise(job, _assets_with_work(job))
        raw.mark_finished(job)
    return outcome


@contextmanager
def under_way(job: Job) -> Iterator[None]:
    """Within it the job has its workspace to itself, and its cluster if it names one."""
    if job.languages:
        load_letterhead(job.workspace.root, job.settings.report)
        if not job.cluster:
            require_pango()
    with (
        cluster_executor(job.cluster) if job.cluster else nullcontext() as job.executor,
        sole_writer(job.workspace, waits=job.is_served),
    ):
        if job.rebuilds:
            rebuild(job.workspace, job.settings, job.progress)
        make_ready(job.workspace)
        clear_if_empty(job.workspace)
        with kept_open(job.workspace):
            yield


def materialise(job: Job, assets: Sequence[dg.AssetsDefinition]) -> dg.ExecuteInProcessResult:
    """In this process, on an instance that lives in memory."""
    try:
        with dg.DagsterInstance.ephemeral(settings=yaml.safe_load(instance_configuration())) as instance:
            return dg.materialize(
                assets,
                resources={"job": dg.ResourceDefinition.hardcoded_resource(job)},
                instance=instance,
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            )
    except DagsterAssetCheckFailedError as error:
        raise MetrospanError("A check failed, so nothing was published.") from error


def instance_configuration() -> str:
    return (files("metrospan.dagster_home") / "dagster.yaml").read_text(encoding="utf-8")


def _assets_with_work(job: Job) -> list[dg.AssetsDefinition]:
    """A workspace may have logs, campaigns or both. With neither, the first asset of the logs says so."""
    has_campaigns = bool(campaign_folders(job.workspace.sampling))
    has_logs = not has_campaigns or find_files(job.paths, job.workspace) or stored_files(job.workspace)
    idle = [*([] if has_logs else _OF_LOGS), *([] if has_campaigns else _OF_CAMPAIGNS)]
    return [asset for asset in ASSETS if asset not in idle and (job.languages or asset not in _DOCUMENTS)]
