"""What earlier versions stored opens whole, and what later ones store is left alone."""

import json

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
from support.operations import MORE_NORTH, SPANS, contents, documents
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
    issued, stored = documents(folder), contents(folder, ("raw", "history"))
    assert len(issued) == 3
    for name in issued:
        assert differences(folder / "reports" / name, folder) == "", name

    job = run(folder, {"more.csv": MORE_NORTH[:2]}, {"simulated": True})
    assert [file.name for file in job.intake.loaded] == ["more.csv"]
    assert select(folder, SPANS) == [("North", 31, 2), ("South", 30, 3), (None, 61, 5)]
    assert select(folder, LAYOUT) == select(_two_regions, LAYOUT)
    assert select(folder, "from meta.format") == [(store.FORMAT_VERSION,)]
    now = contents(folder, ("raw", "history"))
    # The migrations add `renewed_at` and `method_version`, as the last columns.
    stored["history.runs"] = [f"{row[:-1]}{', None' * (version == 1)}, 1)" for row in stored["history.runs"]]
    assert [name for name, rows in stored.items() if not set(rows) <= set(now[name])] == []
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
