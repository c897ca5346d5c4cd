"""What a run does to a workspace."""

import hashlib
import shutil

import duckdb
import openpyxl
import pytest

from metrospan.errors import MetrospanError
from metrospan.pipelines.assets import core as cleaning
from metrospan.progress import Progress
from metrospan.store.connection import writing
from metrospan.workspace import Workspace
from support import csv_text, day, run, select, snapshot, two_visit_rows
from support.operations import contents as tables_of
from support.store import analysed, cleaned

LOG = [*two_visit_rows(20, 2, "n", region="north"), *two_visit_rows(10, 10, "s", region="south")]


def contents(folder):
    return tables_of(folder, ("raw", "core", "results", "history", "meta"))


@pytest.fixture(scope="module")
def _logged(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("logged"), {"log.csv": LOG})
    return folder


@pytest.fixture
def logged(_logged, tmp_path):
    """A test's own copy of a workspace that has run on `LOG`."""
    return shutil.copytree(_logged, tmp_path / "workspace")


def test_raw_holds_the_text_with_its_hash_and_row_and_the_original_is_kept(tmp_path):
    cleaned(tmp_path, {"log.csv": [{"serial": "007 ", "date": "2021年3月5日", "result": "合格"}]})
    original = (tmp_path / "inbox/log.csv").read_bytes()
    digest = hashlib.sha256(original).hexdigest()
    rows = select(tmp_path, "select sha256, row, serial, date, result from raw.log_rows")
    assert rows == [(digest, 2, "007 ", "2021年3月5日", "合格")]
    assert (tmp_path / "store/originals" / digest).read_bytes() == original


def test_loading_a_file_twice_changes_nothing(logged):
    before = contents(logged)
    job = run(logged, {"same again.csv": LOG}, paths=(logged / "inbox/log.csv",))
    assert (len(job.intake.loaded), len(job.intake.known)) == (0, 2)
    assert contents(logged) == before


def test_a_workbook_gives_the_same_results_as_its_csv(tmp_path, _logged):
    book = openpyxl.Workbook()
    for row in [list(LOG[0]), *(list(row.values()) for row in LOG)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    run(tmp_path / "b", paths=(tmp_path / "log.xlsx",))
    for table in ("core.spans", "results.intervals"):
        assert contents(_logged)[table] == contents(tmp_path / "b")[table]


def test_a_file_keeps_its_mapping_until_it_is_offered_with_another(tmp_path):
    path, folder = tmp_path / "log.csv", tmp_path / "workspace"
    path.write_text(csv_text([row | {"result": "Bom"} for row in two_visit_rows(1, 0)]))
    run(folder, paths=(path,))
    assert select(folder, "select distinct status from core.verifications") == [("rejected",)]
    run(folder, settings={"values": {"result": {"pass": ["Bom"]}}}, paths=(path,))
    run(folder)
    assert select(folder, "select result, status from core.verifications") == [("pass", "accepted")] * 2


def test_a_run_for_one_region_leaves_the_others_results_and_adds_to_the_history(logged):
    run(logged, as_of=day(100), regions=("south",))
    sql = "select region, n_spans from {} order by region, n_spans"
    assert select(logged, sql.format("results.recommendations")) == [("north", 22), ("south", 0), (None, 42)]
    history = select(logged, sql.format("history.recommendations"))
    assert history == [("north", 22), ("south", 0), ("south", 20), (None, 42)]
    with pytest.raises(MetrospanError, match=r"no region 'west'.*north, south"):
        run(logged, regions=("west",))


def test_a_lost_row_blocks_the_analysis_and_the_publication(logged, monkeypatch):
    published = (logged / "metrospan.duckdb").read_bytes()
    clean = cleaning.clean

    def clean_and_lose_a_row(workspace, *arguments):
        rows = clean(workspace, *arguments)
        with writing(workspace) as connection:
            connection.execute("delete from core.verifications where row = 5")
        return rows

    monkeypatch.setattr(cleaning, "clean", clean_and_lose_a_row)
    with pytest.raises(MetrospanError, match="check failed"):
        run(logged, as_of=day(400))
    assert (logged / "metrospan.duckdb").read_bytes() == published
    with duckdb.connect(logged / "store/working.duckdb") as connection:
        assert connection.sql("select count(*) from history.runs").fetchall() == [(1,)]


def test_a_bad_file_in_the_inbox_changes_nothing_but_does_not_stop_later_work(logged):
    (logged / "inbox/empty.csv").touch()
    (logged / "inbox/~$log.xlsx").touch()
    before, tables_before = snapshot(logged), contents(logged)
    with pytest.raises(MetrospanError, match="as it was"):
        run(logged, paths=[logged / "inbox/empty.csv"])
    assert snapshot(logged) == before
    assert (run(logged).has_problems, contents(logged)) == (True, tables_before)
    assert [file.name for file in run(logged, as_of=day(400)).intake.refused] == ["empty.csv"]
    assert select(logged, "select distinct as_of from results.recommendations") == [(day(400),)]


def test_a_newer_format_is_refused_untouched(logged):
    with duckdb.connect(logged / "store/working.duckdb") as connection:
        connection.execute("update meta.format set format_version = 99")
    before = snapshot(logged)
    with pytest.raises(MetrospanError, match="format version 99"):
        run(logged)
    assert snapshot(logged) == before


def test_a_second_writer_is_turned_away(tmp_path):
    with Workspace(tmp_path).claimed(), pytest.raises(MetrospanError, match="Another run"):
        run(tmp_path, {"log.csv": LOG})


def test_naming_the_workspace_itself_reads_only_its_logs(tmp_path):
    run(tmp_path, {"north/log.csv": two_visit_rows(3, 1)})
    before = contents(tmp_path)
    assert run(tmp_path, paths=(tmp_path,)).intake.refused == []
    assert contents(tmp_path) == before


def test_what_may_surprise_is_noted(tmp_path):
    notes, progress = [], Progress()
    progress.note = notes.append
    analysed(tmp_path, {"log.csv": two_visit_rows(3, 1)}, {"renewal": "always"})
    run(tmp_path, {"log.csv": two_visit_rows(4, 0)}, progress=progress)
    assert notes[0].endswith("Failures that it has changed or removed: 1")
    assert notes[1].endswith("differ from the previous run's: renewal")
