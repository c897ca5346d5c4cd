"""`run` and `demo`: start the job, and say what came of it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import cast

from metrospan.cli.console import console_progress, printable
from metrospan.cli.row_counts import ACCOUNTING_FRAMES, print_accounting
from metrospan.cli.sampling.status import adopt_campaign, campaign_folder, summarise_campaign
from metrospan.config.loading import choose_settings
from metrospan.config.settings import Language, Settings
from metrospan.pipelines.job import Job
from metrospan.reports.language.wording import Wording
from metrospan.reports.pdf.engine import require_pango
from metrospan.store.report_data import Scope, read_report_frames
from metrospan.transforms.intervals.decision.recommendation import DECISIONS
from metrospan.transforms.margins.decisions import CONDITIONS
from metrospan.workspace import Workspace

_SUMMARISED = (
    *ACCOUNTING_FRAMES,
    *("shared_serials", "totals", "recommendations", "workload_total", "outliers", "conditions"),
)


def run_demo(workspace: Workspace, languages: Sequence[str], *, no_reports: bool) -> int:
    from metrospan.simulation.demo import DEMO_FLEET, write_demo_inputs

    if not no_reports:
        require_pango()
    write_demo_inputs(workspace)
    print(f"Simulated a fleet in {workspace.root}; its true intervals are in simulated-truth.csv.", flush=True)
    return run_and_summarise(
        workspace, choose_settings(workspace, None), DEMO_FLEET.last_day, languages, no_reports=no_reports
    )


def run_and_summarise(
    workspace: Workspace,
    settings: Settings,
    as_of: date,
    languages: Sequence[str],
    paths: Sequence[Path] = (),
    regions: Sequence[str] = (),
    reissued: Sequence[str] = (),
    *,
    no_reports: bool,
    cluster: str | None = None,
    rebuilds: bool = False,
) -> int:
    """The exit status."""
    paths = [path for path in paths if not adopt_campaign(workspace, path)]
    for name in reissued:
        campaign_folder(workspace, name)
    with console_progress() as progress:
        from metrospan.pipelines.definitions import run_job

        chosen = cast(tuple[Language, ...], tuple(dict.fromkeys(languages)))
        job = Job(workspace, settings, as_of, tuple(paths), tuple(dict.fromkeys(regions)), progress=progress)
        job.languages, job.sheet_languages, job.reissued = () if no_reports else chosen, chosen, tuple(reissued)
        job.cluster, job.rebuilds = cluster, rebuilds
        run_job(job)
    _summarise(job)
    return 1 if job.has_problems else 0


def _summarise(job: Job) -> None:
    if job.intake.stored:
        _summarise_logs(job)
    for name in job.campaigns:
        summarise_campaign(job, name)
    print(f"Database: {job.workspace.published_database}")
    if job.reports:
        n_kept = len(set(job.reports) - set(job.press.rendered))
        kept = f", of which {n_kept} were up to date" if n_kept else ""
        print(f"Reports: {len(job.reports)} in {job.workspace.reports / str(job.as_of)}{kept}")
        print(f"Open {job.reports[0]}")
    if job.fix_sheets:
        more = f", and {len(job.fix_sheets) - 1} more in other folders or languages" if job.fix_sheets[1:] else ""
        print(f"Rejected and excluded rows, to fix and put in the inbox: {job.fix_sheets[0]}{more}")
    if job.passports:
        print(f"Passports: {len(job.passports)}, such as {job.passports[0]}")


def _summarise_logs(job: Job) -> None:
    intake = job.intake
    counts = f"{len(intake.loaded)} loaded, {len(intake.known)} already known, {len(intake.refused)} refused"
    print(f"Files: {counts}" + f", {len(intake.withdrawn)} withdrawn" * bool(intake.withdrawn))
    scopes: list[str | None] = [*job.renewed_regions] if job.renewed_regions else [None]
    for region in scopes:
        frames = read_report_frames(job.workspace.working_database, Scope(region), _SUMMARISED)
        totals = frames["totals"].row(0, named=True)
        print(f"{printable(region or 'All regions')}, as of {job.as_of}")
        print_accounting(frames)
        if shared := frames["shared_serials"].item():
            print(f"  Warning: {Wording('en').say('decisions.shared_serials', n=shared)}")
        print(f"  Spans: {totals['n_spans']:,}, with {totals['n_failures']:,} out of tolerance")
        print(f"  Repairs of unknown prior state: {totals['n_unknown_repairs']:,}")
        groups = frames["recommendations"]
        decisions = groups.filter(groups["region"].eq_missing(region), is_pooled=False)["decision"]
        print("  Intervals: " + ", ".join(f"{(decisions == name).sum():,} to {name}" for name in DECISIONS))
        if (work := frames["workload_total"].row(0, named=True))["n_in_service"]:
            print(f"  {Wording('en').workload(work)}")
        if outliers := frames["outliers"].height:
            print(f"  Instruments, technicians, laboratories and owners that stand out: {outliers:,}")
        if (conditions := frames["conditions"]).height:
            counts = ", ".join(f"{(conditions['decision'] == name).sum():,} {name}" for name in CONDITIONS)
            print(f"  Instruments by their latest readings: {counts}; {conditions['is_flagged'].sum():,} flagged")
