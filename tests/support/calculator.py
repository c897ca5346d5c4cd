"""Running `metrospan calc` in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from typing import NamedTuple

import pytest
from typer.main import get_command

from metrospan.cli.main import app


class Finished(NamedTuple):
    exit_code: int
    stdout: str
    stderr: str


@cache
def _command():
    """Typer's own test runner builds this anew for each call, which costs more than most calculations."""
    return get_command(app)


def calc(*arguments):
    """An error that is not one of usage is raised."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err, pytest.raises(SystemExit) as end:
        _command().main(["calc", *map(str, arguments)], prog_name="metrospan")
    return Finished(end.value.code or 0, out.getvalue(), err.getvalue())
