"""Tidying the inbox changes no result."""

import shutil

from metrospan.config.settings import Settings
from metrospan.intake.discovery import find_files
from metrospan.progress import Progress
from metrospan.store.loading import load_files
from metrospan.workspace import Workspace
from support import select, two_visit_rows
from support.store import cleaned

REGIONS = "select distinct region from core.verifications"


def move(folder, old, new):
    (folder / "inbox" / new).parent.mkdir(exist_ok=True)
    return (folder / "inbox" / old).rename(folder / "inbox" / new)


def test_a_moved_or_copied_file_keeps_its_region_until_it_is_named(tmp_path, problems):
    cleaned(tmp_path, {"log.csv": two_visit_rows(3, 1, "n", model="M")})
    move(tmp_path, "log.csv", "North/log.csv")
    cleaned(tmp_path, progress=problems)
    assert select(tmp_path, REGIONS) == [("North",)]
    assert problems.notes[0].endswith("rows with no region now count in 'North', not 'unassigned'")

    shutil.copytree(tmp_path / "inbox/North", tmp_path / "inbox/Archive")
    cleaned(tmp_path, progress=problems)
    assert select(tmp_path, REGIONS) == [("North",)]
    assert "rows with no region stay in 'North'" in problems.notes[1]

    shutil.rmtree(tmp_path / "inbox/Archive")
    named = find_files([move(tmp_path, "North/log.csv", "South/log.csv")], Workspace(tmp_path))
    load_files(Workspace(tmp_path), named, Settings(), Progress())
    cleaned(tmp_path)
    assert select(tmp_path, REGIONS) == [("South",)]


def test_a_file_that_states_its_regions_is_moved_without_a_word(tmp_path, problems):
    cleaned(tmp_path, {"new/log.csv": two_visit_rows(3, 1, "n", model="M", region="East")})
    move(tmp_path, "new/log.csv", "done/log.csv")
    assert cleaned(tmp_path, progress=problems).loaded == []
    assert (select(tmp_path, REGIONS), problems.notes) == ([("East",)], [])
