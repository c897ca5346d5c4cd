"""`metrospan sampling`: the options. The work is in `campaigns` and `campaign_start`."""

from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.options import WorkspaceOption
from metrospan.workspace import Workspace

app = typer.Typer(help="Prepare a sampling campaign. `metrospan run` analyses it.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The campaign's folder under sampling/.")]


@app.command()
def start(
    name: Name,
    group: Annotated[str, typer.Option("--group", metavar="GROUP", help="A class, similar group or model.")],
    workspace: WorkspaceOption = Path(),
    level: Annotated[
        str | None, typer.Option(metavar="class|similar_group|model", help="If the group's name is used at several.")
    ] = None,
    region: Annotated[str | None, typer.Option(metavar="R", help="Only the instruments of this region.")] = None,
    populations: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Default: the square root of the number of units, up to 50.")
    ] = None,
    horizon_days: Annotated[
        int | None, typer.Option(min=2, max=36_500, help="Default: the group's recommended interval.")
    ] = None,
) -> None:
    """Start a campaign from the instruments of a group in the published database."""
    from metrospan.cli.sampling.start import start_campaign

    start_campaign(Workspace(workspace), name, group, level, region, populations, horizon_days)


@app.command()
def weights(name: Name, workspace: WorkspaceOption = Path()) -> None:
    """Show the experts' medians and quartiles, each matrix's consistency, and the weights of the indices."""
    from metrospan.cli.sampling.status import show_weights

    show_weights(Workspace(workspace), name)
