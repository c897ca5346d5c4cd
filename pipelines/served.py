"""The definitions that `metrospan serve` loads: the assets, one job, its schedule and the inbox sensor."""

import hashlib
import json

import dagster as dg

from metrospan.pipelines.definitions import ASSETS
from metrospan.pipelines.inbox import InboxWatch
from metrospan.pipelines.served_run import ONLY_CHANGED_TAG, run_outcome, served_job
from metrospan.pipelines.service import Service, time_zone

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 60, 6 * 3600
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]


def definitions_for(service: Service) -> dg.Definitions:
    settings = service.settings()
    job = dg.define_asset_job(
        "metrospan_run",
        description=(
            "What `metrospan run` does. With a partition, only that region is analysed and rendered. "
            "To run all regions now, materialise `run_outcome`."
        ),
        config={"loggers": {"console": {"config": {"log_level": "INFO"}}}},
        run_tags={"dagster/retry_strategy": "ALL_STEPS"},
    )
    schedule = dg.ScheduleDefinition(
        name="monthly_reports",
        job=job,
        cron_schedule=settings.schedule.cron,
        execution_timezone=time_zone(settings),
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Every report, as of the day. Set by `cron` and `time_zone` under [schedule].",
    )

    @dg.sensor(
        job=job,
        minimum_interval_seconds=min(settings.schedule.settle_seconds, 30),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Takes new inbox files once they have stopped growing, and renders the regions that they change.",
    )
    def new_inbox_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        return next_step(context, InboxWatch(service.workspace, service.settings()))

    return dg.Definitions(
        assets=[*ASSETS, run_outcome],
        jobs=[job],
        schedules=[schedule],
        sensors=[new_inbox_files],
        resources={"job": served_job},
        executor=dg.in_process_executor,
    )


def next_step(context: dg.SensorEvaluationContext, watch: InboxWatch) -> dg.RunRequest | dg.SkipReason:
    """Files still wait after a run that failed. Those are tried again, after ever longer pauses."""
    sighting = watch.look()
    if not sighting.waiting:
        context.update_cursor(None)
        return dg.SkipReason(f"No new file is complete. Still being written: {len(sighting.growing)}.")
    if context.instance.get_runs_count(dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED, *UNDER_WAY])):
        return dg.SkipReason("A run is under way.")
    files = hashlib.sha256(repr([(path, sighting.settled[path]) for path in sighting.waiting]).encode()).hexdigest()
    tried, n_tries, tried_at = json.loads(context.cursor or '["", 0, 0]')
    n_tries = n_tries if tried == files else 0
    pause = min(_FIRST_PAUSE_SECONDS * 2 ** min(n_tries - 1, 20), _LONGEST_PAUSE_SECONDS) if n_tries else 0
    if abs(watch.clock() - tried_at) < pause:
        return dg.SkipReason(f"The last run failed. Its files are tried again {pause // 60} min after it began.")
    context.update_cursor(json.dumps([files, n_tries + 1, watch.clock()]))
    return dg.RunRequest(tags={ONLY_CHANGED_TAG: "true", "dagster/max_retries": "0"})


def definitions() -> dg.Definitions:
    return definitions_for(Service.from_environment())
