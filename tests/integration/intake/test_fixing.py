"""The sheet of rows to fix, there and back."""

import shutil
from datetime import date

import duckdb
import openpyxl
import polars as pl
import pytest

from metrospan.cli.check import check_paths
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.intake.formats.workbook import read_workbook
from metrospan.intake.logs.corrections import KEY_HEADER, SHEET_FIELDS, read_returned, sheet_header
from metrospan.intake.logs.file import read_log
from metrospan.reports.language.wording import catalogue
from metrospan.workspace import Workspace
from support import run, select
from support.intake import as_csv, as_xlsx
from support.store import analysed, cleaned

LOG = [
    ["Serial", "Model", "Cal Date", "OOT", "Owner"],
    ["007", "=1+1", "25.03.2021", "N", "@North\x07"],
    ["007", "=1+1", "03.2022", "Y", "@North\x07"],
    ["1.23E+15", "=1+1", "25.03.2021", "N", ""],
    ["007", "=1+1", "25.03.2021", "N", ""],
    ["007", "=1+1", "25.03.2023", "?", "Юг-1"],
]
READINGS = [
    ["serial", "date", "Error (mg)", "Limit (g)"],
    *(["R", "2021-03-05", error, 0.01] for error in (5, "5..1", 5)),
]


def listed(path):
    header, *rows = openpyxl.load_workbook(path).active.iter_rows(min_row=4, values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def edit(path, target, changes):
    """`changes` are by file and row, and then by header."""
    book = openpyxl.load_workbook(path)
    header, *rows = book.active.iter_rows(min_row=4)
    for row in rows:
        for name, value in changes.get((row[0].value, row[2].value), {}).items():
            row[[cell.value for cell in header].index(name)].value = value
    book.save(target)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fixing")
    (folder / "inbox/North").mkdir(parents=True)
    (folder / "inbox/North/log.csv").write_bytes(as_csv(LOG))
    (folder / "inbox/North/mass.xlsx").write_bytes(as_xlsx({"March": READINGS}))
    english, chinese, russian = run(folder, sheet_languages=("en", "zh", "ru")).fix_sheets
    return folder, english, chinese, russian


@pytest.fixture
def copied(first_run, tmp_path):
    folder, *sheets = first_run
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    # Until a test publishes again, `select` then reads the store.
    (tmp_path / "metrospan.duckdb").unlink()
    return tmp_path, *(tmp_path / sheet.relative_to(folder) for sheet in sheets)


def test_each_row_has_its_place_its_reason_and_its_text(first_run):
    folder, english, *_ = first_run
    assert english == folder / "reports/2026-06-30/North/rows-to-fix.en.xlsx"
    rows = listed(english)
    assert [(row["file"], row["sheet"], row["row"], row["status"], row["rule"]) for row in rows] == [
        ("North/log.csv", None, 3, "rejected", "month_only"),
        ("North/log.csv", None, 4, "rejected", "damaged_identity"),
        ("North/log.csv", None, 6, "rejected", "unknown_result"),
        ("North/mass.xlsx", "March", 3, "rejected", "unreadable_value"),
        ("North/log.csv", None, 5, "excluded", "duplicate"),
    ]
    assert rows[1]["reason"] == "A spreadsheet has turned the identity into a rounded number: 1.23E+15"
    assert (rows[0]["serial"], rows[0]["model"], rows[3]["error"]) == ("007", "=1+1", "5..1")
    assert {
        cell.data_type for row in openpyxl.load_workbook(english).active for cell in row if cell.value == "=1+1"
    } == {"s"}


def test_corrections_go_into_their_files_and_last(copied, problems):
    folder, english, chinese, russian = copied
    first = {("North/log.csv", 3): {"date": date(2022, 3, 24)}, ("North/mass.xlsx", 3): {"error": 5}}
    edit(english, english, first)
    shutil.copy(english, folder / "inbox/a.xlsx")
    second = {("North/log.csv", 6): {"检定结论": "合格"}, ("North/log.csv", 3): {"检定日期": "2022年3月25日"}}
    edit(chinese, folder / "inbox/b.xlsx", second)
    third = {("North/log.csv", 6): {"Результат поверки": "пригодно", "Владелец": "Юг-2"}}
    edit(russian, folder / "inbox/c.xlsx", third)
    (folder / "inbox/North/mass.xlsx").unlink()
    written = english.read_bytes()

    def assert_corrected():
        spans = select(folder, "select region, days, in_tolerance from core.spans order by ended_on")
        assert spans == [("North", 365, False), ("North", 365, True)]
        assert select(folder, "select n_readings, bias, unit from results.margins") == [(3, 5.0, "mg")]

    analysed(folder)
    assert_corrected()
    # With another mapping, the log is read again.
    job = run(folder, settings={"date_order": "dmy"}, sheet_languages=("en",), progress=problems)
    assert_corrected()
    assert select(folder, "select corrected_row, field, old_text, text from raw.corrections order by all") == [
        (3, "date", "03.2022", "2022-03-24"),
        (3, "date", "03.2022", "2022年3月25日"),
        (3, "error", "5..1", "5"),
        (6, "owner", "Юг-1", "Юг-2"),
        (6, "result", "?", "пригодно"),
        (6, "result", "?", "合格"),
    ]
    assert english.read_bytes() == written
    assert [row["rule"] for row in listed(job.fix_sheets[0])] == ["damaged_identity", "duplicate"]


@pytest.mark.parametrize("language", ["en", "zh", "ru"])
def test_every_header_is_read_back_as_its_own_field(language):
    words = catalogue(language)["fix"]
    unread = [words[name] for name in ("file", "sheet", "row", "status", "rule", "reason")]
    header = [*unread, *(sheet_header(field, language) for field in SHEET_FIELDS), KEY_HEADER]
    row = [*["x"] * len(unread), *(f"1 {field}" for field in SHEET_FIELDS), "0123456789abcdef/1/2/0"]
    cells = read_returned(read_workbook(as_xlsx({words["name"]: [header, row]})))
    assert dict(cells["field", "text"].rows()) == {field: f"1 {field}" for field in SHEET_FIELDS}


def test_a_later_sheet_can_undo_a_correction_and_check_shows_it(copied, capsys):
    folder, english, *_ = copied
    edit(english, folder / "inbox/a.xlsx", {("North/log.csv", 6): {"serial": "070"}})
    (sheet,) = run(folder, sheet_languages=("en",)).fix_sheets
    edit(sheet, folder / "inbox/b.xlsx", {("North/log.csv", 6): {"serial": "007"}})
    assert check_paths([folder / "inbox/b.xlsx"], Workspace(folder), Settings()) == 0
    assert "Cells that it corrects in North/log.csv: 1" in capsys.readouterr().out
    (folder / "metrospan.duckdb").unlink()
    cleaned(folder)
    assert select(folder, "select serial from core.verifications where row = 6") == [("007",)]


def test_a_shifted_row_can_be_confirmed_and_a_cell_means_what_the_clerk_meant():
    content = b"serial,date,result,Interval (years)\n1,3/25/2021,pass,1,see note\n1,x,pass,1\n"

    def corrected(*cells):
        rows = [(2, row, 1, row, field, text, None, None, None, True) for row, field, text in cells]
        schema = dict.fromkeys(("file_id", "row", "sheet_number", "corrected_row"), pl.Int32)
        schema |= dict.fromkeys(("field", "text", "shown", "row_text", "old_text"), pl.String) | {"is_new": pl.Boolean}
        return read_log(content, Settings(), corrections=pl.DataFrame(rows, schema, orient="row")).sheets[0].rows

    rows = corrected((2, "extra_cells", None), (3, "date", "25.03.2022"))
    assert rows["has_extra_cells", "date"].rows() == [(False, "3/25/2021"), (False, "2022-03-25")]
    assert corrected((2, "extra_cells", "yes"))["has_extra_cells"][0]
    with pytest.raises(MetrospanError, match="the interval '12' needs its unit"):
        corrected((2, "interval_months", "12"))


def test_a_sheet_that_cannot_be_applied_changes_nothing(copied, problems):
    folder, english, *_ = copied
    good = {("North/mass.xlsx", 3): {"error": 5}}
    faults = {
        "backwards": ({"result": "Y"}, "gives 'Y' for a column headed 'OOT'; write pass or fail"),
        "foreign": ({"metrospan_row": "0123456789abcdef/1/6/0"}, "corrects a file that this workspace does not have"),
        "two days": ({"date": "05.03.2023"}, "row 7: '05.03.2023' could be two days"),
        "garbled": ({"owner": "??-1"}, "has '??-1' for 'Юг-1'"),
        "new": ({"metrospan_row": None}, "row 7 has no readable metrospan_row"),
    }
    for name, (change, _) in faults.items():
        edit(english, folder / f"inbox/{name}.xlsx", good | {("North/log.csv", 6): change})
    intake = run(folder, progress=problems).intake
    assert (intake.loaded, len(intake.refused)) == ([], len(faults))
    for name, (_, cause) in faults.items():
        assert [line for line in problems.lines if f"{name}.xlsx" in line and cause in line], problems.lines
    with duckdb.connect(folder / "store/working.duckdb", read_only=True) as store:
        assert store.sql("select (select count(*) from raw.files), count(*) from raw.corrections").fetchall() == [
            (2, 0)
        ]
