"""`run` and `demo`: run the assets, and say what came of it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from metrospan.cli.console import console_progress, printable
from metrospan.cli.method_changes import print_method_changes
from metrospan.cli.row_counts import ACCOUNTING_FRAMES, print_accounting, print_losses
from metrospan.cli.sampling.status import adopt_campaign, campaign_folder, summarise_campaign
from metrospan.cli.supervision import Supervisor
from metrospan.config.loading import choose_settings
from metrospan.reports.language.interval_sentences import describe_workload
from metrospan.reports.language.wording import Wording
from metrospan.reports.pdf.engine import require_pango
from metrospan.store.connection import reading
from metrospan.store.report_data import Scope, read_report_frames
from metrospan.store.results import latest_run
from metrospan.transforms.intervals.decision.recommendation import DECISIONS
from metrospan.transforms.margins.decisions import CONDITIONS
from metrospan.workspace import Workspace

if TYPE_CHECKING:
    from metrospan.pipelines.outcome import RunOutcome

_SUMMARISED = (
    *ACCOUNTING_FRAMES,
    *("shared_serials", "totals", "recommendations", "workload_total", "outliers", "conditions", "procedure_changes"),
)


def run_demo(workspace: Workspace, languages: Sequence[str], *, no_reports: bool, is_verbose: bool) -> int:
    from metrospan.simulation.demo import DEMO_FLEET, write_demo_inputs

    if not no_reports:
        require_pango()
    write_demo_inputs(workspace)
    print(f"Simulated a fleet in {workspace.root}; its true intervals are in simulated-truth.csv.", flush=True)
    return run_and_summarise(
        workspace, None, DEMO_FLEET.last_day, languages, no_reports=no_reports, is_verbose=is_verbose
    )


def run_and_summarise(
    workspace: Workspace,
    config: Path | None,
    as_of: date,
    languages: Sequence[str],
    paths: Sequence[Path] = (),
    regions: Sequence[str] = (),
    reissue: Sequence[str] = (),
    *,
    no_reports: bool,
    is_verbose: bool,
    cluster: str | None = None,
    rebuilds: bool = False,
) -> int:
    """The exit status."""
    with (
        console_progress(is_verbose=is_verbose) as progress,
        Supervisor(workspace, config, progress).watching(is_verbose=is_verbose) as problems,
    ):
        from metrospan.pipelines.run import run_assets

        settings = choose_settings(workspace, config)
        paths = [path for path in paths if not adopt_campaign(workspace, path)]
        for name in reissue:
            campaign_folder(workspace, name)
        outcome = run_assets(
            workspace,
            settings,
            as_of,
            paths=paths,
            regions=regions,
            languages=languages,
            reissue=reissue,
            renders=not no_reports,
            rebuilds=rebuilds,
            cluster=cluster,
            progress=progress,
        )
        problems += outcome.problems
    # While one connection is open, the others need not load the database again.
    with reading(workspace.working_database):
        _summarise(outcome, as_of)
    return 1 if outcome.has_problems else 0


def _summarise(outcome: "RunOutcome", as_of: date) -> None:
    if outcome.intake.stored:
        _summarise_logs(outcome, as_of)
    for name in outcome.campaigns:
        summarise_campaign(outcome.workspace, name, as_of, outcome.campaign_reports.get(name, []), outcome.sheets[name])
    print(f"Database: {outcome.workspace.published_database}")
    if outcome.reports:
        n_kept = len(set(outcome.reports) - set(outcome.rendered))
        kept = f", of which {n_kept} were up to date" if n_kept else ""
        print(f"Reports: {len(outcome.reports)} in {outcome.workspace.reports / str(as_of)}{kept}")
        print(f"Open {outcome.reports[0]}")
    if outcome.fix_sheets:
        more = (
            f", and {len(outcome.fix_sheets) - 1} more in other folders or languages" if outcome.fix_sheets[1:] else ""
        )
        print(f"Rejected and excluded rows, to fix and put in the inbox: {outcome.fix_sheets[0]}{more}")
    if outcome.passports:
        print(f"Passports: {len(outcome.passports)}, such as {outcome.passports[0]}")


def _summarise_logs(outcome: "RunOutcome", as_of: date) -> None:
    intake = outcome.intake
    counts = f"{len(intake.loaded)} loaded, {len(intake.known)} already known, {len(intake.refused)} refused"
    print(f"Files: {counts}" + f", {len(intake.withdrawn)} withdrawn" * bool(intake.withdrawn))
    run = latest_run(outcome.workspace)
    scopes: list[str | None] = [*run.regions] if run and run.regions else [None]
    for region in scopes:
        frames = read_report_frames(outcome.workspace.working_database, Scope(region), _SUMMARISED)
        totals = frames["totals"].row(0, named=True)
        print(f"{printable(region or 'All regions')}, as of {as_of}")
        print_accounting(frames)
        if shared := frames["shared_serials"].item():
            print(f"  Warning: {Wording('en').say('decisions.shared_serials', n=shared)}")
        print(f"  Spans: {totals['n_spans']:,}, with {totals['n_failures']:,} out of tolerance")
        print(f"  Repairs of unknown prior state: {totals['n_unknown_repairs']:,}")
        groups = frames["recommendations"]
        finest = groups.filter(groups["region"].eq_missing(region), is_pooled=False)
        print_losses(finest, groups.filter(is_pooled=False), frames)
        print("  Intervals: " + ", ".join(f"{(finest['decision'] == name).sum():,} to {name}" for name in DECISIONS))
        if (work := frames["workload_total"].row(0, named=True))["n_in_service"]:
            print(f"  {describe_workload(Wording('en'), work)}")
        if outliers := frames["outliers"].height:
            print(f"  Instruments, technicians, laboratories and owners that stand out: {outliers:,}")
        if (conditions := frames["conditions"]).height:
            counts = ", ".join(f"{(conditions['decision'] == name).sum():,} {name}" for name in CONDITIONS)
            print(f"  Instruments by their latest readings: {counts}; {conditions['is_flagged'].sum():,} flagged")
    if run:
        print_method_changes(outcome.workspace, run)
