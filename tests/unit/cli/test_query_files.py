"""What `query --output` writes for a spreadsheet."""

from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from metrospan.cli.main import app
from metrospan.errors import MetrospanError


@pytest.fixture
def query(monkeypatch):
    def run(columns, *options):
        monkeypatch.setattr("metrospan.store.published.query", lambda *_: pa.table(columns))
        return CliRunner().invoke(app, ["query", "select", *map(str, options)], catch_exceptions=False).stdout

    return run


def test_text_stays_text_in_a_workbook(query, tmp_path):
    texts = ["0017", "12345678901234567890", "=1+1", "+7", "-5", "@a", "{=A1}", "<r>x</r>", "#N/A", "天平", " Весы"]
    assert query({"=name": texts}, "--output", tmp_path / "out.XLSX") == ""
    cells = openpyxl.load_workbook(tmp_path / "out.XLSX").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=name", *texts]]


VALUES = {
    "negative": [-0.5],
    "decimal": [Decimal("-1.250")],
    "long": [2**62],
    "day": [date(2024, 2, 29)],
    "early": [date(1850, 1, 2)],
    "time": [datetime(2024, 2, 29, 13, 5, tzinfo=UTC)],
    "flag": [True],
    "endless": [float("inf")],
    "list": [["a", "b"]],
    "absent": [None],
}


def test_other_values_keep_their_types_where_a_spreadsheet_has_them(query, tmp_path):
    query(VALUES, "--output", tmp_path / "out.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]] == [
        *(-0.5, -1.25, "4611686018427387904", datetime(2024, 2, 29), "1850-01-02", datetime(2024, 2, 29, 13, 5)),
        *(True, "inf", "['a', 'b']", None),
    ]
    query(VALUES, "--output", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()[1] == (
        '-0.5,-1.250,"=""4611686018427387904""",2024-02-29,"=""1850-01-02""",2024-02-29 13:05:00,TRUE,inf,'
        "\"['a', 'b']\","
    )


def test_a_csv_file_is_for_excel_and_the_printed_one_is_exact(query, tmp_path):
    texts = ["天平 Весы", "=1+1", "-5", "@a", "0017", "1E5", "3-4", "MAR1", "TM-510"]
    query({"name": texts}, "--output", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().decode().split("\r\n") == [
        *("\ufeffname", "天平 Весы", "'=1+1", "'-5", "'@a"),
        *('"=""0017"""', '"=""1E5"""', '"=""3-4"""', '"=""MAR1"""', "TM-510", ""),
    ]
    assert query({"name": texts}, "--format", "csv") == "\n".join(["name", *texts, ""])


@pytest.mark.parametrize(
    ("numbers", "sheets"), [([], [[]]), ([1, 2], [[1, 2]]), ([1, 2, 3, 4, 5], [[1, 2], [3, 4], [5]])]
)
def test_rows_go_on_in_further_sheets(query, tmp_path, monkeypatch, numbers, sheets):
    monkeypatch.setattr("metrospan.cli.query_files._SHEET_ROWS", 3)
    query({"n": numbers}, "--output", tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [[cell.value for cell in sheet["A"]] for sheet in book] == [["n", *rows] for rows in sheets]


@pytest.mark.parametrize(
    ("name", "options", "cells", "cause"),
    [
        ("out.xlsx", [], ["a", "b" * 40_000], "Row 2 of the result has 40,000 characters under 'note'"),
        ("out.csv", [], pa.nulls(1_048_576), "1,048,576 rows"),
        ("out.csv", ["--format", "csv"], ["a"], "either --format"),
        ("out.xls", [], ["a"], "must end in .xlsx or .csv"),
    ],
)
def test_a_failure_leaves_the_earlier_file(query, tmp_path, name, options, cells, cause):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(MetrospanError, match=cause):
        query({"note": cells}, "--output", tmp_path / name, *options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
