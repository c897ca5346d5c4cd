import json
import shutil

import duckdb
import pyarrow as pa
import pytest
from pyarrow import parquet

from metrospan.errors import MetrospanError
from metrospan.intake.discovery import offered_at
from metrospan.store import parquet_export
from metrospan.store.catalog import tables
from metrospan.store.parquet_export import export_tables
from metrospan.workspace import Workspace
from support import metrospan, select, snapshot


@pytest.fixture
def workspace(demo, tmp_path):
    shutil.copyfile(demo / "metrospan.duckdb", tmp_path / "metrospan.duckdb")
    return Workspace(tmp_path)


def export(workspace, *names):
    return {path.name: n_rows for path, n_rows in export_tables(workspace, names, workspace.exports).items()}


def after_each_table(monkeypatch, action):
    write = parquet_export._write
    monkeypatch.setattr(parquet_export, "_write", lambda *arguments: (write(*arguments), action())[0])


def test_every_table_comes_back_with_its_values_types_and_descriptions(workspace):
    assert metrospan("export", cwd=workspace.root).returncode == 0
    assert {path.name for path in workspace.exports.iterdir()} == {f"{name}.parquet" for name in tables()}
    with duckdb.connect(workspace.published_database, read_only=True) as connection:
        for name, table in tables().items():
            path = workspace.exports / f"{name}.parquet"
            exported, stored = connection.read_parquet(str(path)), connection.sql(f"from {name}")
            assert (exported.columns, exported.types) == (stored.columns, stored.types)
            assert exported.order("all").to_arrow_table().equals(stored.order("all").to_arrow_table()), name
            described = json.loads(parquet.read_metadata(path).metadata[b"metrospan.columns"])
            assert described == {column.name: column.description for column in table.columns}
    assert offered_at(workspace.root, workspace) == []


def test_tables_and_schemas_by_name_into_a_folder_with_an_odd_name(workspace):
    folder = "~it's [北] *"
    finished = metrospan("export", "meta", "Core.Spans", "due", "results.due", "--output", folder, cwd=workspace.root)
    names = sorted(path.stem for path in (workspace.root / folder).iterdir())
    assert names == ["core.spans", "meta.format", "meta.latest_run", "results.due"]
    assert f"Wrote {folder}/meta.format.parquet: 1 row\n" in finished.stdout


def test_a_publication_meanwhile_does_not_mix_two_results(workspace, monkeypatch):
    ((n_spans,),) = select(workspace.root, "select count(*) from core.spans")
    newer = shutil.copyfile(workspace.published_database, workspace.root / "newer.duckdb")
    with duckdb.connect(newer) as connection:
        connection.execute("delete from core.spans")
    after_each_table(monkeypatch, lambda: newer.exists() and newer.replace(workspace.published_database))
    assert export(workspace, "meta.format", "core.spans")["core.spans.parquet"] == n_spans
    assert export(workspace, "core.spans") == {"core.spans.parquet": 0}


def test_a_failure_halfway_leaves_the_earlier_export(workspace):
    export(workspace, "core.spans", "results.due")
    before = snapshot(workspace.exports)
    with duckdb.connect(workspace.published_database) as connection:
        connection.execute("delete from core.spans; drop table results.due")
    with pytest.raises(MetrospanError, match=r"results\.due cannot be exported"):
        export(workspace, "core.spans", "results.due")
    assert snapshot(workspace.exports) == before


@pytest.mark.parametrize("is_parquet", [False, True])
def test_a_users_file_is_never_replaced(workspace, is_parquet):
    workspace.exports.mkdir()
    theirs = workspace.exports / "meta.latest_run.parquet"
    theirs.write_text("notes")
    if is_parquet:
        parquet.write_table(pa.table({"run_id": ["mine"]}), theirs)
    before = snapshot(workspace.exports)
    with pytest.raises(MetrospanError, match="is not an export"):
        export(workspace, "meta")
    assert snapshot(workspace.exports) == before
    export(workspace, "meta.format")
    assert theirs.read_bytes() == before[theirs]


def test_what_cannot_be_exported_is_named_and_nothing_is_made(workspace):
    before = snapshot(workspace.root)
    with pytest.raises(MetrospanError, match=r"no table or schema 'core\.span'\. Did you mean 'core\.spans'"):
        export(workspace, "results", "core.span")
    with pytest.raises(MetrospanError, match=r"Runs read what is in .*inbox"):
        export_tables(workspace, (), workspace.inbox / "north")
    with pytest.raises(MetrospanError, match="no published database"):
        export(Workspace(workspace.root / "elsewhere"))
    assert snapshot(workspace.root) == before
