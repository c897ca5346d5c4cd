"""`metrospan export`."""

from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.options import WorkspaceOption
from metrospan.workspace import Workspace

app = typer.Typer()


@app.command()
def export(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Tables or schemas, such as core.spans or results. Default: all."),
    ] = None,
    workspace: WorkspaceOption = Path(),
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Default: exports/ in the workspace.")
    ] = None,
) -> None:
    """Write the published tables as Parquet, one file each."""
    from metrospan.store.parquet_export import export_tables

    place = Workspace(workspace)
    for path, n_rows in export_tables(place, names or (), output or place.exports).items():
        print(f"Wrote {path}: {n_rows:,} {'row' if n_rows == 1 else 'rows'}")
