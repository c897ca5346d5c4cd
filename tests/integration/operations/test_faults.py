"""After any fault, readers see the whole old result or the whole new one, and the next run needs no repair."""

import signal

import pytest

from metrospan.progress import Progress
from support import csv_text, metrospan, run
from support.operations import (
    MORE_NORTH,
    REFUSED,
    SETTINGS,
    contents,
    disk_full_at_step,
    documents,
    in_own_process,
    killed_at_step,
    killed_before_renaming,
    killed_in,
)

RENDERING = {"languages": ("en",), "sheet_languages": ("en",)}
KILLS_BEFORE_PUBLISHING = [
    (killed_at_step, "Reading"),
    (killed_before_renaming, "originals/*"),
    (killed_before_renaming, "inventory.json"),
    (killed_at_step, "Updating core.visits"),
    (killed_at_step, "Building core.visits"),
    (killed_before_renaming, "cleaning/inputs.json"),
    (killed_at_step, "Fitting"),
    (killed_in, "metrospan.store.results._record_run"),
    (killed_at_step, "Publishing"),
    (killed_before_renaming, "metrospan.duckdb"),
]
KILLS_AFTER_PUBLISHING = [
    (killed_at_step, "Rendering"),
    (killed_before_renaming, "*.pdf"),
    (killed_before_renaming, "issued/*"),
]


@pytest.fixture(scope="module")
def undisturbed(with_more_north):
    """The tables and the files under reports/ once the new rows are in."""
    folder = with_more_north.workspace.root
    return contents(folder), documents(folder, "*.*")


def assert_the_next_run_finishes(folder, undisturbed):
    run(folder, settings=SETTINGS, **RENDERING)
    assert (contents(folder), documents(folder, "*.*")) == undisturbed
    assert not list(folder.rglob("*.partial"))


def test_a_run_is_killed_at_each_stage(two_regions, undisturbed):
    """Each run starts from what the last one left, and must get as far as its own stage."""
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    # A refused file must not make a run end before it has finished the last one's work.
    (two_regions / "inbox/empty.csv").touch()
    old, issued = contents(two_regions), documents(two_regions)
    for kill in (*KILLS_BEFORE_PUBLISHING, *KILLS_AFTER_PUBLISHING):
        assert in_own_process(two_regions, kill, **RENDERING) == -signal.SIGKILL, kill
        assert contents(two_regions) == (old if kill in KILLS_BEFORE_PUBLISHING else undisturbed[0]), kill
        assert issued.items() <= documents(two_regions).items() <= undisturbed[1].items(), kill
    assert_the_next_run_finishes(two_regions, undisturbed)


def test_a_first_run_and_a_rebuild_are_killed(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    assert in_own_process(tmp_path, (killed_before_renaming, "working.duckdb")) == -signal.SIGKILL
    assert not (tmp_path / "metrospan.duckdb").exists()
    run(tmp_path, settings=SETTINGS)
    whole = contents(tmp_path, ("raw", "results", "history"))
    for kill in ((killed_before_renaming, "working.duckdb"), (killed_at_step, "Building")):
        assert in_own_process(tmp_path, kill, rebuilds=True) == -signal.SIGKILL
    run(tmp_path, settings=SETTINGS)
    assert contents(tmp_path, ("raw", "results", "history")) == whole


def test_the_disk_fills_at_each_stage(two_regions, undisturbed):
    (two_regions / "inbox/more.csv").write_text(csv_text(MORE_NORTH))
    old, issued = contents(two_regions), documents(two_regions)
    for stage in ("Reading", "Finding", "Fitting", "Publishing", "Rendering"):
        assert in_own_process(two_regions, (disk_full_at_step, stage, 200), **RENDERING) == REFUSED, stage
        assert contents(two_regions) == (undisturbed[0] if stage == "Rendering" else old), stage
        assert documents(two_regions) == issued, stage
    assert_the_next_run_finishes(two_regions, undisturbed)


def test_of_two_runs_at_once_the_second_is_refused_and_the_first_is_unharmed(two_regions, undisturbed):
    old, seen = contents(two_regions), []

    class Meanwhile(Progress):
        def step(self, activity):
            if activity.startswith("Fitting") and not seen:
                seen.append(contents(two_regions))
                seen.extend(metrospan(*command, cwd=two_regions) for command in (["run"], ["withdraw", "north.csv"]))

    run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS, progress=Meanwhile())
    assert seen[0] == old
    for second in seen[1:]:
        assert (second.returncode, "Another run is using" in second.stderr) == (1, True)
    assert contents(two_regions) == undisturbed[0]
