"""The job, its schedule and its sensors."""

import hashlib
import json
import logging
from collections.abc import Mapping
from pathlib import Path

import dagster as dg

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.assets import ASSETS
from metrospan.pipelines.assets.partitions import add_published_regions
from metrospan.pipelines.assets.run_outcome import run_outcome
from metrospan.pipelines.failures import report_failure
from metrospan.pipelines.inbox import (
    CHANGED_REPORTS,
    DONE_TAG,
    EVERY_REPORT,
    JOB,
    NONE_WITHDRAWN,
    WITHDRAWN_TAG,
    InboxWatch,
)
from metrospan.pipelines.resources import RunOptions, WorkspaceResource, time_zone, today
from metrospan.progress import Progress
from metrospan.store.failures import FailedRun

SCHEDULE = "monthly_reports"
WORKSPACE_VARIABLE, CONFIG_VARIABLE, CLUSTER_VARIABLE = "METROSPAN_WORKSPACE", "METROSPAN_CONFIG", "METROSPAN_CLUSTER"
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 60, 6 * 3600
_RUNNING = dg.DefaultSensorStatus.RUNNING


def build_definitions(environment: Mapping[str, str]) -> dg.Definitions:
    """Without a workspace they still load, so that they can be validated, but nothing is scheduled."""
    root, config = (environment.get(name) for name in (WORKSPACE_VARIABLE, CONFIG_VARIABLE))
    workspace = WorkspaceResource(
        path=str(Path(root).resolve()) if root else dg.EnvVar(WORKSPACE_VARIABLE),
        settings_file=str(Path(config).resolve()) if config else None,
        cluster=environment.get(CLUSTER_VARIABLE) or None,
    )
    job = dg.define_asset_job(
        JOB,
        selection=[*ASSETS, run_outcome],
        description=(
            "What `metrospan run` does. With a partition, only that region is analysed and rendered. "
            "Without one, all regions are."
        ),
        # The steps share one open store, and a process for each would take far longer than its work.
        executor_def=dg.in_process_executor,
    )
    return dg.Definitions(
        assets=[*ASSETS, run_outcome],
        jobs=[job],
        schedules=[_schedule(workspace)] if root else [],
        sensors=_sensors(workspace) if root else [],
        resources={"workspace": workspace, "options": RunOptions(), "console": Progress()},
        executor=dg.in_process_executor,
        loggers={"console": _plain_logger},
    )


