"""Options that commands in several modules take."""

from pathlib import Path
from typing import Annotated

import typer

WorkspaceOption = Annotated[Path, typer.Option("--workspace", metavar="DIR", file_okay=False, help="The workspace.")]
