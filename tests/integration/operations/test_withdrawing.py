import hashlib
import shutil
from datetime import timedelta

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.reports.issue.stored_evidence import interval_findings
from metrospan.store.maintenance.withdrawal import clear_if_empty, restore, withdraw
from metrospan.workspace import Workspace
from support import AS_OF, csv_text, metrospan, run, select
from support.operations import (
    AFTER,
    BEFORE,
    MORE_NORTH,
    NORTH,
    SETTINGS,
    SPANS,
    contents,
    correct_south,
    documents,
    updated,
)


def take_out(folder, name):
    return withdraw(Workspace(folder), name, None, Settings(), Progress())


def take_back(folder, name):
    return restore(Workspace(folder), name, Settings(), Progress())


def test_a_withdrawn_file_stays_out_though_it_lies_in_the_inbox_and_its_record_stays(two_regions):
    without, issued = contents(two_regions), documents(two_regions)
    updated(two_regions, {"more.csv": MORE_NORTH})
    with_it, digest = contents(two_regions), hashlib.sha256(csv_text(MORE_NORTH).encode()).hexdigest()

    done = metrospan("withdraw", "inbox/more.csv", "--reason", "another lab's", cwd=two_regions)
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, f"Withdrew more.csv ({digest[:12]}).")
    assert select(two_regions, SPANS) == AFTER
    assert [file.name for file in updated(two_regions).withdrawn] == ["more.csv"]
    assert contents(two_regions) == without
    assert documents(two_regions) == issued
    record = "select file_id, sha256, file, reason, restored_at from history.withdrawals"
    assert select(two_regions, record) == [(3, digest, "more.csv", "another lab's", None)]
    assert (two_regions / "store/originals" / digest).read_text() == csv_text(MORE_NORTH)

    ((run_id,),) = select(two_regions, "select run_id from history.runs where list_contains(input_sha256, ?)", digest)
    shown = metrospan("history", run_id[:8], cwd=two_regions).stdout
    assert f"Run {run_id}, as of {AS_OF}, by Metrospan 0." in shown
    assert '{"analysis":{"borrow":false}}' in shown
    assert f"{digest}  more.csv" in shown
    assert metrospan("history", "--files", cwd=two_regions).stdout.splitlines()[-1].endswith("another lab's")

    take_back(two_regions, digest[:12])
    updated(two_regions)
    assert contents(two_regions) == with_it
    assert select(two_regions, "select restored_at >= withdrawn_at from history.withdrawals") == [(True,)]


def test_the_run_that_a_withdrawal_brings_back_is_the_one_that_the_next_is_compared_with(two_regions):
    ((first,),) = select(two_regions, "from meta.latest_run")
    updated(two_regions, {"more.csv": MORE_NORTH})
    take_out(two_regions, "more.csv")
    updated(two_regions)
    assert select(two_regions, "select run_id from history.runs where renewed_at > recorded_at") == [(first,)]
    assert first in metrospan("history", cwd=two_regions).stdout.splitlines()[-1]
    updated(two_regions, as_of=AS_OF + timedelta(days=30))
    previous = interval_findings(two_regions / "metrospan.duckdb", None).frames["previous_run"]
    assert previous["run_id"].to_list() == [first]


def test_a_file_comes_back_in_its_old_place_after_others_have_arrived(two_regions, tmp_path):
    take_out(two_regions, "south.csv")
    updated(two_regions, {"more.csv": MORE_NORTH})
    assert select(two_regions, "select file_id, file from raw.files order by 1") == [(1, "north.csv"), (3, "more.csv")]
    assert select(two_regions, SPANS) == [("North", 40, 3), (None, 40, 3)]
    take_back(two_regions, "south.csv")
    updated(two_regions)
    assert select(two_regions, "select file_id from raw.files where file = 'south.csv'") == [(2,)]
    assert select(two_regions, SPANS) == AFTER


def test_withdrawing_a_returned_sheet_undoes_its_corrections(two_regions):
    uncorrected = contents(two_regions)
    correct_south(two_regions)
    updated(two_regions)
    rejected = "select count(*) from core.verifications where status = 'rejected'"
    assert select(two_regions, rejected) == [(0,)]

    take_out(two_regions, "south.csv")
    take_back(two_regions, "south.csv")
    updated(two_regions)
    assert select(two_regions, rejected) == [(0,)]

    take_out(two_regions, "fixed.xlsx")
    updated(two_regions)
    assert contents(two_regions) == uncorrected


def test_a_name_that_two_files_had_is_not_guessed(two_regions, problems):
    updated(two_regions, {"north.csv": [*NORTH, *MORE_NORTH]}, progress=problems)
    old, new = (hashlib.sha256(csv_text(rows).encode()).hexdigest()[:12] for rows in (NORTH, [*NORTH, *MORE_NORTH]))
    assert "the latest edition of this file. New rows: 20." in problems.notes[0]
    with pytest.raises(MetrospanError, match=f"(?s)2 loaded files.*{old}.*{new}"):
        take_out(two_regions, str(two_regions / "inbox/north.csv"))
    take_out(two_regions, new)
    with pytest.raises(MetrospanError, match="withdrawn already"):
        take_out(two_regions, new)
    with pytest.raises(MetrospanError, match="No file 'east"):
        take_out(two_regions, "east.csv")
    updated(two_regions)
    assert select(two_regions, SPANS) == BEFORE


def test_without_its_last_file_a_workspace_publishes_no_results(two_regions):
    shutil.rmtree(two_regions / "inbox")
    take_out(two_regions, "north.csv")
    assert not clear_if_empty(Workspace(two_regions))
    take_out(two_regions, "south.csv")
    with pytest.raises(MetrospanError, match="nothing to analyse"):
        run(two_regions, settings=SETTINGS)
    assert not any(contents(two_regions, ["raw", "results"]).values())
    assert select(two_regions, "select count(*) from history.runs") == [(1,)]
    run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS)
    assert select(two_regions, SPANS) == [("North", 10, 1), (None, 10, 1)]
