"""Tidying the inbox changes no result."""

import shutil

from support import run, select, two_visit_rows

REGIONS = "select distinct region from core.verifications"


def move(folder, old, new):
    (folder / "inbox" / new).parent.mkdir(exist_ok=True)
    return (folder / "inbox" / old).rename(folder / "inbox" / new)


def test_a_moved_or_copied_file_keeps_its_region_until_it_is_named(tmp_path, problems):
    run(tmp_path, {"log.csv": two_visit_rows(3, 1, "n", model="M")})
    move(tmp_path, "log.csv", "North/log.csv")
    run(tmp_path, progress=problems)
    assert select(tmp_path, REGIONS) == [("North",)]
    assert problems.notes[0].endswith("rows with no region now count in 'North', not 'unassigned'")

    shutil.copytree(tmp_path / "inbox/North", tmp_path / "inbox/Archive")
    run(tmp_path, progress=problems)
    assert select(tmp_path, REGIONS) == [("North",)]
    assert "rows with no region stay in 'North'" in problems.notes[1]

    shutil.rmtree(tmp_path / "inbox/Archive")
    run(tmp_path, paths=(move(tmp_path, "North/log.csv", "South/log.csv"),))
    assert select(tmp_path, REGIONS) == [("South",)]


def test_a_file_that_states_its_regions_is_moved_without_a_word(tmp_path, problems):
    run(tmp_path, {"new/log.csv": two_visit_rows(3, 1, "n", model="M", region="East")})
    move(tmp_path, "new/log.csv", "done/log.csv")
    assert run(tmp_path, progress=problems).intake.loaded == []
    assert (select(tmp_path, REGIONS), problems.notes) == ([("East",)], [])
