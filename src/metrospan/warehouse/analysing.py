"""The analyses that fill `results`. A run and the recomputation of a report both go through here."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from metrospan.errors import MetrospanError
from metrospan.intake.campaign import Campaign
from metrospan.progress import Progress
from metrospan.reports.messages import with_reasons
from metrospan.reports.sampling_wording import note_table
from metrospan.transforms.fleet_life import fleet_life
from metrospan.transforms.intervals.analysis import analyse
from metrospan.transforms.intervals.overrides import OverrideError, unused_overrides
from metrospan.transforms.margins.analysis import analyse_readings
from metrospan.transforms.sampling.campaign import analyse_campaign
from metrospan.transforms.sampling.plans import Plan
from metrospan.warehouse.results import RunInputs, read_fleet, read_reading_sets, read_usage_hours, writing_results
from metrospan.workspace import Workspace


@dataclass(frozen=True)
class Analysis:
    """What a run stored. A scope is a region, or None for all regions together; `failed` gives each one's cause."""

    row_counts: dict[str, int]
    analysed: list[str | None]
    reused: list[str | None]
    failed: dict[str | None, str]


def analyse_store(
    workspace: Workspace, run: RunInputs, progress: Progress, executor: Executor | None = None
) -> Analysis:
    """Replace the results of the run's regions."""
    fleet, overrides = read_fleet(workspace, run.as_of), run.settings.interval_overrides()
    for unused in unused_overrides(fleet.assignments, overrides):
        place = f" in region '{unused.region}'" if unused.region else ""
        progress.note(f"The override for '{unused.group_name}' has no effect: there is no such group{place}.")
    policy, hours = run.settings.policy(), read_usage_hours(workspace, run.settings)
    if hours["is_ambiguous"].any():
        progress.note(
            "some hours of use could be an hour meter's readings or the hours since the last visit, and are not used. "
            'Set usage_hours = "counter" or "since_last_visit"'
        )
    measured = analyse_readings(read_reading_sets(workspace.working_database, run.settings), policy, progress.step)
    fleet = replace(fleet, drift_trends=measured.get("drift_trends"))
    with writing_results(workspace, run) as write:
        write(measured)
        try:
            intervals = analyse(fleet, policy, overrides, run.regions, progress.step)
        except OverrideError as error:
            raise MetrospanError(f"The settings cannot be applied. {error}.") from None
        if "recommendations" in intervals:
            intervals["recommendations"] = with_reasons(intervals["recommendations"])
        write(intervals)
        progress.step("Fitting life laws")
        lives = fleet_life(fleet, hours, measured.get("margins"), policy, run.regions)
        write(lives)
    counts = {f"results.{name}": rows.height for name, rows in (measured | intervals | lives).items()}
    scopes: list[str | None] = [*run.regions] or [None, *fleet.assignments["region"].unique().sort()]
    return Analysis(counts, scopes, [], {})


def campaign_results(
    campaign: Campaign, as_of: date, issued: Sequence[Plan], *, is_reissued: bool = False
) -> tuple[dict[str, pl.DataFrame], list[Plan]]:
    """Its tables by name, and the plans that it issues."""
    outcome = analyse_campaign(campaign.keys.design(), campaign.records, as_of, issued, is_reissued=is_reissued)
    return outcome.tables | {"notes": note_table([*campaign.notes, *outcome.notes])}, outcome.new_plans
