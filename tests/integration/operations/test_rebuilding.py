import shutil

import duckdb
import pytest

from metrospan.cli.history import latest_as_of
from metrospan.errors import MetrospanError
from metrospan.store.maintenance import damage
from metrospan.workspace import Workspace
from support import AS_OF, day, metrospan, run, select, snapshot
from support.operations import SETTINGS, SPANS, contents, correct_south, documents, updated
from support.sampling import annex_g

EVERYTHING = ("raw", "core", "results", "history", "meta")


def visit(serial, days, result, region, **columns):
    return {"serial": serial, "date": day(days), "result": result, "model": "M", "region": region, **columns}


def test_late_corrected_and_moved_records_come_out_as_in_a_rebuild(two_regions):
    updated(two_regions, {"a.csv": [visit("n0", 730, "fail", "North", certificate="C-1")]})
    assert select(two_regions, SPANS) == [("North", 31, 3), ("South", 30, 3), (None, 61, 6)]
    later = [
        # The certificate again with another result, a visit from before the first, and a move to the South.
        visit("n0", 730, "pass", "North", certificate="C-1"),
        visit("s0", -365, "pass", "South"),
        visit("n1", 730, "fail", "South"),
    ]
    updated(two_regions, {"b.csv": later})
    assert select(two_regions, SPANS) == [("North", 31, 2), ("South", 32, 4), (None, 63, 6)]
    assert select(two_regions, "select region from results.due where serial = 'n1'") == [("South",)]
    correct_south(two_regions)
    updated(two_regions)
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
    updated(two_regions, rebuilds=True, progress=problems)
    assert contents(two_regions) == before
    assert "both databases are lost" in problems.notes[0]


def spoil_block(database, block):
    with database.open("rb+") as file:
        file.seek(3 * 4096 + block * 2**18 + 100)
        file.write(b"\xa5" * 64)


@pytest.mark.parametrize("table", ["raw.log_rows", "history.recommendations"])
def test_a_damaged_block_is_never_published_and_is_rebuilt(two_regions, table):
    """A run reads the first table, and never the second."""
    working, before = two_regions / "store/working.duckdb", contents(two_regions, EVERYTHING)
    assert damage._checksums_agree(working)
    with duckdb.connect(working, read_only=True) as connection:
        ((block,),) = connection.execute("select max(block_id) from pragma_storage_info(?)", [table]).fetchall()
    spoil_block(working, block)
    shutil.rmtree(two_regions / "store/cache")
    with pytest.raises(MetrospanError, match=r"working.duckdb is damaged.*`metrospan rebuild`"):
        updated(two_regions)
    assert contents(two_regions, EVERYTHING) == before
    updated(two_regions, rebuilds=True)
    assert contents(two_regions, EVERYTHING) == before


def test_only_damage_to_a_block_in_use_counts(tmp_path):
    with duckdb.connect(database := tmp_path / "any.duckdb") as connection:
        for table in ("dropped", "kept"):
            connection.execute(f"create table {table} as select hash(range) from range(200000); checkpoint")
        free, used = (
            connection.execute("select max(block_id) from pragma_storage_info(?)", [table]).fetchall()[0][0] - 1
            for table in ("dropped", "kept")
        )
        connection.execute("drop table dropped; checkpoint")
    spoil_block(database, free)
    assert (damage._checksums_agree(database), damage.is_damaged(database)) == (False, False)
    spoil_block(database, used)
    assert damage.is_damaged(database)


@pytest.mark.parametrize("inventory", [None, b"{"])
def test_the_published_database_stands_in_for_a_lost_list_of_files(two_regions, inventory, problems):
    before = contents(two_regions, EVERYTHING)
    (two_regions / "inbox/south.csv").unlink()
    for name in ("working.duckdb", "inventory.json"):
        (two_regions / "store" / name).unlink()
    if inventory:
        (two_regions / "store/inventory.json").write_bytes(inventory)
    with pytest.raises(MetrospanError, match="`metrospan rebuild` makes it again"):
        updated(two_regions)
    updated(two_regions, rebuilds=True, progress=problems)
    assert contents(two_regions, EVERYTHING) == before
    assert "the files are those of the last published run" in problems.notes[0]


def test_a_run_does_not_start_afresh_over_the_only_copy_of_the_history(two_regions):
    shutil.rmtree(two_regions / "store")
    before = snapshot(two_regions)
    with pytest.raises(MetrospanError, match="move that database away to start afresh"):
        run(two_regions, settings=SETTINGS)
    assert snapshot(two_regions) == before


def test_a_rebuild_keeps_the_date_when_the_published_database_is_lost(two_regions):
    (two_regions / "metrospan.duckdb").unlink()
    assert latest_as_of(Workspace(two_regions)) == AS_OF


def test_a_run_names_a_missing_original_and_clears_what_a_killed_rebuild_left(two_regions, problems):
    ((digest,),) = select(two_regions, "select sha256 from raw.files where file = 'south.csv'")
    for name in ("inbox/south.csv", f"store/originals/{digest}"):
        (two_regions / name).unlink()
    left = [two_regions / "store" / name for name in ("rebuilt.duckdb", ".rebuilt.duckdb.partial.wal")]
    for path in left:
        path.touch()
    updated(two_regions, progress=problems)
    assert problems.notes == ["the stored copy of south.csv is missing. Load the file again, or a rebuild will fail"]
    assert not any(path.exists() for path in left)


def test_a_damaged_original_is_named_and_nothing_changes(two_regions):
    ((digest,),) = select(two_regions, "select sha256 from raw.files where file = 'south.csv'")
    (two_regions / "store/originals" / digest).write_text("serial,date,result\n")
    before = snapshot(two_regions)
    with pytest.raises(MetrospanError, match=f"stored copy of south.csv is missing or damaged.*{digest}"):
        updated(two_regions, rebuilds=True)
    assert snapshot(two_regions) == before