@dg.logger({}, description="Prints only the warnings and errors, without stack traces. The UI has the whole log.")
def _plain_logger(context: dg.InitLoggerContext) -> logging.Logger:
    class Plain(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            return f"{self.formatTime(record)} {getattr(record, 'dagster_meta', {}).get('orig_message', record.msg)}"

    logger, handler = logging.Logger("metrospan", logging.WARNING), logging.StreamHandler()
    handler.setLevel(logging.WARNING)
    handler.setFormatter(Plain())
    logger.addHandler(handler)
    return logger


def _request(settings: Settings, *, only_changed: bool = False) -> dg.RunRequest:
    """The date is fixed here, so that a run over midnight has one date."""
    options = {"as_of": today(settings).isoformat(), "only_changed": only_changed}
    return dg.RunRequest(run_config={"resources": {"options": {"config": options}}})


def _schedule(workspace: WorkspaceResource) -> dg.ScheduleDefinition:
    settings = workspace.read_settings()
    try:
        return dg.ScheduleDefinition(
            name=SCHEDULE,
            job_name=JOB,
            cron_schedule=settings.schedule.cron,
            execution_timezone=time_zone(settings),
            execution_fn=lambda _: _request(settings),
            default_status=dg.DefaultScheduleStatus.RUNNING,
            description="Every report, as of the day. Set by `cron` and `time_zone` under [schedule].",
        )
    except dg.DagsterInvalidDefinitionError:
        raise MetrospanError(
            f"{workspace.settings_file or workspace.folder.settings_file}: schedule.cron: "
            f'{settings.schedule.cron!r} is not understood; write it like "0 6 1 * *", for minute, hour, day of the '
            "month, month and day of the week"
        ) from None


def _sensors(workspace: WorkspaceResource) -> list[dg.SensorDefinition]:
    pause = min(workspace.read_settings().schedule.settle_seconds, 30)

    @dg.sensor(job_name=JOB, minimum_interval_seconds=pause, default_status=_RUNNING)
    def new_inbox_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Takes new inbox files once they have stopped growing, and renders the regions that they change.

        It also follows a withdrawal, and makes up for a scheduled run that failed.
        """
        return sense(context, workspace)

    @dg.run_failure_sensor(minimum_interval_seconds=pause, default_status=_RUNNING)
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        """Puts a failed run into `metrospan history`, and calls `on_failure` under [schedule]."""
        report_run(context.instance, context.dagster_run, workspace, context.log)

    @dg.run_status_sensor(run_status=dg.DagsterRunStatus.CANCELED, default_status=_RUNNING)
    def cancelled_runs(context: dg.RunStatusSensorContext) -> None:
        """The same for a run that was cancelled."""
        report_run(context.instance, context.dagster_run, workspace, context.log)

    return [new_inbox_files, failed_runs, cancelled_runs]


def report_run(
    instance: dg.DagsterInstance, run: dg.DagsterRun, workspace: WorkspaceResource, log: logging.Logger
) -> None:
    """The cause is the innermost one of the first error."""
    kinds = {
        dg.DagsterEventType.STEP_FAILURE,
        dg.DagsterEventType.RESOURCE_INIT_FAILURE,
        dg.DagsterEventType.RUN_FAILURE,
    }
    cause = "It was cancelled. The next run finishes the work."
    for record in instance.get_records_for_run(run.run_id, of_type=kinds, limit=1).records:
        entry = record.event_log_entry
        error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
        while error and error.cause and error.cls_name != "Failure":
            error = error.cause
        cause = error.message.partition(": ")[2].strip() if error else entry.message
    is_cancelled = run.status == dg.DagsterRunStatus.CANCELED
    failure = FailedRun(outcome="interrupted" if is_cancelled else "failed", cause=cause)
    log.warning(f"Run {run.run_id[:8]}: {cause}")
    report_failure(
        workspace.folder, Path(workspace.settings_file) if workspace.settings_file else None, failure, log.warning
    )


def sense(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> dg.RunRequest | dg.SkipReason:
    """A fault in the settings is logged once, and nothing runs until it is mended."""
    try:
        settings = workspace.read_settings()
    except MetrospanError as error:
        message = f"Nothing runs until the settings are mended. {error}"
        if context.cursor != (cursor := json.dumps([message, 0, 0])):
            context.log.warning(message)
            context.update_cursor(cursor)
        return dg.SkipReason(message)
    add_published_regions(context.instance, workspace.folder)
    return next_step(context, InboxWatch(workspace.folder, settings))


def next_step(context: dg.SensorEvaluationContext, watch: InboxWatch) -> dg.RunRequest | dg.SkipReason:
    """A run is still owed after one that failed. It is tried again, after ever longer pauses."""
    # First, so that a run which ends meanwhile is not taken for one that failed.
    is_busy = context.instance.get_runs_count(
        dg.RunsFilter(job_name=JOB, statuses=[dg.DagsterRunStatus.QUEUED, *UNDER_WAY])
    )
    sighting = watch.look()
    if is_busy:
        return dg.SkipReason("A run is under way.")
    withdrawn, missed = watch.withdrawn(), _missed_run(context.instance)
    done = _latest(context.instance, DONE_TAG, EVERY_REPORT, CHANGED_REPORTS)
    was_withdrawn = done.dagster_run.tags[WITHDRAWN_TAG] if done else NONE_WITHDRAWN
    if not sighting.waiting and withdrawn == was_withdrawn and not missed:
        context.update_cursor(None)
        return dg.SkipReason(f"No new file is complete. Still being written: {len(sighting.growing)}.")
    files = [(path, sighting.settled[path]) for path in sighting.waiting]
    owed = hashlib.sha256(repr([files, withdrawn, missed]).encode()).hexdigest()
    tried, n_tries, tried_at = json.loads(context.cursor or '["", 0, 0]')
    n_tries = n_tries if tried == owed else 0
    pause = min(_FIRST_PAUSE_SECONDS * 2 ** min(n_tries - 1, 20), _LONGEST_PAUSE_SECONDS) if n_tries else 0
    if abs(watch.clock() - tried_at) < pause:
        return dg.SkipReason(f"The last run failed. It is tried again {pause // 60} min after it began.")
    context.update_cursor(json.dumps([owed, n_tries + 1, watch.clock()]))
    return _request(watch.settings, only_changed=not missed)


def _missed_run(instance: dg.DagsterInstance) -> str | None:
    """The id of the latest scheduled run, if it failed and no run since has written every report."""
    scheduled, done = _latest(instance, "dagster/schedule_name", SCHEDULE), _latest(instance, DONE_TAG, EVERY_REPORT)
    if scheduled is None or not scheduled.dagster_run.is_failure:
        return None
    return None if done and done.storage_id >= scheduled.storage_id else scheduled.dagster_run.run_id


def _latest(instance: dg.DagsterInstance, tag: str, *values: str) -> dg.RunRecord | None:
    return next(iter(instance.get_run_records(dg.RunsFilter(tags={tag: list(values)}), limit=1)), None)
