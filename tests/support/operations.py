"""A small fleet in two regions, and ways to compare workspaces and to make a run fail."""

import contextlib
import os
import pkgutil
import resource
import signal
import sys
import threading
import time
from pathlib import Path

import duckdb
import openpyxl

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.store.maintenance.rebuild import rebuild
from metrospan.store.maintenance.takeover import explaining_write_errors, make_ready, sole_writer
from metrospan.store.published import publish
from metrospan.workspace import Workspace
from support import AS_OF, layouts, run, two_visit_rows
from support.commands import forking
from support.store import analysed

# Nothing is borrowed, so a region's findings are its own.
SETTINGS = {"analysis": {"borrow": False}}
NORTH = two_visit_rows(28, 2, "n", model="M", region="North")
SOUTH = [
    *two_visit_rows(27, 3, "s", model="M", region="South"),
    {"serial": "s99", "date": "soon", "result": "pass", "model": "M", "region": "South"},
]
MORE_NORTH = two_visit_rows(9, 1, "m", model="M", region="North")
SPANS = """
    select region, n_spans, n_failures from results.recommendations where level = 'model' order by region nulls last
"""
BEFORE = [("North", 30, 2), ("South", 30, 3), (None, 60, 5)]
AFTER = [("North", 40, 3), ("South", 30, 3), (None, 70, 6)]


def contents(folder, schemas=("raw", "core", "results")):
    """The published tables, with their rows in a fixed order."""
    with duckdb.connect(folder / "metrospan.duckdb", read_only=True) as connection:
        names = connection.execute(
            "select table_schema || '.' || table_name from information_schema.tables "
            "where list_contains(?, table_schema)",
            [list(schemas)],
        ).fetchall()
        return {name: sorted(map(repr, connection.execute(f"from {name}").fetchall())) for (name,) in names}


def rows_lost(earlier, folder, schemas=("raw", "history")):
    """The tables of the published database `earlier` that have a row which the folder's lacks, in the same columns."""
    with duckdb.connect() as connection:
        connection.execute(
            f"attach '{earlier}' as old (read_only); attach '{folder}/metrospan.duckdb' as new (read_only)"
        )
        columns = connection.execute(
            "select schema_name || '.' || table_name, string_agg('\"' || column_name || '\"') from duckdb_columns() "
            "where database_name = 'old' and list_contains(?, schema_name) group by 1",
            [list(schemas)],
        ).fetchall()
        assert columns
        lost = "select {1} from old.{0} except all select {1} from new.{0}"
        return [table for table, names in columns if connection.execute(lost.format(table, names)).fetchall()]


def documents(folder, pattern="*.pdf"):
    reports = folder / "reports"
    return {path.relative_to(reports).as_posix(): path.read_bytes() for path in sorted(reports.rglob(pattern))}


def correct_south(folder):
    """Send the sheet of rows to fix back, with a date for the one rejected row."""
    book = openpyxl.load_workbook(next(folder.glob("reports/*/South/rows-to-fix.en.xlsx")))
    (cell,) = (cell for row in book.active.iter_rows() for cell in row if cell.value == "soon")
    cell.value = "2011-01-01"
    book.save(folder / "inbox/fixed.xlsx")


def updated(folder, files=(), as_of=AS_OF, progress=None, *, rebuilds=False):
    """What a run does to the store under `SETTINGS`, without the pipeline. Returns the intake."""
    workspace = Workspace(folder)
    with sole_writer(workspace):
        if rebuilds:
            rebuild(workspace, Settings.model_validate(SETTINGS), progress or Progress())
        make_ready(workspace)
    with explaining_write_errors(workspace):
        intake = analysed(folder, files, SETTINGS, as_of, progress)
        publish(workspace)
    return intake


def wait_for(condition, seconds=240, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still waiting for {condition.__name__}"
        time.sleep(pause)
    return found


def in_own_process(folder, fault, **options):
    """Run under `fault`, a function of this module with its arguments. Returns the exit code."""
    process = forking().Process(target=_run_with, args=(folder, fault, options, layouts.folder))
    process.start()
    process.join()
    return process.exitcode


def _run_with(folder, fault, options, remembered):
    layouts.remember_in(remembered)
    progress = Progress()
    fault[0](progress, *fault[1:])
    try:
        job = run(folder, settings=SETTINGS, progress=progress, **options)
    except (MetrospanError, OSError):
        sys.exit(REFUSED)
    sys.exit(REFUSED if job.has_problems else 0)


# What the command line reports in words. A traceback gives 1.
REFUSED = 3


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def killed_at_step(progress, start):
    progress.step = lambda activity: activity.startswith(start) and _die()


def killed_in(_, function):
    module, name = function.rsplit(".", 1)
    assert hasattr(pkgutil.resolve_name(module), name)
    setattr(pkgutil.resolve_name(module), name, _die)


def killed_before_renaming(_, pattern):
    """The new file is then whole, but under its draft's name."""
    rename = Path.replace
    Path.replace = lambda draft, target: _die() if Path(target).match(pattern) else rename(draft, target)


def disk_full_at_step(progress, start, size):
    """From that step on, the system fails every write beyond `size` bytes of a file."""

    def step(activity):
        if activity.startswith(start):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    progress.step = step


def divide_by_zero():
    from metrospan.pipelines.assets import results

    results.analyse_store = lambda *_: 1 / 0


def signal_while_rendering(number):
    """As in a callback of a C library, nothing that a handler raises gets out."""
    from metrospan.reports.issue import renderer

    def render(*_):
        threading.Timer(0.1, os.kill, (os.getpid(), number)).start()
        for _ in range(600):
            with contextlib.suppress(BaseException):
                time.sleep(0.1)
        os._exit(0)

    renderer.render_reports = render
