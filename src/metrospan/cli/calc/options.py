"""The options that several `metrospan calc` commands have."""

from typing import Annotated

import typer

LIST_HELP = "Numbers, as in 1.5,2,3 or '1,5; 2; 3', or a file with one column of them."

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Target = Annotated[float, typer.Option(help="Share that should be found in tolerance.")]
Confidence = Annotated[float, typer.Option(help="Of the two-sided limits.")]
Header = Annotated[str | None, typer.Option(metavar="HEADER", help="The column that holds it.")]
