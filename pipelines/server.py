"""Starting Dagster's code server, daemon and UI for a workspace, and stopping them together."""

import ctypes
import os
import shutil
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
from filelock import FileLock, Timeout

from metrospan.config.loading import choose_settings
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.files import write_file
from metrospan.pipelines.automation import (
    CLUSTER_VARIABLE,
    CONFIG_VARIABLE,
    UNDER_WAY,
    WORKSPACE_VARIABLE,
    build_definitions,
)
from metrospan.pipelines.inbox import CHANGED_REPORTS, DONE_TAG, EVERY_REPORT
from metrospan.pipelines.resources import time_zone
from metrospan.pipelines.run import instance_configuration, require_rendering
from metrospan.store.maintenance.takeover import refuse_newer
from metrospan.workspace import Workspace

HOST = "127.0.0.1"
_START_SECONDS, _STOP_SECONDS = 300, 15
_PRUNE_SECONDS = 3600
_PR_SET_PDEATHSIG = 1
# By its entry point, since the folder of scripts need not be on the path.
_CALL_COMMAND = (
    "import sys; from importlib.metadata import entry_points; del sys.argv[0]; "
    "entry_points(group='console_scripts')[sys.argv[0]].load()()"
)
Processes = dict[str, subprocess.Popen[bytes]]


def serve(
    workspace: Workspace, port: int, say: Callable[[str], None], config: Path | None = None, cluster: str | None = None
) -> None:
    """Until it is interrupted or terminated. If one of its parts ends, all end, for systemd to start them again."""
    settings = choose_settings(workspace, config)
    environment = {
        WORKSPACE_VARIABLE: str(workspace.root),
        CONFIG_VARIABLE: str(config or ""),
        CLUSTER_VARIABLE: cluster or "",
        "DAGSTER_HOME": str(workspace.dagster_home),
    }
    _check(workspace, environment, settings)
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    with _sole_service(workspace), tempfile.TemporaryDirectory() as scratch, ExitStack() as started:
        _require_free(port)
        write_file(workspace.dagster_home / "dagster.yaml", instance_configuration().encode())
        instance = started.enter_context(dg.DagsterInstance.from_config(str(workspace.dagster_home)))
        _fail_interrupted_runs(instance)
        code_socket, places = Path(scratch, "code"), Path(scratch, "workspace.yaml")
        server = {"socket": str(code_socket), "host": HOST, "location_name": "metrospan"}
        places.write_text(yaml.safe_dump({"load_from": [{"grpc_server": server}]}), encoding="utf-8")
        processes: Processes = {}

        def start(name: str, *arguments: object) -> None:
            processes[name] = started.enter_context(_running(environment, *arguments, "--log-level", "warning"))

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            code = ("--module-name", "metrospan.pipelines.definitions")
            start("code server", "dagster", "api", "grpc", "--socket", code_socket, *code)
            _wait_until(code_socket.exists, processes, _START_SECONDS)
            start("daemon", "dagster-daemon", "run", "--workspace", places)
            start("web server", "dagster-webserver", "--host", HOST, "--port", port, "--workspace", places)
            _wait_until(lambda: _answers(port), processes, _START_SECONDS)
            say(f"Serving {workspace.root} at http://{HOST}:{port}")
            say(
                f"It runs at '{settings.schedule.cron}' ({time_zone(settings)}), and takes files from {workspace.inbox}"
            )
            say("Press Ctrl+C to stop.")
            while True:
                prune_runs(instance, settings.schedule.keep_runs)
                _wait_for(_PRUNE_SECONDS, processes)


def _check(workspace: Workspace, environment: dict[str, str], settings: Settings) -> None:
    """Find what would otherwise first show in the night of the first run."""
    if os.name != "posix":
        raise MetrospanError("`serve` needs Linux or macOS. On Windows, let Task Scheduler start `metrospan run`.")
    build_definitions(environment)
    refuse_newer(workspace)
    require_rendering(workspace, settings, environment[CLUSTER_VARIABLE])


@contextmanager
def _sole_service(workspace: Workspace) -> Iterator[None]:
    workspace.dagster_home.mkdir(parents=True, exist_ok=True)
    try:
        claim = FileLock(workspace.dagster_home / "service.lock").acquire(timeout=0)
    except Timeout:
        raise MetrospanError(f"{workspace.root} is being served already.") from None
    with claim:
        yield


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise MetrospanError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Give another with --port."
        ) from None


def _fail_interrupted_runs(instance: dg.DagsterInstance) -> None:
    """They would hold the queue for ever. Once they have failed, the sensor makes up for them."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY)):
        instance.report_run_failed(run, "The service was stopped during this run.")


def prune_runs(instance: dg.DagsterInstance, n_kept: int) -> None:
    """Delete all but Dagster's latest runs, which take about 1 MB each. The sensor needs the latest of each kind."""
    runs, root = instance.get_runs(), Path(instance.root_directory)
    needed = {
        next((run.run_id for run in runs if run.tags.get(DONE_TAG) == kind), None)
        for kind in (EVERY_REPORT, CHANGED_REPORTS)
    }
    for run in runs[n_kept:]:
        if run.is_finished and run.run_id not in needed:
            instance.delete_run(run.run_id)
            # Dagster leaves the run's own files behind.
            shutil.rmtree(root / "storage" / run.run_id, ignore_errors=True)
            for path in root.glob(f"history/runs/{run.run_id}.db*"):
                path.unlink()


@contextmanager
def _running(environment: dict[str, str], command: object, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """One of Dagster's commands, in a group of its own, so that the runs that it starts end with it."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _CALL_COMMAND, *map(str, (command, *arguments))],
        env=os.environ | environment,
        cwd=environment["DAGSTER_HOME"],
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


def _wait_for(seconds: float, processes: Processes) -> None:
    end = time.monotonic() + seconds
    _wait_until(lambda: time.monotonic() > end, processes, float("inf"))


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
