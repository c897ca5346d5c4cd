"""Whether a run is owed: for new inbox files, for a withdrawal, or for a scheduled run that failed."""

import hashlib
import json

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.pipelines.inbox import NONE_WITHDRAWN, InboxWatch
from metrospan.pipelines.served_run import CHANGED_REPORTS, DONE_TAG, EVERY_REPORT, ONLY_CHANGED_TAG, WITHDRAWN_TAG
from metrospan.pipelines.service import Service

SCHEDULE = "monthly_reports"
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 60, 6 * 3600


def sense(context: dg.SensorEvaluationContext, service: Service) -> dg.RunRequest | dg.SkipReason:
    """A fault in the settings is logged once, and nothing runs until it is mended."""
    try:
        settings = service.settings()
    except MetrospanError as error:
        message = f"Nothing runs until the settings are mended. {error}"
        if context.cursor != (cursor := json.dumps([message, 0, 0])):
            context.log.warning(message)
            context.update_cursor(cursor)
        return dg.SkipReason(message)
    return next_step(context, InboxWatch(service.workspace, settings))


def next_step(context: dg.SensorEvaluationContext, watch: InboxWatch) -> dg.RunRequest | dg.SkipReason:
    """A run is still owed after one that failed. It is tried again, after ever longer pauses."""
    # First, so that a run which ends meanwhile is not taken for one that failed.
    is_busy = context.instance.get_runs_count(dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED, *UNDER_WAY]))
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
    return dg.RunRequest(tags={} if missed else {ONLY_CHANGED_TAG: "true"})


def _missed_run(instance: dg.DagsterInstance) -> str | None:
    """The id of the latest scheduled run, if it failed and no run since has written every report."""
    scheduled, done = _latest(instance, "dagster/schedule_name", SCHEDULE), _latest(instance, DONE_TAG, EVERY_REPORT)
    if scheduled is None or not scheduled.dagster_run.is_failure:
        return None
    return None if done and done.storage_id >= scheduled.storage_id else scheduled.dagster_run.run_id


def _latest(instance: dg.DagsterInstance, tag: str, *values: str) -> dg.RunRecord | None:
    return next(iter(instance.get_run_records(dg.RunsFilter(tags={tag: list(values)}), limit=1)), None)
