"""Options that commands in several modules take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class LanguageChoice(StrEnum):
    en = "en"
    zh = "zh"
    ru = "ru"


def as_of_option(default: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=f"Leave out later rows. Default: {default}.")


LanguageOption = Annotated[
    list[LanguageChoice] | None, typer.Option("--language", help="Language of the reports; may be repeated.")
]
ConfigOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Settings, in place of the workspace's.")]
NoReportsOption = Annotated[bool, typer.Option("--no-reports", help="Publish the database, but render no PDF.")]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Analyse and render on the Dask cluster with this scheduler.")
]
VerboseOption = Annotated[bool, typer.Option("--verbose", help="Print every step and note, and any stack trace.")]
WorkspaceOption = Annotated[Path, typer.Option("--workspace", metavar="DIR", file_okay=False, help="The workspace.")]
