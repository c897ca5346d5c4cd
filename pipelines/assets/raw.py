"""Files into the `raw` tables."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import dagster as dg

from metrospan.errors import NothingToDoError
from metrospan.intake.campaigns.folder import campaign_folders
from metrospan.intake.discovery import OfferedFile, find_files
from metrospan.pipelines.assets.steps import Step, running, table_specs
from metrospan.pipelines.inbox import InboxWatch, record_dealt_with
from metrospan.pipelines.resources import RunOptions, WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.store.loading import Intake, load_files
from metrospan.store.raw import RAW_TABLES, stored_files
from metrospan.store.results import latest_run


@dg.multi_asset(specs=table_specs(RAW_TABLES), can_subset=True)
def raw_tables(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> Iterator[dg.MaterializeResult[None]]:
    with running(Stage.READING, context, workspace, console) as step:
        folder, settings = workspace.folder, workspace.settings
        offered, settled = _offered(step, options)
        has_logs = offered or stored_files(folder)
        intake = load_files(folder, offered, settings, step) if has_logs else Intake({})
        if reason := _reason_to_stop(intake, options, has_campaigns=bool(campaign_folders(folder.sampling))):
            record_dealt_with(context, workspace, options, settled, intake)
            raise NothingToDoError(reason.format(inbox=folder.inbox, sampling=folder.sampling), step.problems)
        if intake.stored and (past := latest_run(folder)) and (changed := settings.changed_since(past.settings_json)):
            step.note(f"these settings differ from the previous run's: {', '.join(changed)}")
        files = {
            fate: [asdict(file) | {"path": str(file.path)} for file in getattr(intake, fate)]
            for fate in ("loaded", "known", "refused", "withdrawn")
        }
        counts = {"files_loaded": len(intake.loaded), "files_refused": len(intake.refused)}
        yield from step.table_results(RAW_TABLES, files=files, settled=settled, **counts)


def _offered(step: Step, options: RunOptions) -> tuple[list[OfferedFile], dict[str, str]]:
    """The files to read and, if the run waits for the inbox, the state of each inbox file that is complete."""
    folder, paths = step.workspace.folder, list(map(Path, options.paths))
    if not options.waits_for_inbox:
        return find_files(paths, folder), {}
    sighting = InboxWatch(folder, step.workspace.settings).look_patiently()
    for path in sighting.growing:
        step.note(f"{path} is still being written, and is left for a later run")
    offered = [file for file in find_files(paths, folder) if file.is_named or file.path in sighting.settled]
    return offered, {str(path): state for path, state in sighting.settled.items()}


def _reason_to_stop(intake: Intake, options: RunOptions, *, has_campaigns: bool) -> str | None:
    """A bad file that merely lies in the inbox is none: it must not stop runs that have other work to do."""
    is_empty = not intake.stored and not has_campaigns
    is_all_refused = bool(options.paths) and not any(file.is_named for file in intake.known)
    if intake.refused and not intake.loaded and (is_empty or is_all_refused):
        return "Nothing was loaded; the workspace is as it was."
    if is_empty:
        return (
            "There is nothing to analyse. Name a log or readings, or put them in {inbox}; "
            "a sampling campaign goes in a folder of its own under {sampling}."
        )
    return None
