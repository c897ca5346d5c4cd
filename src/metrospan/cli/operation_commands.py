"""The commands that keep a workspace running: `serve`, `withdraw`, `rebuild` and `history`."""

from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.options import (
    ClusterOption,
    ConfigOption,
    LanguageOption,
    NoReportsOption,
    VerboseOption,
    WorkspaceOption,
    as_of_option,
)
from metrospan.errors import MetrospanError
from metrospan.workspace import Workspace

app = typer.Typer()


@app.command()
def serve(
    workspace: WorkspaceOption = Path(),
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="Port of the UI, on 127.0.0.1.")] = 3000,
    config: ConfigOption = None,
    cluster: ClusterOption = None,
) -> None:
    """Run on a schedule and whenever files arrive in the inbox, and show Dagster's UI."""
    from metrospan.pipelines import server

    say = partial(print, flush=True)
    server.serve(Workspace(workspace.resolve()), port, say, config.resolve() if config else None, cluster)


@app.command()
def withdraw(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Its path, the name it was loaded under, or its hash.")],
    workspace: WorkspaceOption = Path(),
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why; kept in the history.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take a withdrawn file back in.")] = False,
) -> None:
    """Take a wrongly loaded file out of later runs. Its record stays."""
    from metrospan.cli.console import console_progress, printable
    from metrospan.config.settings import Settings
    from metrospan.store.inventory import SHOWN_DIGITS
    from metrospan.store.maintenance import withdrawal
    from metrospan.store.maintenance.takeover import make_ready, sole_writer

    place = Workspace(workspace)
    with console_progress() as progress, sole_writer(place):
        make_ready(place)
        if undo:
            record = withdrawal.restore(place, file, Settings(), progress)
        else:
            record = withdrawal.withdraw(place, file, reason, Settings(), progress)
        is_empty = withdrawal.clear_if_empty(place)
    print(f"{'Restored' if undo else 'Withdrew'} {printable(record.file)} ({record.sha256[:SHOWN_DIGITS]}).")
    if is_empty:
        print("No file is left, so the published results have been cleared. Issued reports stay.")
    else:
        print("The published results change with the next `metrospan run`.")


@app.command()
def rebuild(
    workspace: WorkspaceOption = Path(),
    config: ConfigOption = None,
    as_of: Annotated[datetime | None, as_of_option("the latest run's date")] = None,
    language: LanguageOption = None,
    no_reports: NoReportsOption = False,
    cluster: ClusterOption = None,
    verbose: VerboseOption = False,
) -> None:
    """Read every stored original again into a new database, and run with nothing reused. The history is kept."""
    from metrospan.cli.history import latest_as_of
    from metrospan.cli.run import run_and_summarise

    place = Workspace(workspace)
    if not place.store.is_dir():
        raise MetrospanError(f"There is no store to rebuild in {place.root}.")
    languages = [choice.value for choice in language or ()]
    day = as_of.date() if as_of else latest_as_of(place) or date.today()
    raise typer.Exit(
        run_and_summarise(
            place, config, day, languages, no_reports=no_reports, is_verbose=verbose, cluster=cluster, rebuilds=True
        )
    )


@app.command()
def history(
    run: Annotated[str | None, typer.Argument(metavar="[RUN]", help="A run's id, or the start of it.")] = None,
    workspace: WorkspaceOption = Path(),
    files: Annotated[bool, typer.Option("--files", help="List the files instead, withdrawn ones too.")] = False,
) -> None:
    """List the runs, failed ones too, or show one with its version, settings and input hashes."""
    from metrospan.cli.history import print_files, print_run, print_runs

    place = Workspace(workspace)
    if run:
        print_run(place, run)
    elif files:
        print_files(place)
    else:
        print_runs(place)
