"""Progress on standard error: a bar on a terminal, and a line for each stage in a log file."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.table import Column
from rich.text import Text

from metrospan.progress import Progress, Stage

# The file that a note is about, and its figures, do not make it another note.
_PARTICULARS = re.compile(r"^[^:]*[/\\.][^:]*: |[0-9][0-9,a-f]*")


class ConsoleProgress(Progress):
    """Notes wait for the end, so that each is given once with its count. `is_verbose` prints everything at once."""

    def __init__(self, *, is_verbose: bool = False) -> None:
        self._console, self._is_verbose = Console(stderr=True, soft_wrap=True), is_verbose
        self._started = time.monotonic()
        self._stage: Stage | None = None
        self._notes: dict[str, list[str]] = {}
        self._bar = bars.Progress(
            bars.SpinnerColumn(),
            bars.BarColumn(20),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=self._console,
            transient=True,
            expand=True,
            disable=not self._console.is_interactive,
        )
        self._task = self._bar.add_task("Starting", total=None)
        self._bar.start()

    def stage(self, stage: Stage) -> None:
        if stage != self._stage:
            self._stage = stage
            self._bar.update(self._task, description=stage, total=len(Stage), completed=list(Stage).index(stage))
            if not self._console.is_interactive and not self._is_verbose:
                self._log(stage)

    def step(self, activity: str) -> None:
        self._bar.update(self._task, description=printable(activity))
        if self._is_verbose:
            self._log(activity)

    def note(self, message: str) -> None:
        if self._is_verbose:
            self._console.print(Text(f"Note: {printable(message)}"))
        else:
            self._notes.setdefault(_PARTICULARS.sub("", message), []).append(message)

    def problem(self, message: str) -> None:
        self._console.print(Text(printable(message), style="red"))

    def close(self) -> None:
        if self._console.is_interactive:
            self._bar.stop()
        notes, self._notes = self._notes, {}
        for first, *others in notes.values():
            count = f" ({len(others) + 1:,} such notes; --verbose lists them)" if others else ""
            self._console.print(Text(f"Note: {printable(first)}{count}"))

    def _log(self, line: str) -> None:
        self._console.print(Text(f"[{time.monotonic() - self._started:4.0f} s] {printable(line)}"))


def printable(text: str) -> str:
    """Text from a file, without the control characters that would drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def console_progress(*, is_verbose: bool = False) -> Iterator[ConsoleProgress]:
    progress = ConsoleProgress(is_verbose=is_verbose)
    try:
        yield progress
    finally:
        progress.close()
