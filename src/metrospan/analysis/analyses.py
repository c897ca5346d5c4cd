"""The analyses that fill `results`. A run and the recomputation of a report both go through here."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from metrospan.analysis.task_cache import TaskCache
from metrospan.analysis.task_runner import TaskRunner, TasksFailedError
from metrospan.analysis.workers import local_executor
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import Campaign
from metrospan.progress import Progress
from metrospan.reports.language.interval_sentences import with_reasons
from metrospan.reports.language.sampling_sentences import note_table
from metrospan.store.report_data import read_given_inputs, regions_with_rows
from metrospan.store.results import RunInputs, read_fleet, read_reading_sets, read_usage_hours, store_results
from metrospan.transforms.fleet import Fleet, locate
from metrospan.transforms.hierarchy import GROUP_KEY
from metrospan.transforms.intervals.analysis import start_intervals
from metrospan.transforms.intervals.decision.overrides import OverrideError, unused_overrides
from metrospan.transforms.life.fleet_inputs import start_life
from metrospan.transforms.margins.analysis import analyse_readings
from metrospan.transforms.sampling.campaign import analyse_campaign
from metrospan.transforms.sampling.plans import Plan
from metrospan.transforms.tasks import Runner, Tables
from metrospan.workspace import Workspace


@dataclass(frozen=True)
class Analysis:
    """What a run stored. A scope is a region, or None for all regions together.

    All fits of a `reused` scope came from the cache, though its decisions may have changed with a pool's. `failed`
    gives the cause for each scope whose analysis failed. Such a scope keeps its earlier results.
    """

    row_counts: dict[str, int]
    analysed: list[str | None]
    reused: list[str | None]
    failed: dict[str | None, str]


def analyse_store(
    workspace: Workspace,
    run: RunInputs,
    progress: Progress,
    executor: Executor | None = None,
    given: Tables | None = None,
) -> Analysis:
    """Replace the results of the run's regions. The tasks run on `executor`, or else on this machine.

    If some regions' tasks fail, this becomes a run for the other regions, and is recorded as one. Without
    the `given` inputs, those are read from the store.
    """
    fleet, hours, measured = _read(workspace, run, progress)
    given = read_given_inputs(workspace.working_database, run.run_id, run.as_of) if given is None else given
    fleet = replace(fleet, standing_advice=given.get("standing_advice"), attributes=given.get("attributes"))
    cache, stored = TaskCache(workspace.cache / "analysis"), run
    failed: dict[str | None, str] = {}
    with ExitStack() as stack:
        executor = executor or stack.enter_context(local_executor(fleet.spans.height))
        runner = TaskRunner(cache, executor)
        stack.callback(runner.cancel)
        while True:
            try:
                counts = store_results(workspace, stored, _results(fleet, hours, measured, stored, runner, progress))
                break
            except OverrideError as error:
                raise MetrospanError(f"The settings cannot be applied. {error}.") from None
            except BrokenExecutor as error:
                raise MetrospanError(
                    "A process of the analysis has died, perhaps for lack of memory. Nothing was published; run again."
                ) from error
            except TasksFailedError as failure:
                stored = _without_failed_regions(failure, stored, workspace, fleet)
                failed |= failure.causes
    cache.prune([None, *stored.regions] if stored.regions else None)
    if failed and not run.regions:
        failed[None] = "These results are replaced only together with those of every region."
    asked = [scope for scope in runner.asked if not stored.regions or scope in stored.regions]
    scopes = sorted(asked, key=lambda scope: (scope is not None, scope))
    analysed = [scope for scope in scopes if scope in runner.computed]
    return Analysis(counts, analysed, [scope for scope in scopes if scope not in analysed], failed)


def _without_failed_regions(failure: TasksFailedError, run: RunInputs, workspace: Workspace, fleet: Fleet) -> RunInputs:
    """The same run for the other regions. Each may borrow from all regions together, so those must not have failed."""
    regions = run.regions or {*regions_with_rows(workspace.working_database), *fleet.assignments["region"].unique()}
    left = sorted(set(regions) - set(failure.causes))
    if left and None not in failure.causes and run.settings.regional_intervals:
        return replace(run, regions=left)
    scope = None if None in failure.causes else next(iter(failure.causes))
    place = "all regions together" if scope is None else f"the region {scope!r}"
    raise MetrospanError(f"The analysis of {place} failed, so nothing was stored. {failure.causes[scope]}") from failure


def _read(workspace: Workspace, run: RunInputs, progress: Progress) -> tuple[Fleet, pl.DataFrame, Tables]:
    """The fleet, its hours of use, and the tables that follow from its readings."""
    fleet = read_fleet(workspace, run.settings, run.as_of)
    for unused in unused_overrides(fleet.assignments, run.settings.interval_overrides()):
        place = f" in region '{unused.region}'" if unused.region else ""
        progress.note(f"The override for '{unused.group_name}' has no effect: there is no such group{place}.")
    hours = read_usage_hours(workspace, run.settings)
    if hours["is_ambiguous"].any():
        progress.note(
            "some hours of use could be an hour meter's readings or the hours since the last visit, and are not used. "
            'Set usage_hours = "counter" or "since_last_visit"'
        )
    sets = read_reading_sets(workspace.working_database, run.settings)
    measured = analyse_readings(sets, run.settings.policy(), progress.step)
    return replace(fleet, drift_trends=measured.get("drift_trends")), hours, measured


def _results(
    fleet: Fleet, hours: pl.DataFrame, measured: Tables, run: RunInputs, runner: Runner, progress: Progress
) -> Iterator[tuple[str, pl.DataFrame]]:
    for name, rows in measured.items():
        yield name, rows.sort(GROUP_KEY, maintain_order=True) if name == "drift_trends" else rows
    if fleet.assignments.is_empty():
        return
    # One interval for all regions depends on what each of them can bear.
    located, policy = locate(fleet, run.regions if run.settings.regional_intervals else ()), run.settings.policy()
    intervals = start_intervals(fleet, located, policy, run.settings.interval_overrides(), runner, progress.step)
    lives = start_life(located, hours, measured.get("margins"), policy, runner)
    for name, rows in intervals:
        yield name, with_reasons(rows) if name == "recommendations" else rows
    progress.step("Fitting life laws")
    yield from lives


def campaign_results(
    campaign: Campaign, as_of: date, issued: Sequence[Plan], *, is_reissued: bool = False
) -> tuple[dict[str, pl.DataFrame], list[Plan]]:
    """A sampling campaign's result tables by name, and the new plans to issue."""
    outcome = analyse_campaign(campaign.keys.design(), campaign.records, as_of, issued, is_reissued=is_reissued)
    return outcome.tables | {"notes": note_table([*campaign.notes, *outcome.notes])}, outcome.new_plans
