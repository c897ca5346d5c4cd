"""`metrospan calc`: one method on numbers or a small table.

`intervals`, `margins` and `life` declare the commands and their options. Each has an `*_answers` module that reads the
input, calls the public function and words its answer. A command imports that module only when it runs, since SciPy
and Polars would make `--help` slow.
"""

import typer

from metrospan.cli.calc import intervals, life, margins

app = typer.Typer(
    help="One method on numbers or a small table, without a workspace.",
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"token_normalize_func": str.lower},
)
app.add_typer(intervals.app)
app.add_typer(margins.app)
app.add_typer(life.app)
