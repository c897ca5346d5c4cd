"""The queries of docs/analysts.md."""

import csv
import re
from collections import Counter
from datetime import date

import duckdb
import pytest

from metrospan.simulation.demo import DEMO_THERMOMETERS
from metrospan.store.catalog import tables
from metrospan.store.published import publish
from metrospan.workspace import Workspace
from support import ROOT, day, select, two_visit_rows
from support.analysts import OLD_CLIENT, analyst
from support.store import analysed

PAGE = (ROOT / "docs/analysts.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^### ([^\n]+)\n.*?```sql\n(.*?);\n```", PAGE, re.DOTALL | re.MULTILINE))
CHANGES = "Recommendations that changed between runs"


def file_rows(demo):
    for path in sorted((demo / "inbox").iterdir()):
        with path.open(encoding="utf-8", newline="") as file:
            yield from ((path.name, number, row) for number, row in enumerate(csv.DictReader(file), start=2))


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    """Model A does well in the first file and badly in the second. Model B has no news."""
    folder, columns = tmp_path_factory.mktemp("two_runs"), {"region": "north", "interval_days": 365}
    first = two_visit_rows(90, 10, model="A", instrument_class="X", **columns)
    first += two_visit_rows(45, 5, model="B", instrument_class="Y", **columns)
    late = {"serial": "late", "date": day(274), "result": "pass", "model": "B", "instrument_class": "Y", **columns}
    analysed(folder, {"1.csv": [*first, late, {**late, "serial": "later", "date": day(275)}]}, as_of=day(547))
    analysed(
        folder, {"2.csv": two_visit_rows(50, 50, "new", model="A", instrument_class="X", **columns)}, as_of=day(547)
    )
    publish(Workspace(folder))
    return folder


def test_every_example_finds_something_in_the_demo(demo):
    assert len(EXAMPLES) == PAGE.count("```sql") >= 10
    assert [title for title, sql in EXAMPLES.items() if not select(demo, sql)] == [CHANGES]


def test_changes_between_runs(two_runs):
    changes = [(row[0], row[2], row[5], row[6]) for row in select(two_runs, EXAMPLES[CHANGES]) if row[1] == "model"]
    assert changes == [("north", "A", 365, 183), (None, "A", 365, 183)]


def test_failure_rates_are_those_of_the_log(two_runs):
    rates = select(two_runs, EXAMPLES["Failure rate by model and year"])
    assert rates == [("A", 2011, 200, 60, 0.3), ("B", 2011, 50, 5, 0.1)]


def test_three_months_end_on_the_same_day_of_the_month(two_runs):
    assert day(547) == date(2011, 7, 2)
    due = select(two_runs, EXAMPLES["Overdue, or due within three months"])
    assert [row[2:5] for row in due] == [("late", date(2011, 10, 2), False)]


def test_the_workload_counts_each_instrument_once(demo):
    sql = """select region, count(*), sum(365.25 / assigned_days), sum(365.25 / recommended_days)
             from results.due where is_in_service group by region order by region"""
    for found, expected in zip(
        select(demo, EXAMPLES["What the recommendations cost and gain"]), select(demo, sql), strict=True
    ):
        assert found[:4] == pytest.approx(expected, abs=0.5)


def test_the_trace_leads_to_every_row_of_the_serial(demo):
    expected = {(name, number, row["model"]) for name, number, row in file_rows(demo) if row["serial"] == "01-00002"}
    traced = select(demo, EXAMPLES["An instrument's rows in the files"])
    assert {(row[6], row[8], row[0]) for row in traced} == expected


def test_rows_without_a_serial_are_counted_by_file(demo):
    expected = Counter(name for name, _, row in file_rows(demo) if row["serial"] in ("", "N/A"))
    rejected = select(demo, EXAMPLES["Rejected rows by file and rule"])
    assert {file: n_rows for file, rule, n_rows, *_ in rejected if rule == "no_identity"} == expected


def test_the_region_that_was_simulated_as_harsh_has_too_many_failures(demo):
    rows = select(demo, EXAMPLES["Models that fail differently by region"])
    assert {region for _, region, _, seen, expected, _ in rows if seen > expected} == {"Coast"}


def test_the_drift_is_the_simulated_one(demo):
    model = DEMO_THERMOMETERS
    simulated = {point: model.drift * model.limit * scale for point, scale in model.points.items()}
    found = {row[1]: row[4] for row in select(demo, EXAMPLES["Drift by model and test point"])}
    assert found == pytest.approx(simulated, rel=0.15)


@pytest.mark.skipif(not OLD_CLIENT.exists(), reason="scripts/install-old-client installs DuckDB 1.x")
def test_duckdb_1_reads_every_table_and_example_alike(demo, two_runs):
    queries = [*EXAMPLES.values(), *(f"from {name} order by all" for name in tables())]
    for folder in (demo, two_runs):
        with analyst(folder, is_old=True) as old, duckdb.connect(folder / "metrospan.duckdb", read_only=True) as new:
            assert old.ask("select version()")[0][0].startswith("v1.")
            assert [sql for sql in queries if old.printed(sql) != ascii(new.sql(sql).fetchall())] == []
