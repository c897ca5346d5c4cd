"""However the analysis is split into tasks, reused or interrupted, it stores what one undisturbed run would."""

import errno
import os
import shutil
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from datetime import date
from multiprocessing import get_context

import duckdb
import polars as pl
import pytest

from metrospan.analysis import task_cache, workers
from metrospan.analysis.analyses import analyse_store
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel
from metrospan.store.connection import kept_open, writing
from metrospan.store.results import RESULT_TABLES, RunInputs
from metrospan.transforms.intervals import batches
from metrospan.transforms.life import fleet_inputs
from metrospan.workspace import Workspace
from support import AS_OF
from support.store import cleaned, held_open

REGIONS = ["East", "North", "West"]
SCOPES = [None, *REGIONS]
MODELS = [
    SimulatedModel("A", FailureLaw("weibull", 500, 1.5), 365, 30, 0.5, 0.02, "Scales", "Bench"),
    SimulatedModel("B", FailureLaw("weibull", 900, 2), 365, 2, 1, 0.02, "Scales", "Bench"),
    SimulatedModel("C", FailureLaw("weibull", 300, 1), 365, 20, 0, 0.02, "Gauges"),
]
# West wears faster, so that it is split off.
LOG = SimulatedFleet(MODELS, {"East": 1, "North": 1, "West": 3}, date(2025, 6, 30), 6, {"T1": 0.0, "T2": 0.8}).log(
    seed=3
)
# The tables that no pool and no other region affects.
OWN_TABLES = [f"results.{name}" for name in ("model_fits", "observed", "backtests", "outliers", "life")]


class Recording(Executor):
    """Runs each task at once, unless it `fails`."""

    def __init__(self, fails=lambda task: False):
        self.tasks, self.fails = [], fails

    def submit(self, function, task):
        self.tasks.append(task)
        future = Future()
        if self.fails(task):
            future.set_exception(FloatingPointError("no luck"))
        else:
            future.set_result(function(task))
        return future


def analyse(folder, executor=None, regions=(), settings=None):
    inputs = RunInputs([], Settings.model_validate(settings or {}), AS_OF, regions)
    with kept_open(workspace := Workspace(folder)), writing(workspace):
        return analyse_store(workspace, inputs, Progress(), executor)


def analyse_with(folder, name, rows):
    cleaned(folder, {name: rows.to_dicts()})
    return analyse(folder)


def query(folder, sql):
    with duckdb.connect(Workspace(folder).working_database, read_only=True) as connection:
        return connection.sql(sql).fetchall()


def stored(folder, where="true", tables=RESULT_TABLES, without="run_id"):
    columns = f"columns(lambda name: name <> '{without}')"
    with duckdb.connect(Workspace(folder).working_database, read_only=True) as connection:
        return {t: connection.sql(f"select {columns} from {t} where {where} order by all").fetchall() for t in tables}


def entries(folder):
    return sorted((Workspace(folder).cache / "analysis").iterdir())


def forget(folder):
    shutil.rmtree(Workspace(folder).cache / "analysis")


def next_visits(rows, region):
    latest = rows.unique("serial", keep="last", maintain_order=True).drop("certificate")
    return latest.with_columns(
        date=date(2026, 3, 1), kind=pl.lit("periodic"), result=pl.lit("fail"), region=pl.lit(region)
    )


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    assert analyse_with(folder, "log.csv", LOG).analysed == SCOPES
    assert query(folder, "from results.recommendations where method = 'borrowed'")
    assert query(folder, "from results.homogeneity where not is_alike")
    assert query(folder, "from results.outliers")
    with held_open(folder):
        yield folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first, tmp_path / "workspace")


def test_nothing_is_computed_again_for_the_same_data(first, folder):
    analysis = analyse(folder, executor := Recording())
    assert (analysis.analysed, analysis.reused, analysis.failed, executor.tasks) == ([], SCOPES, {}, [])
    assert stored(folder) == stored(first)
    assert analysis.row_counts == {table: len(rows) for table, rows in stored(folder).items()}


def test_new_late_and_moved_records_give_what_a_full_analysis_gives(first, folder):
    east = LOG.filter(region="East")
    newcomers = (
        east.filter(model="B").with_columns(serial="0" + pl.col("serial"), model=pl.lit("0")).drop("certificate")
    )
    late = east.filter(model="C").head(5).drop("certificate").with_columns(pl.col("date").dt.offset_by("150d"))
    added = pl.concat([next_visits(east.filter(model="A"), "East"), newcomers, late])
    analysis = analyse_with(folder, "east.csv", added)
    assert (analysis.analysed, analysis.reused) == ([None, "East"], ["North", "West"])
    assert stored(folder, "region <> 'East'", OWN_TABLES) == stored(first, "region <> 'East'", OWN_TABLES)
    assert stored(folder, "region = 'East'", OWN_TABLES) != stored(first, "region = 'East'", OWN_TABLES)

    moved = next_visits(LOG.filter(region="North", model="A"), "East").head(3)
    assert "West" in analyse_with(folder, "moved.csv", moved).reused
    instrument = f"|A|{moved['serial'][0]}"
    assert query(folder, f"select region from results.due where instrument_id = '{instrument}'") == [("East",)]
    name = f"(select serial_group from core.instruments where instrument_id = '{instrument}')"
    places = f"select region from results.intervals where group_name = {name} and method = 'A3' order by region"
    assert query(folder, places) == [("East",), ("North",), (None,)]

    incremental, kept = stored(folder), entries(folder)
    forget(folder)
    assert analyse(folder).analysed == SCOPES
    assert stored(folder) == incremental
    assert entries(folder) == kept


