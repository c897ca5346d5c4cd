"""What a run does to a workspace."""

import hashlib

import duckdb
import openpyxl
import pytest

from metrospan.errors import MetrospanError
from metrospan.pipelines import cleaning
from metrospan.progress import Progress
from metrospan.store.catalog import tables
from metrospan.store.connection import writing
from metrospan.workspace import Workspace
from support import csv_text, day, run, select, snapshot, two_visit_rows

LOG = [*two_visit_rows(20, 2, "n", region="north"), *two_visit_rows(10, 10, "s", region="south")]


def contents(folder):
    return {name: select(folder, f"select * from {name} order by all") for name in tables()}


def test_raw_holds_the_text_with_its_hash_and_row_and_the_original_is_kept(tmp_path):
    run(tmp_path, {"log.csv": [{"serial": "007 ", "date": "2021年3月5日", "result": "合格"}]})
    original = (tmp_path / "inbox/log.csv").read_bytes()
    digest = hashlib.sha256(original).hexdigest()
    rows = select(tmp_path, "select sha256, row, serial, date, result from raw.log_rows")
    assert rows == [(digest, 2, "007 ", "2021年3月5日", "合格")]
    assert (tmp_path / "store/originals" / digest).read_bytes() == original


def test_loading_a_file_twice_changes_nothing(tmp_path):
    run(tmp_path, {"log.csv": LOG})
    before = contents(tmp_path)
    job = run(tmp_path, {"same again.csv": LOG}, paths=(tmp_path / "inbox/log.csv",))
    assert (len(job.intake.loaded), len(job.intake.known)) == (0, 2)
    assert contents(tmp_path) == before


def test_a_workbook_gives_the_same_results_as_its_csv(tmp_path):
    book = openpyxl.Workbook()
    for row in [list(LOG[0]), *(list(row.values()) for row in LOG)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    run(tmp_path / "a", {"log.csv": LOG})
    run(tmp_path / "b", paths=(tmp_path / "log.xlsx",))
    for table in ("core.spans", "results.intervals"):
        assert contents(tmp_path / "a")[table] == contents(tmp_path / "b")[table]


def test_a_file_keeps_its_mapping_until_it_is_offered_with_another(tmp_path):
    path, folder = tmp_path / "log.csv", tmp_path / "workspace"
    path.write_text(csv_text([row | {"result": "Bom"} for row in two_visit_rows(1, 0)]))
    run(folder, paths=(path,))
    assert select(folder, "select distinct status from core.verifications") == [("rejected",)]
    run(folder, settings={"values": {"result": {"pass": ["Bom"]}}}, paths=(path,))
    run(folder)
    assert select(folder, "select result, status from core.verifications") == [("pass", "accepted")] * 2


def test_a_run_for_one_region_leaves_the_others_results_and_adds_to_the_history(tmp_path):
    run(tmp_path, {"log.csv": LOG})
    run(tmp_path, as_of=day(100), regions=("south",))
    sql = "select region, n_spans from {} order by region, n_spans"
    assert select(tmp_path, sql.format("results.recommendations")) == [("north", 22), ("south", 0), (None, 42)]
    history = select(tmp_path, sql.format("history.recommendations"))
    assert history == [("north", 22), ("south", 0), ("south", 20), (None, 42)]
    with pytest.raises(MetrospanError, match=r"no region 'west'.*north, south"):
        run(tmp_path, regions=("west",))


def test_a_lost_row_blocks_the_analysis_and_the_publication(tmp_path, monkeypatch):
    run(tmp_path, {"log.csv": LOG})
    published = (tmp_path / "metrospan.duckdb").read_bytes()
    clean = cleaning.clean

    def clean_and_lose_a_row(workspace, *arguments):
        rows = clean(workspace, *arguments)
        with writing(workspace) as connection:
            connection.execute("delete from core.verifications where row = 5")
        return rows

    monkeypatch.setattr(cleaning, "clean", clean_and_lose_a_row)
    with pytest.raises(MetrospanError, match="check failed"):
        run(tmp_path, as_of=day(400))
    assert (tmp_path / "metrospan.duckdb").read_bytes() == published
    with duckdb.connect(tmp_path / "store/working.duckdb") as connection:
        assert connection.sql("select count(*) from history.runs").fetchall() == [(1,)]


def test_a_bad_file_in_the_inbox_changes_nothing_but_does_not_stop_later_work(tmp_path):
    run(tmp_path, {"log.csv": LOG})
    (tmp_path / "inbox/empty.csv").touch()
    (tmp_path / "inbox/~$log.xlsx").touch()
    before = snapshot(tmp_path)
    with pytest.raises(MetrospanError, match="as it was"):
        run(tmp_path)
    assert snapshot(tmp_path) == before
    assert [file.name for file in run(tmp_path, as_of=day(400)).intake.refused] == ["empty.csv"]
    assert select(tmp_path, "select distinct as_of from results.recommendations") == [(day(400),)]


def test_a_newer_format_is_refused_untouched(tmp_path):
    run(tmp_path, {"log.csv": LOG})
    with duckdb.connect(tmp_path / "store/working.duckdb") as connection:
        connection.execute("update meta.format set format_version = 99")
    before = snapshot(tmp_path)
    with pytest.raises(MetrospanError, match="format version 99"):
        run(tmp_path)
    assert snapshot(tmp_path) == before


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
    run(tmp_path, {"log.csv": two_visit_rows(3, 1)}, {"renewal": "always"})
    run(tmp_path, {"log.csv": two_visit_rows(4, 0)}, progress=progress)
    assert "an earlier file of this name still counts" in notes[0]
    assert notes[1].endswith("differ from the previous run's: renewal")
