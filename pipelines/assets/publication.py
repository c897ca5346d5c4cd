"""The database that analysts open, and that the reports are made from."""

import dagster as dg

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.assets import results
from metrospan.pipelines.assets.steps import asset_key, running
from metrospan.pipelines.resources import WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.store.campaigns import SAMPLING_TABLES
from metrospan.store.cleaning import is_cleaned
from metrospan.store.published import publish
from metrospan.store.raw import stored_files
from metrospan.store.results import latest_run
from metrospan.workspace import Workspace


@dg.asset(deps=[asset_key(table) for table in (*results.TABLES, *SAMPLING_TABLES)], group_name="outputs")
def published_database(
    context: dg.AssetExecutionContext, workspace: WorkspaceResource, console: dg.ResourceParam[Progress]
) -> dg.MaterializeResult[None]:
    """metrospan.duckdb, replaced atomically."""
    with running(Stage.PUBLISHING, context, workspace, console) as step:
        if not _is_consistent(workspace.folder):
            raise MetrospanError(
                "The results are not those of the store's present files and core tables, so nothing was published. "
                "Materialise the core tables and the results first."
            )
        step.step("Publishing the database")
        publish(workspace.folder)
        path = workspace.folder.published_database
        return step.result(path=dg.MetadataValue.path(path), bytes=path.stat().st_size)


def _is_consistent(folder: Workspace) -> bool:
    """After a selection of assets, one stage of the store may be ahead of the next."""
    if not (files := stored_files(folder)):
        return folder.working_database.exists()
    run = latest_run(folder)
    if run is None or run.input_sha256 != list(files):
        return False
    return is_cleaned(folder, Settings.recorded(run.settings_json), run.as_of)