def test_a_setting_renews_the_fits_that_read_it_and_no_others(first, folder):
    override = {"overrides": [{"group": "A", "interval_months": 5, "reason": "Ordered"}]}
    assert analyse(folder, settings=override).analysed == []
    assert query(folder, "select distinct recommended_days from results.recommendations where group_name = 'A'") == [
        (152,)
    ]
    assert analyse(folder, regions=["East"], settings={"analysis": {"selection": "aic"}}).analysed == ["East"]
    assert stored(folder, "region = 'East'", OWN_TABLES) != stored(first, "region = 'East'", OWN_TABLES)


def test_damaged_entries_are_computed_again(first, folder):
    paths = sorted(entries(folder), key=lambda path: path.stat().st_size)
    flipped, cut, emptied, swapped = paths[:4]
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-100])
    emptied.write_bytes(b"")
    shutil.copy(paths[4], swapped)
    paths[0].with_name(".left-over.partial").touch()
    analyse(folder, executor := Recording())
    assert len(executor.tasks) == 4
    assert stored(folder) == stored(first)
    assert entries(folder) == sorted(paths)


def test_other_code_reuses_nothing(folder, monkeypatch):
    monkeypatch.setattr(task_cache, "code_fingerprint", lambda: "another")
    with pytest.raises(MetrospanError):
        analyse(folder, executor := Recording(lambda task: True))
    assert {task.scope for task in executor.tasks} == set(SCOPES)


def test_no_bit_depends_on_the_size_of_tasks_or_on_threads(first, folder, monkeypatch):
    monkeypatch.setattr(batches, "_TASK_SPANS", 1500)
    monkeypatch.setattr(fleet_inputs, "_TASK_SPANS", 1500)
    before = entries(folder)
    with ThreadPoolExecutor(3) as threads:
        analyse(folder, threads)
    assert len(entries(folder)) > len(before)
    assert stored(folder) == stored(first)


def test_a_run_for_one_region_in_other_processes_gives_the_same_bits(first, folder, monkeypatch):
    monkeypatch.setattr(workers, "_FEWEST_SPANS", 1)
    forget(folder)
    assert analyse(folder, regions=["North"]).analysed == ["North"]
    assert stored(folder) == stored(first)


@pytest.mark.parametrize("method", ["assess_groups", "assess_region", "fit_lives"])
def test_a_region_that_fails_keeps_its_results_and_holds_back_no_other(first, folder, method):
    for path in entries(folder):
        if path.name.startswith(task_cache._scope_prefix("North")):
            path.unlink()
    override = {"overrides": [{"group": "A", "interval_months": 5, "reason": "Ordered"}]}
    executor = Recording(lambda task: (task.scope, task.method.__name__) == ("North", method))
    analysis = analyse(folder, executor, settings=override)
    assert analysis.failed["North"] == "FloatingPointError: no luck"
    assert (list(analysis.failed), analysis.reused) == (["North", None], ["East", "West"])

    old = "region = 'North' or region is null"
    assert stored(folder, old, without="") == stored(first, old, without="")
    overridden = "select distinct region, run_id from results.recommendations where recommended_days = 152 order by all"
    ((run_id, regions),) = query(
        folder, "select run_id, regions from history.runs semi join meta.latest_run using (run_id)"
    )
    assert regions == ["East", "West"]
    assert query(folder, overridden) == [("East", run_id), ("West", run_id)]
    assert run_id == RunInputs([], Settings.model_validate(override), AS_OF, regions).run_id


def test_a_worker_that_dies_is_reported_plainly(first, folder):
    for path in entries(folder):
        path.unlink()
    dying = ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,))
    with dying, pytest.raises(MetrospanError, match="A process of the analysis has died"):
        analyse(folder, dying)
    assert stored(folder) == stored(first)


def test_nothing_is_stored_if_a_shared_step_fails(first, folder, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    for path in entries(folder):
        if path.name.startswith(task_cache._scope_prefix(None)):
            path.unlink()
    with pytest.raises(MetrospanError, match="all regions together failed, so nothing was stored"):
        analyse(folder, Recording(lambda task: True))
    monkeypatch.setattr(task_cache, "replacing", full)
    with pytest.raises(OSError, match="No space"):
        analyse(folder)
    tables = [*RESULT_TABLES, "history.runs", "meta.latest_run"]
    assert stored(folder, tables=tables, without="") == stored(first, tables=tables, without="")
