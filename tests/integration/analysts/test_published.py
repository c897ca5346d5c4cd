"""Analysts who hold the published database open, or write to it."""

import shutil
import sys
from pathlib import Path

import pytest

from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.store import published
from metrospan.workspace import Workspace
from support import metrospan, run, select, two_visit_rows
from support.analysts import analyst
from support.store import cleaned

COUNT = "select count(*) from core.spans"
DELETE = "delete from core.spans where in_tolerance"
OLD, NEW = [(4,)], [(10,)]
LATER_LOG = {"later.csv": two_visit_rows(5, 1, "later")}

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows does not replace an open file")


@pytest.fixture(scope="module")
def first_publication(tmp_path_factory):
    cleaned(folder := tmp_path_factory.mktemp("first"), {"log.csv": two_visit_rows(3, 1)})
    publish(folder)
    return folder


@pytest.fixture
def folder(first_publication, tmp_path):
    return shutil.copytree(first_publication, tmp_path / "lab")


def publish(folder):
    published.publish(Workspace(folder))


def test_readers_see_the_old_result_at_every_step_of_a_run_until_it_publishes(folder):
    seen, progress = [], Progress()
    progress.step = lambda activity: seen.append((activity, select(folder, COUNT)))
    with analyst(folder) as reader:
        run(folder, LATER_LOG, progress=progress)
        assert (reader.ask(COUNT), select(folder, COUNT)) == (OLD, NEW)
    before = seen[: [activity for activity, _ in seen].index("Publishing the database") + 1]
    assert len(before) > 2
    assert all(count == OLD for _, count in before)


def test_a_writer_holds_up_no_run(folder):
    with analyst(folder, read_only=False) as writer:
        assert writer.ask(DELETE) == [(3,)]
        run(folder, LATER_LOG)
        assert select(folder, COUNT) == NEW
    assert select(folder, COUNT) == NEW


def test_the_file_is_read_only_and_can_be_published_again(folder):
    publish(folder)
    assert (folder / "metrospan.duckdb").stat().st_mode & 0o622 == 0o400
    assert [path.name for path in folder.glob("*metrospan.duckdb*")] == ["metrospan.duckdb"]


@pytest.mark.parametrize("is_killed", [False, True])
def test_what_a_client_wrote_is_gone_from_the_next_publication(folder, is_killed):
    with analyst(folder, read_only=False) as writer:
        writer.ask(DELETE)
        if is_killed:
            writer.process.kill()
    assert (folder / "metrospan.duckdb.wal").exists() == is_killed
    assert select(folder, COUNT) == [(1,)]
    publish(folder)
    assert select(folder, COUNT) == OLD


@pytest.mark.parametrize("has_written", [False, True])
def test_a_writer_that_outlives_its_copy_cannot_reach_a_later_one(folder, has_written):
    with analyst(folder, read_only=False) as writer:
        if has_written:
            writer.ask("create table mine as select 1")
        for _ in range(2):
            publish(folder)
            for sql in (DELETE, "checkpoint", "delete from core.spans"):
                writer.ask(sql)
                assert select(folder, COUNT) == OLD
    assert select(folder, COUNT) == OLD


def test_commands_read_past_a_writers_lock_and_log(demo, tmp_path, monkeypatch):
    shutil.copy(demo / "metrospan.duckdb", tmp_path)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    ((n_spans,),) = select(demo, COUNT)
    with analyst(tmp_path, read_only=False) as writer:
        writer.ask(DELETE)
        assert str(n_spans) in metrospan("query", COUNT, cwd=tmp_path).stdout
        assert "PG-100" in metrospan("explain", "PG-100", cwd=tmp_path).stdout
        assert f"{n_spans:,} rows" in metrospan("export", "spans", cwd=tmp_path).stdout
        writer.process.kill()
    assert str(n_spans) in metrospan("query", COUNT, cwd=tmp_path).stdout
    assert list(scratch.iterdir()) == []


def test_a_copy_that_a_checkpoint_may_have_torn_is_not_read(folder, monkeypatch):
    copy = shutil.copyfile
    with analyst(folder, read_only=False) as writer:
        writer.ask(DELETE)
        monkeypatch.setattr(shutil, "copyfile", lambda *paths: (copy(*paths), writer.ask("checkpoint"))[0])
        with pytest.raises(MetrospanError, match="Another program is writing"):
            published.query(Workspace(folder), COUNT)


def test_a_file_that_cannot_be_replaced_stays_and_the_cause_is_named(folder, monkeypatch):
    def refuse(*paths):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(MetrospanError, match=r"cannot be replaced: Access is denied.*no program has it open"):
        publish(folder)
    assert select(folder, COUNT) == OLD
