"""What happens when a run fails: it is put into the history, and the command in the settings is called."""

import os
import subprocess
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from pydantic import TypeAdapter

from metrospan.config.loading import read_text
from metrospan.config.settings import Command
from metrospan.errors import MetrospanError
from metrospan.store.failures import FailedRun, record_failure
from metrospan.workspace import Workspace

_PATIENCE_SECONDS = 60.0


def report_failure(
    workspace: Workspace,
    config: Path | None,
    failure: FailedRun,
    warn: Callable[[str], None],
    *,
    is_hurried: bool = False,
) -> None:
    record_failure(workspace, failure)
    call_on_failure(workspace, config, failure, warn, is_hurried=is_hurried)


def call_on_failure(
    workspace: Workspace,
    config: Path | None,
    failure: FailedRun,
    warn: Callable[[str], None],
    *,
    is_hurried: bool = False,
) -> None:
    """The cause holds text from users' files, so it goes to standard input. A slow command is left running."""
    if not (command := _command_in(config or workspace.settings_file)):
        return
    root, verb = workspace.root.resolve(), "was interrupted" if failure.outcome == "interrupted" else "failed"
    message = f"A run of Metrospan in {root} {verb}.\n\n{failure.cause}\n"
    try:
        with TemporaryFile() as text:
            text.write(message.encode(errors="backslashreplace"))
            text.seek(0)
            process = subprocess.Popen(
                command,
                shell=isinstance(command, str),
                stdin=text,
                # Standard output is for the summary.
                stdout=2,
                cwd=root if root.is_dir() else None,
                env=os.environ | {"METROSPAN_WORKSPACE": str(root), "METROSPAN_OUTCOME": failure.outcome},
                start_new_session=True,
            )
        if status := process.wait(1 if is_hurried else _PATIENCE_SECONDS):
            warn(f"The command schedule.on_failure ended with status {status}.")
    except subprocess.TimeoutExpired:
        warn("The command schedule.on_failure is still running.")
    except OSError as error:
        warn(f"The command schedule.on_failure could not be started: {error.strerror}.")


def _command_in(settings_file: Path) -> Command | None:
    """It is read by itself, since a fault in another setting may be the very cause of the failure."""
    with suppress(OSError, ValueError, KeyError, TypeError, MetrospanError):
        given = tomllib.loads(read_text(settings_file.read_bytes()))["schedule"]["on_failure"]
        return TypeAdapter[Command](Command).validate_python(given)
    return None
