"""A run that Dagster starts: its job, made from the settings of the moment, and its outcome."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from logging import Logger

import dagster as dg

from metrospan.pipelines import raw
from metrospan.pipelines.definitions import ASSETS, materialise, under_way
from metrospan.pipelines.inbox import InboxWatch
from metrospan.pipelines.job import Job
from metrospan.pipelines.regions import region_of
from metrospan.pipelines.service import Service, today
from metrospan.progress import Progress

ONLY_CHANGED_TAG = "metrospan/only_changed"
# On a run of all regions that achieved all that it could: which reports it was for, and which files were withdrawn.
DONE_TAG, WITHDRAWN_TAG = "metrospan/done", "metrospan/withdrawn"
EVERY_REPORT, CHANGED_REPORTS = "every_report", "changed_reports"
_PARTITION_TAG = "dagster/partition"


@dataclass
class _Logged(Progress):
    log: Logger
    problems: list[str] = field(default_factory=list)

    def step(self, activity: str) -> None:
        self.log.info(activity)

    def note(self, message: str) -> None:
        self.log.warning(message)

    def problem(self, message: str) -> None:
        self.problems.append(message)
        self.log.error(message)


@dg.resource(
    config_schema={"as_of": dg.Field(str, is_required=False, description="YYYY-MM-DD. Default: today.")},
    description="The workspace, held for one run.",
)
def served_job(context: dg.InitResourceContext) -> Iterator[Job]:
    assert context.run is not None and context.log is not None and context.instance is not None
    service, tags = Service.from_environment(), context.run.tags
    settings, as_of = service.settings(), context.resource_config.get("as_of")
    languages = tuple(dict.fromkeys(settings.schedule.languages or [settings.language]))
    job = Job(
        service.workspace,
        settings,
        date.fromisoformat(as_of) if as_of else today(settings),
        regions=(region_of(tags[_PARTITION_TAG]),) if _PARTITION_TAG in tags else (),
        languages=languages,
        progress=_Logged(context.log),
        sheet_languages=languages,
        cluster=service.cluster,
        only_changed=ONLY_CHANGED_TAG in tags,
        is_served=True,
    )
    watch = InboxWatch(job.workspace, settings)
    watch.look_patiently()
    with under_way(job):
        # It may have waited for another run.
        sighting = watch.look()
        job.inbox_files = frozenset(sighting.settled)
        for path in sighting.growing:
            job.progress.note(f"{path} is still being written, and is left for a later run")
        if missing := _left_out(context.run):
            materialise(job, missing)
        try:
            yield job
        finally:
            # After a run of one region, the others still need the new files.
            if job.is_over and not job.regions:
                watch.mark(sighting, {file.path for file in job.intake.refused})
                done = CHANGED_REPORTS if job.only_changed else EVERY_REPORT
                context.instance.add_run_tags(context.run.run_id, {DONE_TAG: done, WITHDRAWN_TAG: watch.withdrawn()})


@dg.asset(deps=[key for asset in ASSETS for key in asset.keys if len(key.path) == 1], group_name="outputs")
def run_outcome(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
    """Fails, once all else is done, if a file or a campaign was refused, or a region or a report failed.

    Materialise it to run all regions now.
    """
    assert isinstance(job.progress, _Logged)
    raw.mark_finished(job)
    if job.progress.problems:
        raise dg.Failure("\n".join(job.progress.problems), allow_retries=False)
    return dg.MaterializeResult(metadata={"as_of": str(job.as_of), "reports_rendered": len(job.press.rendered)})


def _left_out(run: dg.DagsterRun) -> list[dg.AssetsDefinition]:
    """The assets that a selection rests on and leaves out. Each is quick if it is up to date, and vital if not."""
    by_key = {key: asset for asset in (*ASSETS, run_outcome) for key in asset.keys}
    selected = set(run.asset_selection or by_key)
    if run.step_keys_to_execute:
        selected = {key for key in selected if by_key[key].node_def.name in run.step_keys_to_execute}

    def needed_by(keys: set[dg.AssetKey]) -> set[dg.AssetKey]:
        more = {other for key in keys for other in (*by_key[key].dependency_keys, *by_key[key].keys)}
        return keys if more == keys else needed_by(more)

    missing = needed_by(needed_by(selected) - selected)
    return [asset for asset in ASSETS if asset.keys & missing]
