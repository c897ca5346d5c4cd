import json
import os

import pytest

from support import csv_text, metrospan, run, select, snapshot, two_visit_rows

BAD_FILES = {
    "no-date.csv": ("serial,result\n1,pass\n", "missing column: date"),
    "empty.csv": ("", "the file is empty"),
    "letter.txt": ("Dear colleagues,\nthe logs will follow.\n", "not a verification log"),
}


def write_bad_files(folder):
    for name, (text, _) in BAD_FILES.items():
        (folder / name).write_text(text)
    return [folder / name for name in BAD_FILES]


@pytest.mark.parametrize("has_run_before", [False, True])
def test_bad_files_are_named_with_their_causes_and_leave_the_workspace_as_it_was(tmp_path, has_run_before):
    workspace, paths = tmp_path / "new" / "workspace", write_bad_files(tmp_path)
    if has_run_before:
        run(workspace, {"log.csv": two_visit_rows(3, 1)})
    before = snapshot(tmp_path)
    finished = metrospan("run", *paths, tmp_path / "absent.csv", "--workspace", workspace)
    assert finished.returncode == 1
    for name, (_, cause) in BAD_FILES.items():
        assert f"{name}: {cause}" in finished.stderr
    assert "absent.csv: it cannot be read" in finished.stderr
    assert "Traceback" not in finished.stderr
    assert snapshot(tmp_path) == before


def test_init_then_run_with_a_refused_file_among_good_ones(tmp_path):
    assert metrospan("init", cwd=tmp_path).returncode == 0
    (tmp_path / "metrospan.toml").write_text('language = "zh"')
    assert "Kept metrospan.toml" in metrospan("init", cwd=tmp_path).stdout
    template = (tmp_path / "templates/verifications.csv").read_text(encoding="utf-8")
    filled = ",7,,,,,华北,2021-03-05,,pass\n,7,,,,,华北,2022-03-05,,maybe\n"
    (tmp_path / "inbox/filled.csv").write_text(template + filled, encoding="utf-8")
    write_bad_files(tmp_path / "inbox")

    finished = metrospan("run", "--as-of", "2026-06-30", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert finished.returncode == 1
    assert "2 read = 1 accepted + 0 excluded + 1 rejected" in finished.stdout
    assert "filled.csv, row 3: The result is missing or not listed" in finished.stdout
    assert "华北" in finished.stdout
    assert (tmp_path / "reports/2026-06-30/华北/intervals.zh.pdf").exists()


def test_without_pango_the_message_says_how_to_install_it_and_tables_still_work(tmp_path):
    (tmp_path / "weasyprint.py").write_text("raise OSError('cannot load library libpango-1.0-0')")
    (tmp_path / "log.csv").write_text(csv_text(two_visit_rows(3, 1)))
    arguments = ("run", tmp_path / "log.csv", "--workspace", tmp_path / "workspace")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    finished = metrospan(*arguments, env=environment)
    assert finished.returncode == 1
    assert "apt-get install libpango" in finished.stderr
    assert not (tmp_path / "workspace").exists()
    assert metrospan(*arguments, "--no-reports", env=environment).returncode == 0
    assert select(tmp_path / "workspace", "select count(*) from core.spans") == [(4,)]


@pytest.mark.parametrize("arguments", [("run", "--as-of", "30.06.2026"), ("query",), ("run", "--language", "xx")])
def test_usage_errors_exit_with_2(tmp_path, arguments):
    assert metrospan(*arguments, cwd=tmp_path).returncode == 2


def test_the_demo_stays_out_of_a_real_workspace(tmp_path):
    (tmp_path / "metrospan.toml").write_text("")
    before = snapshot(tmp_path)
    finished = metrospan("demo", "--workspace", tmp_path)
    assert (finished.returncode, snapshot(tmp_path)) == (1, before)
    assert "is not a demo" in finished.stderr


def test_query_formats(demo):
    sql = "select '[b]压力,表' as name, 1.5 as share, null as gap, date '2021-03-05' as day, sum(7) as total"
    printed = {form: metrospan("query", sql, "--format", form, cwd=demo).stdout for form in ("table", "csv", "json")}
    assert printed["table"].splitlines()[2].split() == ["[b]压力,表", "1.5", "NULL", "2021-03-05", "7"]
    assert printed["csv"] == 'name,share,gap,day,total\n"[b]压力,表",1.5,,2021-03-05,7\n'
    assert json.loads(printed["json"]) == [
        {"name": "[b]压力,表", "share": 1.5, "gap": None, "day": "2021-03-05", "total": 7}
    ]


@pytest.mark.parametrize(("sql", "cause"), [("delete from core.spans", "read-only"), ("from nowhere", "nowhere")])
def test_a_failed_query_says_why(demo, sql, cause):
    finished = metrospan("query", sql, "--workspace", demo)
    assert finished.returncode == 1
    assert finished.stderr.startswith("The query failed")
    assert cause in finished.stderr


def test_query_before_any_run(tmp_path):
    assert "no published database" in metrospan("query", "select 1", cwd=tmp_path).stderr
