import shutil

import pytest

from metrospan.errors import MetrospanError
from operations_support import SETTINGS, SPANS, contents, correct_south, documents
from sampling_support import annex_g
from support import day, metrospan, run, select, snapshot

EVERYTHING = ("raw", "core", "results", "history", "meta")


def visit(serial, days, result, region, **columns):
    return {"serial": serial, "date": day(days), "result": result, "model": "M", "region": region, **columns}


def test_late_corrected_and_moved_records_come_out_as_in_a_rebuild(two_regions):
    run(two_regions, {"a.csv": [visit("n0", 730, "fail", "North", certificate="C-1")]}, SETTINGS)
    assert select(two_regions, SPANS) == [("North", 31, 3), ("South", 30, 3), (None, 61, 6)]
    later = [
        # The certificate again with another result, a visit from before the first, and a move to the South.
        visit("n0", 730, "pass", "North", certificate="C-1"),
        visit("s0", -365, "pass", "South"),
        visit("n1", 730, "fail", "South"),
    ]
    run(two_regions, {"b.csv": later}, SETTINGS)
    assert select(two_regions, SPANS) == [("North", 31, 2), ("South", 32, 4), (None, 63, 6)]
    assert select(two_regions, "select region from results.due where serial = 'n1'") == [("South",)]
    correct_south(two_regions)
    run(two_regions, settings=SETTINGS)
    stepwise = contents(two_regions, EVERYTHING)

    shutil.rmtree(two_regions / "inbox")
    assert run(two_regions, settings=SETTINGS, rebuilds=True).analysis.reused == []
    assert contents(two_regions, EVERYTHING) == stepwise


def test_a_lost_database_stops_a_run_and_is_rebuilt_with_its_history(two_regions):
    annex_g(baseline_only=True).write(two_regions / "sampling/filters")
    run(two_regions, settings=SETTINGS)
    before, issued = contents(two_regions, EVERYTHING), documents(two_regions)
    assert before["history.sampling_plans"]
    shutil.rmtree(two_regions / "inbox")
    (two_regions / "metrospan.toml").write_text("analysis.borrow = false")
    working = two_regions / "store/working.duckdb"
    for lose in (working.unlink, lambda: working.write_bytes(b"scrambled" * 9999)):
        lose()
        with pytest.raises(MetrospanError, match="`metrospan rebuild` makes it again"):
            run(two_regions, settings=SETTINGS)
    done = metrospan("rebuild", "--no-reports", cwd=two_regions)
    assert done.returncode == 0, done.stderr
    assert contents(two_regions, EVERYTHING) == before
    assert documents(two_regions) == issued


def test_the_originals_suffice_when_both_databases_are_lost(two_regions, problems):
    before = contents(two_regions)
    shutil.rmtree(two_regions / "inbox")
    for database in list(two_regions.rglob("*.duckdb")):
        database.unlink()
    run(two_regions, settings=SETTINGS, rebuilds=True, progress=problems)
    assert contents(two_regions) == before
    assert "both databases are lost" in problems.notes[0]


def test_a_damaged_original_is_named_and_nothing_changes(two_regions):
    ((digest,),) = select(two_regions, "select sha256 from raw.files where file = 'south.csv'")
    (two_regions / "store/originals" / digest).write_text("serial,date,result\n")
    before = snapshot(two_regions)
    with pytest.raises(MetrospanError, match=f"stored copy of south.csv is missing or damaged.*{digest}"):
        run(two_regions, settings=SETTINGS, rebuilds=True)
    assert snapshot(two_regions) == before
