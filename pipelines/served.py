"""The definitions that `metrospan serve` loads: the assets, one job, its schedule and the inbox sensor."""

import dagster as dg

from metrospan.pipelines.definitions import ASSETS
from metrospan.pipelines.sensing import SCHEDULE, sense
from metrospan.pipelines.served_run import run_outcome, served_job
from metrospan.pipelines.service import Service, time_zone


def definitions_for(service: Service) -> dg.Definitions:
    settings = service.settings()
    job = dg.define_asset_job(
        "metrospan_run",
        description=(
            "What `metrospan run` does. With a partition, only that region is analysed and rendered. "
            "To run all regions now, materialise `run_outcome`."
        ),
    )
    schedule = dg.ScheduleDefinition(
        name=SCHEDULE,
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
        description=(
            "Takes new inbox files once they have stopped growing, and renders the regions that they change. "
            "It also follows a withdrawal, and makes up for a scheduled run that failed."
        ),
    )
    def new_inbox_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        return sense(context, service)

    return dg.Definitions(
        assets=[*ASSETS, run_outcome],
        jobs=[job],
        schedules=[schedule],
        sensors=[new_inbox_files],
        resources={"job": served_job},
        executor=dg.in_process_executor,
    )


def definitions() -> dg.Definitions:
    return definitions_for(Service.from_environment())
