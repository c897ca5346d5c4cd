"""Running all assets in this process, as `metrospan run` does."""

from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import dagster as dg
import yaml

from metrospan.config.settings import Settings
from metrospan.pipelines.assets import ASSETS, PDF_ASSETS
from metrospan.pipelines.outcome import RunOutcome
from metrospan.pipelines.resources import RunOptions, WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.reports.pdf.engine import require_pango
from metrospan.reports.pdf.letterhead import load_letterhead
from metrospan.store.maintenance.rebuild import rebuild
from metrospan.store.maintenance.takeover import sole_writer
from metrospan.workspace import Workspace


def run_assets(
    workspace: Workspace,
    settings: Settings,
    as_of: date,
    *,
    paths: Sequence[Path] = (),
    regions: Sequence[str] = (),
    languages: Sequence[str] = (),
    reissue: Sequence[str] = (),
    only_changed: bool = False,
    renders: bool = False,
    rebuilds: bool = False,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> RunOutcome:
    """`RunOptions` explains the options, and `renders` asks for the PDFs."""
    progress = progress or Progress()
    if renders:
        require_rendering(workspace, settings, cluster)
    if rebuilds:
        progress.stage(Stage.READING)
        with sole_writer(workspace):
            rebuild(workspace, settings, progress)
    resources = {
        "workspace": WorkspaceResource(
            path=str(workspace.root),
            settings_json=settings.model_dump_json(by_alias=True),
            cluster=cluster,
            waits_for_other_runs=False,
        ),
        "options": RunOptions(
            as_of=as_of.isoformat(),
            paths=list(map(str, paths)),
            regions=list(regions),
            languages=list(languages),
            reissue=list(reissue),
            only_changed=only_changed,
            waits_for_inbox=False,
        ),
        "console": progress,
    }
    events = _materialise([asset for asset in ASSETS if renders or asset not in PDF_ASSETS], resources)
    return RunOutcome.of(workspace, events)


def require_rendering(workspace: Workspace, settings: Settings, cluster: str | None) -> None:
    """Find what would keep every PDF from being written, before any work is done."""
    load_letterhead(workspace.root, settings.report)
    if not cluster:
        require_pango()


def instance_configuration() -> str:
    return (files("metrospan.dagster_home") / "dagster.yaml").read_text(encoding="utf-8")


def _skip_step_events(instance: dg.DagsterInstance) -> None:
    """Nobody reads this instance's log, and storing three events for each table would take half of a small run."""
    store = instance.handle_new_event

    def store_run_events(event: dg.EventLogEntry, **options: Any) -> None:
        if event.dagster_event and event.dagster_event.is_job_event:
            store(event, **options)

    instance.handle_new_event = store_run_events  # type: ignore[method-assign]


def _materialise(assets: Sequence[dg.AssetsDefinition], resources: dict[str, object]) -> list[dg.AssetMaterialization]:
    """On an instance that lives in memory. An error is raised as it arose, without Dagster's wrapping."""
    try:
        with dg.DagsterInstance.ephemeral(settings=yaml.safe_load(instance_configuration())) as instance:
            _skip_step_events(instance)
            silent = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
            result = dg.materialize(assets, resources=resources, instance=instance, run_config=silent)
    except (dg.Failure, dg.DagsterError) as error:
        if (cause := error.__cause__) is None:
            raise
        raise cause from cause.__cause__
    return [event.materialization for event in result.get_asset_materialization_events()]
