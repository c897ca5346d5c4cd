"""How a run on the command line ends when it fails or is stopped: with its cause in words, and a record of it."""

import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metrospan.cli.console import ConsoleProgress
from metrospan.errors import MetrospanError, NewerFormatError, NothingToDoError, worded
from metrospan.pipelines.failures import call_on_failure
from metrospan.store.failures import FailedRun, forget_failure, record_failure
from metrospan.workspace import Workspace

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_REMEDY = "Readers still see whole results, and the next run finishes the work."


class Supervisor:
    def __init__(self, workspace: Workspace, config: Path | None, progress: ConsoleProgress) -> None:
        self._workspace, self._config, self._progress = workspace, config, progress
        self._attempt = FailedRun(outcome="unfinished", cause=f"It is under way, or it was killed. {_REMEDY}")
        # Whoever takes it reports how the run ended: the run's own thread, or the one that waits for signals.
        self._ending = threading.Lock()

    @contextmanager
    def watching(self, *, is_verbose: bool) -> Iterator[list[str]]:
        """Yields a list for the problems that did not stop the run. Any error leaves as one worded for the user."""
        problems: list[str] = []
        with _on_signal(self._interrupt):
            record_failure(self._workspace, self._attempt)
            try:
                yield problems
            except (NothingToDoError, NewerFormatError) as error:
                self._end([*getattr(error, "problems", ()), str(error)], is_recorded=False)
                raise
            except (MetrospanError, OSError) as error:
                self._end([worded(error)])
                raise
            except BaseException as error:
                if not isinstance(error, Exception):
                    # Dagster has turned a signal into this, and the other thread is about to report it.
                    time.sleep(1)
                cause = (
                    f"The run failed on an unexpected error, which may be a fault in Metrospan: "
                    f"{type(error).__name__}: {error}. {_REMEDY} --verbose prints the stack trace."
                )
                self._end([cause], details=traceback.format_exc())
                if is_verbose:
                    traceback.print_exc()
                raise MetrospanError(cause) from error
            self._end(problems)

    def _end(self, causes: list[str], *, is_recorded: bool = True, details: str | None = None) -> None:
        # After a signal this waits for the other thread to end the process.
        self._ending.acquire()
        self._progress.close()
        failure = self._attempt.model_copy(update={"outcome": "failed", "cause": "\n".join(causes), "details": details})
        (record_failure if causes and is_recorded else forget_failure)(self._workspace, failure)
        if causes:
            call_on_failure(self._workspace, self._config, failure, self._progress.problem)

    def _interrupt(self, number: int) -> None:
        """The store is safe against a kill at any moment, so nothing is unwound."""
        try:
            if self._ending.acquire(blocking=False):
                cause = f"The run was interrupted by {signal.Signals(number).name}. {_REMEDY}"
                failure = self._attempt.model_copy(update={"outcome": "interrupted", "cause": cause})
                record_failure(self._workspace, failure)
                self._progress.close()
                print(cause, file=sys.stderr, flush=True)
                call_on_failure(self._workspace, self._config, failure, self._progress.problem, is_hurried=True)
        finally:
            os._exit(128 + number)


@contextmanager
def _on_signal(react: Callable[[int], None]) -> Iterator[None]:
    """Call `react` in a thread of its own, whatever handler Dagster has installed meanwhile.

    A handler would wait for a long query to end, and an exception that it raised could be swallowed by a library.
    """
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def wait() -> None:
        with receiver, suppress(OSError):
            while received := receiver.recv(1):
                if received[0] in _SIGNALS:
                    react(received[0])

    handlers = {number: signal.signal(number, lambda *_: None) for number in _SIGNALS}
    earlier = signal.set_wakeup_fd(sender.fileno())
    threading.Thread(target=wait, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        sender.close()
