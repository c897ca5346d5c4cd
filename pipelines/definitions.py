"""The asset graph, and running it in this process."""

from importlib.resources import files

import dagster as dg
import duckdb
import yaml
from dagster._core.errors import DagsterAssetCheckFailedError

from metrospan.errors import MetrospanError
from metrospan.intake.campaign import campaign_folders
from metrospan.intake.discovery import find_files
from metrospan.pipelines import cleaning, outputs, raw, results, sampling
from metrospan.pipelines.job import Job
from metrospan.reports.letterhead import load_letterhead
from metrospan.reports.pdf import require_pango
from metrospan.warehouse.raw import stored_files
from metrospan.warehouse.store import kept_open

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
    if job.languages:
        require_pango()
        load_letterhead(job.workspace.root, job.settings.report)
    configuration = yaml.safe_load((files("metrospan.dagster_home") / "dagster.yaml").read_text(encoding="utf-8"))
    try:
        with (
            job.workspace.claimed(),
            kept_open(job.workspace),
            dg.DagsterInstance.ephemeral(settings=configuration) as instance,
        ):
            return dg.materialize(
                _assets_with_work(job),
                resources={"job": dg.ResourceDefinition.hardcoded_resource(job)},
                instance=instance,
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            )
    except DagsterAssetCheckFailedError as error:
        raise MetrospanError("A check failed, so nothing was published.") from error
    except duckdb.IOException as error:
        raise MetrospanError(f"The store in {job.workspace.root} cannot be written: {error}") from error


def _assets_with_work(job: Job) -> list[dg.AssetsDefinition]:
    """A workspace may have logs, campaigns or both. With neither, the first asset of the logs says so."""
    has_campaigns = bool(campaign_folders(job.workspace.sampling))
    has_logs = not has_campaigns or find_files(job.paths, job.workspace) or stored_files(job.workspace)
    idle = [*([] if has_logs else _OF_LOGS), *([] if has_campaigns else _OF_CAMPAIGNS)]
    return [asset for asset in ASSETS if asset not in idle and (job.languages or asset not in _DOCUMENTS)]
