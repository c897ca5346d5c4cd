"""The analysis: margins and drift, intervals, and life."""

from collections.abc import Iterator
from dataclasses import replace

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, table_specs
from metrospan.reports.messages import with_reasons
from metrospan.transforms.fleet_life import fleet_life
from metrospan.transforms.intervals.analysis import analyse
from metrospan.transforms.intervals.overrides import OverrideError, unused_overrides
from metrospan.transforms.margins.analysis import analyse_readings
from metrospan.warehouse.models import sql_names
from metrospan.warehouse.results import (
    RESULT_TABLES,
    RunInputs,
    read_fleet,
    read_reading_sets,
    read_usage_hours,
    writing_results,
)

TABLES = (*RESULT_TABLES, "history.runs", "history.recommendations")


def run_inputs(job: Job) -> RunInputs:
    return RunInputs(list(job.intake.stored.values()), job.settings, job.as_of, job.regions)


# It waits for all of `core`, so that every blocking check holds it back.
@dg.multi_asset(specs=table_specs(TABLES, sql_names("core")))
def interval_results(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None]]:
    fleet, overrides = read_fleet(job.workspace, job.regions, job.as_of), job.settings.interval_overrides()
    for unused in unused_overrides(fleet.assignments, overrides):
        place = f" in region '{unused.region}'" if unused.region else ""
        job.progress.note(f"The override for '{unused.group_name}' has no effect: there is no such group{place}.")
    policy, hours = job.settings.policy(), read_usage_hours(job.workspace, job.settings)
    if hours["is_ambiguous"].any():
        job.progress.note(
            "some hours of use could be an hour meter's readings or the hours since the last visit, and are not used. "
            'Set usage_hours = "counter" or "since_last_visit"'
        )
    measured = analyse_readings(read_reading_sets(job.workspace, job.settings), policy, job.progress.step)
    fleet = replace(fleet, drift_trends=measured.get("drift_trends"))
    with writing_results(job.workspace, run_inputs(job)) as write:
        write(measured)
        try:
            intervals = analyse(fleet, policy, overrides, job.regions, job.progress.step)
        except OverrideError as error:
            raise MetrospanError(f"The settings cannot be applied. {error}.") from None
        if "recommendations" in intervals:
            intervals["recommendations"] = with_reasons(intervals["recommendations"])
        write(intervals)
        job.progress.step("Fitting life laws")
        lives = fleet_life(fleet, hours, measured.get("margins"), policy, job.regions)
        write(lives)
    results = measured | intervals | lives
    counts = {f"results.{name}": {"dagster/row_count": rows.height} for name, rows in results.items()}
    for table in TABLES:
        yield dg.MaterializeResult(asset_key=asset_key(table), metadata=counts.get(table))
