"""What earlier versions stored opens whole, and what later ones store is left alone."""

import json
import shutil

import duckdb
import pytest

from frozen.freezing import thawed
from metrospan.errors import MetrospanError
from metrospan.pipelines.server import serve
from metrospan.store import connection as store
from metrospan.store import migrations
from metrospan.store.published import query
from metrospan.workspace import Workspace
from support import metrospan, run, select, snapshot
from support.operations import MORE_NORTH, SPANS, documents, rows_lost
from support.reports import differences

FORMATS = (1, 2)
LAYOUT = """
    select schema_name, table_name, column_name, data_type, comment from duckdb_columns()
    where not internal order by schema_name, table_name, column_index
"""


@pytest.mark.parametrize("version", FORMATS)
def test_a_frozen_workspace_opens_verifies_and_goes_on(version, tmp_path, _two_regions):
    folder = thawed(f"format-{version}", tmp_path)
    assert query(Workspace(folder), "from meta.format").to_pylist() == [{"format_version": version}]
    assert "South" in metrospan("explain", "s0", cwd=folder).stdout
    assert "latest" in metrospan("history", cwd=folder).stdout
    issued, stored = documents(folder), shutil.copyfile(folder / "metrospan.duckdb", tmp_path / "before.duckdb")
    assert len(issued) == 3
    for name in issued:
        assert differences(folder / "reports" / name, folder) == "", name

    job = run(folder, {"more.csv": MORE_NORTH[:2]}, {"simulated": True})
    assert [file.name for file in job.intake.loaded] == ["more.csv"]
    assert select(folder, SPANS) == [("North", 31, 2), ("South", 30, 3), (None, 61, 5)]
    assert select(folder, LAYOUT) == select(_two_regions, LAYOUT)
    assert select(folder, "from meta.format") == [(store.FORMAT_VERSION,)]
    assert rows_lost(stored, folder) == []
    assert documents(folder) == issued


def test_a_migration_that_fails_leaves_the_store_in_its_format(tmp_path, monkeypatch):
    database = thawed("format-1", tmp_path) / "store/working.duckdb"
    step = migrations.sql_text
    monkeypatch.setattr(migrations, "sql_text", lambda name: f"{step(name)}; select error('half way')")
    with pytest.raises(duckdb.Error, match="half way"):
        migrations.migrate(database)
    assert migrations.stored_format(database) == 1
    monkeypatch.undo()
    migrations.migrate(database)
    assert migrations.stored_format(database) == store.FORMAT_VERSION


@pytest.mark.parametrize("newer", ["working.duckdb", "inventory.json"])
def test_a_newer_store_is_refused_untouched_by_all_that_write(two_regions, newer):
    workspace = Workspace(two_regions)
    if newer == "working.duckdb":
        with duckdb.connect(workspace.working_database) as connection:
            connection.execute("update meta.format set format_version = 99")
    else:
        workspace.working_database.unlink()
        workspace.inventory.write_text(json.dumps({"format_version": 99}))
    before = snapshot(two_regions)
    for attempt in (
        lambda: run(two_regions),
        lambda: run(two_regions, rebuilds=True),
        lambda: serve(workspace, 1, print),
    ):
        with pytest.raises(MetrospanError, match="format version 99"):
            attempt()
    assert "format version 99" in metrospan("withdraw", "north.csv", cwd=two_regions).stderr
    assert snapshot(two_regions) == before


def test_the_first_run_after_an_upgrade_mends_old_histories_and_names_the_changed_decisions(tmp_path):
    folder, command = thawed("histories-0.1.0", tmp_path), ("run", "--no-reports", "--as-of", "2025-06-30")
    spans = "select group_name, n_spans, n_failures, n_unread_results from results.recommendations where region is null"
    assert select(folder, f"{spans} and group_name = 'Balance'")[0][2] == 0
    first = metrospan(*command, cwd=folder)
    # The later edition of the gauges' log counts, with the correction that was made on the earlier.
    assert select(folder, f"{spans} order by 1") == [("Balance", 240, 40, 0), ("Gauge", 2, 1, 0)]
    assert "used method 1. Decisions that have changed: 4" in first.stdout
    assert "Balance (all regions): lengthen, 18 months → shorten, " in first.stdout
    assert first.returncode == 1
    assert "formulas.xlsx cannot be read again" in first.stderr
    assert select(folder, "select file, reason like '%not calculated%' from history.withdrawals") == [
        ("formulas.xlsx", True)
    ]
    assert metrospan(*command, cwd=folder).returncode == 0
