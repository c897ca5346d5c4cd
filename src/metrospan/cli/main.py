"""The commands. Each imports its work late, so that `--help` and `query` start at once."""

import gc
import io
import sys
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from metrospan import __version__
from metrospan.cli import calc, operation_commands
from metrospan.cli import export as exporting
from metrospan.cli.options import (
    ClusterOption,
    ConfigOption,
    LanguageChoice,
    LanguageOption,
    NoReportsOption,
    VerboseOption,
    WorkspaceOption,
    as_of_option,
)
from metrospan.cli.sampling import commands as sampling
from metrospan.errors import MetrospanError, worded
from metrospan.workspace import Workspace

app = typer.Typer(
    help="Verification intervals for measuring instruments, from verification logs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(exporting.app)
app.add_typer(operation_commands.app)
app.add_typer(calc.app, name="calc")
app.add_typer(sampling.app, name="sampling")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"metrospan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def demo(
    workspace: WorkspaceOption = Path("demo"),
    language: LanguageOption = None,
    no_reports: NoReportsOption = False,
    verbose: VerboseOption = False,
) -> None:
    """Make a simulated workspace, run everything, and say which PDF to open."""
    from metrospan.cli.run import run_demo

    languages = [choice.value for choice in language or LanguageChoice]
    raise typer.Exit(run_demo(Workspace(workspace), languages, no_reports=no_reports, is_verbose=verbose))


@app.command()
def init(workspace: WorkspaceOption = Path()) -> None:
    """Write a commented metrospan.toml and blank input templates."""
    from metrospan.config.starter import write_starter_files

    place = Workspace(workspace)
    for path, is_new in write_starter_files(place).items():
        print(f"Wrote {path}" if is_new else f"Kept {path}, which exists")
    print(f"Put your logs and readings in {place.inbox}, then run `metrospan run`.")


@app.command()
def check(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, folders or campaigns.")],
    workspace: WorkspaceOption = Path(),
    config: ConfigOption = None,
) -> None:
    """Show how files would be read, and the settings for what is not understood. Stores nothing."""
    from metrospan.cli.check import check_paths
    from metrospan.config.loading import choose_settings

    place = Workspace(workspace)
    raise typer.Exit(check_paths(paths, place, choose_settings(place, config)))


@app.command()
def run(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Logs, readings, folders or campaigns.")
    ] = None,
    workspace: WorkspaceOption = Path(),
    config: ConfigOption = None,
    as_of: Annotated[datetime | None, as_of_option("today")] = None,
    region: Annotated[list[str] | None, typer.Option(metavar="R", help="Only this region; may be repeated.")] = None,
    language: LanguageOption = None,
    no_reports: NoReportsOption = False,
    reissue: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw this campaign's untested plan anew from today's data."),
    ] = None,
    cluster: ClusterOption = None,
    verbose: VerboseOption = False,
) -> None:
    """Take in the paths, the inbox and the campaigns, analyse, publish the database and render the reports."""
    from metrospan.cli.run import run_and_summarise

    languages = [choice.value for choice in language or ()]
    day = as_of.date() if as_of else date.today()
    raise typer.Exit(
        run_and_summarise(
            Workspace(workspace),
            config,
            day,
            languages,
            paths or (),
            region or (),
            reissue or (),
            no_reports=no_reports,
            is_verbose=verbose,
            cluster=cluster,
        )
    )


@app.command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    workspace: WorkspaceOption = Path(),
    output_format: Annotated[
        Format | None, typer.Option("--format", help="Form of what is printed. Default: table.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a .xlsx or .csv file for a spreadsheet, and print nothing."),
    ] = None,
) -> None:
    """Read the published database."""
    from metrospan.cli.query import PRINTERS
    from metrospan.cli.query_files import writer_for
    from metrospan.store import published

    give = PRINTERS[output_format or Format.table] if output is None else writer_for(output, output_format)
    give(published.query(Workspace(workspace), sql))


@app.command()
def explain(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A group's name, or an instrument's serial or id.")],
    workspace: WorkspaceOption = Path(),
    region: Annotated[str | None, typer.Option(metavar="R", help="In this region. Default: in all together.")] = None,
) -> None:
    """Trace a group's or an instrument's decision back to the rows of the files."""
    from metrospan.cli.explain import explain_name

    explain_name(Workspace(workspace), name, region)


@app.command()
def report(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="A class, similar group or model.")],
    workspace: WorkspaceOption = Path(),
    region: Annotated[str | None, typer.Option(metavar="R", help="In this region. Default: in all together.")] = None,
    language: LanguageOption = None,
) -> None:
    """Write the interval report of a single group."""
    from metrospan.cli.report import write_group_reports

    write_group_reports(Workspace(workspace), names, region, [choice.value for choice in language or ()])


@app.command()
def passport(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="An instrument's serial or id.")],
    workspace: WorkspaceOption = Path(),
    language: LanguageOption = None,
) -> None:
    """Write the passport of an instrument that has readings: its history, margins, control chart and decision."""
    from metrospan.cli.report import write_passports

    write_passports(Workspace(workspace), names, [choice.value for choice in language or ()])


@app.command()
def verify(
    path: Annotated[Path, typer.Argument(metavar="PDF", help="A report, passport or sampling report.")],
    workspace: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also check that this workspace issued it.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 also if this version cannot reproduce it.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdicts as JSON.")] = False,
) -> None:
    """Check that a report is intact, that its pages match its results, and that its results can be reproduced."""
    from metrospan.cli.verify import verify_report

    raise typer.Exit(
        verify_report(path, Workspace(workspace) if workspace else None, is_strict=strict, as_json=as_json)
    )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A scheduler's locale may be ASCII, and the names in a log are not.
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # The libraries make a million objects that live to the end, and searching them for garbage takes a second.
    gc.set_threshold(200_000)
    try:
        app()
    except (MetrospanError, OSError) as error:
        sys.exit(worded(error))
    finally:
        gc.freeze()
