"""The asset graph, and running it in this process."""

from importlib.resources import files

import dagster as dg
import duckdb
import yaml
from dagster._core.errors import DagsterAssetCheckFailedError

from metrospan.errors import MetrospanError
from metrospan.pipelines import cleaning, outputs, raw, results
from metrospan.pipelines.job import Job
from metrospan.reports.pdf import require_pango
from metrospan.warehouse.store import kept_open

_DOCUMENTS = [outputs.interval_reports, outputs.passports]
ASSETS = [
    raw.raw_tables,
    *cleaning.tables,
    *cleaning.checks,
    results.interval_results,
    outputs.published_database,
    *_DOCUMENTS,
]


def run_job(job: Job) -> dg.ExecuteInProcessResult:
    """Materialise every asset. Nothing is published unless all before it succeeded."""
    if job.languages:
        require_pango()
    configuration = yaml.safe_load((files("metrospan.dagster_home") / "dagster.yaml").read_text(encoding="utf-8"))
    try:
        with (
            job.workspace.claimed(),
            kept_open(job.workspace),
            dg.DagsterInstance.ephemeral(settings=configuration) as instance,
        ):
            return dg.materialize(
                [asset for asset in ASSETS if job.languages or asset not in _DOCUMENTS],
                resources={"job": dg.ResourceDefinition.hardcoded_resource(job)},
                instance=instance,
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            )
    except DagsterAssetCheckFailedError as error:
        raise MetrospanError("A check failed, so nothing was published.") from error
    except duckdb.IOException as error:
        raise MetrospanError(f"The store in {job.workspace.root} cannot be written: {error}") from error
