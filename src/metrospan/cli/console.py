"""Progress on standard error: a spinner on a terminal, and plain lines in a log file."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.status import Status
from rich.text import Text

from metrospan.progress import Progress


class ConsoleProgress(Progress):
    def __init__(self, console: Console, status: Status) -> None:
        self._console, self._status = console, status
        self._started = time.monotonic()

    def step(self, activity: str) -> None:
        line = Text(f"[{time.monotonic() - self._started:4.0f} s] {printable(activity)}")
        if self._console.is_interactive:
            self._status.update(line)
        else:
            self._console.print(line)

    def note(self, message: str) -> None:
        self._console.print(Text(f"Note: {printable(message)}"))

    def problem(self, message: str) -> None:
        self._console.print(Text(printable(message), style="red"))


def printable(text: str) -> str:
    """Text from a file, without the control characters that would drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def console_progress() -> Iterator[Progress]:
    console = Console(stderr=True, soft_wrap=True)
    with console.status("Starting") as status:
        yield ConsoleProgress(console, status)
