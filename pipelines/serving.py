"""Starting Dagster's code server, daemon and UI for a workspace, and stopping them together."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dagster as dg
import yaml
from dagster._utils.schedules import is_valid_cron_string
from filelock import FileLock, Timeout

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.files import write_file
from metrospan.pipelines.definitions import instance_configuration
from metrospan.pipelines.sensing import UNDER_WAY
from metrospan.pipelines.service import Service, time_zone
from metrospan.reports.pdf.engine import require_pango
from metrospan.reports.pdf.letterhead import load_letterhead
from metrospan.store.maintenance.takeover import refuse_newer

HOST = "127.0.0.1"
_START_SECONDS, _STOP_SECONDS = 300, 15
_PR_SET_PDEATHSIG = 1
Processes = dict[str, subprocess.Popen[bytes]]


def serve(service: Service, port: int, say: Callable[[str], None]) -> None:
    """Until it is interrupted or terminated. If one of its parts ends, all end, for systemd to start them again."""
    workspace, settings = service.workspace, service.settings()
    _check(service, settings)
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    with _sole_service(service), tempfile.TemporaryDirectory() as scratch, ExitStack() as started:
        _require_free(port)
        write_file(workspace.dagster_home / "dagster.yaml", instance_configuration().encode())
        _fail_interrupted_runs(workspace.dagster_home)
        code_socket, places = Path(scratch, "code"), Path(scratch, "workspace.yaml")
        server = {"socket": str(code_socket), "host": HOST, "location_name": "metrospan"}
        places.write_text(yaml.safe_dump({"load_from": [{"grpc_server": server}]}), encoding="utf-8")
        processes: Processes = {}

        def start(name: str, *arguments: object) -> None:
            processes[name] = started.enter_context(_running(service, *arguments, "--log-level", "warning"))

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            code = ("--module-name", "metrospan.pipelines.served", "--attribute", "definitions")
            start("code server", "dagster", "api", "grpc", "--socket", code_socket, *code)
            _wait_until(code_socket.exists, processes, _START_SECONDS)
            start("daemon", "dagster._daemon", "run", "--workspace", places)
            start("web server", "dagster_webserver", "--host", HOST, "--port", port, "--workspace", places)
            _wait_until(lambda: _answers(port), processes, _START_SECONDS)
            say(f"Serving {workspace.root} at http://{HOST}:{port}")
            say(
                f"It runs at '{settings.schedule.cron}' ({time_zone(settings)}), and takes files from {workspace.inbox}"
            )
            say("Press Ctrl+C to stop.")
            _wait_until(lambda: False, processes, float("inf"))


def _check(service: Service, settings: Settings) -> None:
    """What would otherwise first show in the night of the first run."""
    if os.name != "posix":
        raise MetrospanError("`serve` needs Linux or macOS. On Windows, let Task Scheduler start `metrospan run`.")
    if not is_valid_cron_string(settings.schedule.cron):
        raise MetrospanError(
            f"{service.config or service.workspace.settings_file}: schedule.cron: {settings.schedule.cron!r} is not "
            'understood; write it like "0 6 1 * *", for minute, hour, day of the month, month and day of the week'
        )
    refuse_newer(service.workspace)
    load_letterhead(service.workspace.root, settings.report)
    if not service.cluster:
        require_pango()


@contextmanager
def _sole_service(service: Service) -> Iterator[None]:
    service.workspace.dagster_home.mkdir(parents=True, exist_ok=True)
    try:
        claim = FileLock(service.workspace.dagster_home / "service.lock").acquire(timeout=0)
    except Timeout:
        raise MetrospanError(f"{service.workspace.root} is being served already.") from None
    with claim:
        yield


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise MetrospanError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Give another with --port."
        ) from None


def _fail_interrupted_runs(home: Path) -> None:
    """They would hold the queue for ever. Once they have failed, the sensor makes up for them."""
    with dg.DagsterInstance.from_config(str(home)) as instance:
        for run in instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY)):
            instance.report_run_failed(run, "The service was stopped during this run.")


@contextmanager
def _running(service: Service, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """A module's process, in a group of its own, so that the runs that it starts end with it."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", *map(str, arguments)],
        env=os.environ | service.environment(),
        cwd=service.workspace.dagster_home,
        stdin=subprocess.DEVNULL,
        process_group=0,
        preexec_fn=_end_with_parent,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired, KeyboardInterrupt):
            os.killpg(process.pid, signal.SIGINT)
            process.wait(_STOP_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _wait_until(condition: Callable[[], bool], processes: Processes, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        for name, process in processes.items():
            if process.poll() is not None:
                raise MetrospanError(f"Dagster's {name} has ended with status {process.returncode}; see above.")
        if time.monotonic() > deadline:
            raise MetrospanError(f"Dagster has not started within {seconds:.0f} s.")
        time.sleep(0.3)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
