"""A campaign's files as people save them, and as they get them wrong."""

import openpyxl
import pytest

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import read_campaign, read_keys
from support.intake import WORKBOOKS, as_json, as_parquet, as_records
from support.sampling import on, small

HEAD = "round,unit,date,parameter,value\n"


def campaign(**tables):
    files = small({"007": 70, "B": 80}, {"007": 1, "B": 2}, limits='upper = 10\nunit = "mg"\ntitle = "Error of mass"')
    files.tables |= tables
    return files


def read(folder, **settings):
    return read_campaign(folder, read_keys(folder), Settings(**settings))


@pytest.mark.parametrize(
    "content",
    [
        "轮次,个体编号,检测日期,性能参数,检测值\n1,007,2022年6月9日,error,１.５\n".encode("gb18030"),
        "Протокол\r\n\r\nЦикл;Заводской №;Дата;Параметр;Значение\r\n1;007;09.06.2022;Error;1,5 мг\r\n".encode("cp1251"),
        b"Round,Unit,Date,Measured values,\n,,,error,humidity\n1,007,2022-06-09,1.5,55\n",
        "Round\tUnit\tDate\tError of mass (mg)\n1.0\t 007 \t9-Jun-22\t1.5\n1\tB\t\tn/a\n".encode("utf-16"),
        f"{HEAD}1,007,2022-06-09,error,1.5\n1,007,2022-06-09,error,1.50\n1,B,,error,\nSigned,,,,\n".encode(),
    ],
    ids=["chinese", "russian", "two rows", "wide", "repeated"],
)
def test_ordinary_files_give_the_same_tests(tmp_path, content):
    (campaign().write(tmp_path) / "returned.csv").write_bytes(content)
    tests = read(tmp_path, date_order="dmy").records.tests.filter(round=1)
    assert tests["unit", "parameter", "tested_on", "value"].rows() == [("007", "error", on(100), 1.5)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("more", f"{HEAD}1,7,2022-06-09,error,1", "more.csv, row 2: unit '7' has no scores; did you mean '007'"),
        ("more", f"{HEAD}1,B,2022-06-09,eror,1", "more.csv, row 2: campaign.toml has no parameter 'eror'; did you"),
        ("more", f"{HEAD}1,B,2022-06-09,error,1,5", "more.csv, row 2: it has a cell under no header"),
        ("more", f"{HEAD}1,B,2022-06-09,error,<5", "more.csv, row 2: value must be a number, not '<5'"),
        ("more", f"{HEAD}1,B,2022-06-09,error,NaN5", "value must be a number"),
        ("more", f"{HEAD}1,B,2022-06-09,error,5 g", "row 2: the value of 'error' is in 'g', but its limits are in mg"),
        ("more", f"{HEAD}1,B,2022-06-09,error,故障", "row 2: '故障' is no value. For a unit that does not work"),
        (
            "more",
            f'{HEAD}1,B,2022-06-09,error,"-4,070"\n1,007,2022-06-09,error,1.5',
            "row 2: '-4,070' may have decimals",
        ),
        ("more", f"{HEAD}1,B,,error,1", "more.csv, row 2: date is blank"),
        ("more", f"{HEAD}1,B,2022-02-30,error,1", "'2022-02-30' is not a date"),
        ("more", f"{HEAD}1,B,06/07/2022,error,1", "the dates are ambiguous"),
        ("more", f"{HEAD}1,B,2022-03-01,error,1", "not after the last of round 0: 2022-03-01, in tests.csv, row 2"),
        ("more", f"{HEAD}2,B,2022-06-09,error,1", "more.csv, row 2: it is of round 2, but round 1 has no tests"),
        (
            "more",
            f"{HEAD}0,B,2022-03-01,error,3",
            "tests.csv, row 3: .* is also in more.csv, row 2, and the two differ",
        ),
        ("more", f"campaign,{HEAD}pumps,1,B,2022-06-09,error,1", "row 2: it is of the campaign 'pumps'"),
        ("more", "unit,x\nB,3", "needs a column `round` .* It is taken to hold tests"),
        ("tests", f"{HEAD}0,B,2022-03-01,error,1\n1,B,2022-06-09,error,1", "'007' has no test of 'error' in round 0"),
        ("scores", "unit,index,score\n007,x,70\nB,x,170", "scores.csv, row 3: scores run from 0 to 100, not 170"),
        (
            "scores2",
            "unit,index,score\n007,y,0.7\nB,y,0.8",
            "scores2.csv, row 2: .* seem to run to 1, and others to 100",
        ),
        ("scores2", "unit,index,score\n007,y,70", "scores.csv, row 3: unit 'B' .* has no score there for y"),
        ("scores2", "unit,index,score,expert\nB,x,80,Z", "scores2.csv, row 2: .* is also in scores.csv, row 3"),
        ("conditions", "unit,index,value\nB,y,80", "row 2: the index 'y' needs `bands` or `own_bands`"),
        (
            "populations",
            "round,unit,population,sampled\n1,B,1,no",
            "row 2: population 1 of round 1 has 0 sampled units",
        ),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, name, text, cause):
    with pytest.raises(MetrospanError, match=cause):
        read(campaign(**{name: text}).write(tmp_path))


@pytest.mark.parametrize(
    ("cells", "cause"), [("-5,", "-5 is in no band of 'heat'"), ("68,°F", "the value of 'heat' is in '°F'")]
)
def test_a_condition_that_the_bands_do_not_cover_is_named(tmp_path, cells, cause):
    files = campaign(conditions=f"unit,heat,measured in\n007,20,°C\nB,{cells}\n")
    files.sections += '[indices]\nx = {}\nheat = { bands = "temperature" }\n'
    with pytest.raises(MetrospanError, match=f"conditions.csv, row 3: {cause}"):
        read(files.write(tmp_path))


def test_names_that_differ_in_a_sign_stay_apart(tmp_path):
    files = campaign(tests="round,unit,date,-10 °C,10 °C,humidity\n0,B,2022-03-01,1,2,55\n")
    files.sections = '[parameters]\n"10 °C" = { upper = 9 }\n"-10 °C" = { upper = 9 }\n'
    found = read(files.write(tmp_path))
    assert dict(found.records.tests["parameter", "value"].iter_rows()) == {"-10 °C": 1, "10 °C": 2}
    assert [(note.code, note.slots["names"]) for note in found.notes] == [("unread_columns", "humidity")]


def test_a_workbook_with_notes_and_remarks_where_commas_are_decimal(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append([*HEAD.strip().split(","), "Remarks"])
    workbook.active.append([1, "007", on(100), "error", 4.107, "seal broken"])
    workbook.active.append([1, "B", on(100), "error", "4,108"])
    workbook.create_sheet().append(["Date", "Note"])
    files = campaign()
    files.tables["tests"][0]["value"] = 1.412
    workbook.save(files.write(tmp_path) / "returned.xlsx")
    found = read(tmp_path, decimal_mark=",")
    assert sorted(found.records.tests["value"]) == [1.412, 2, 4.107, 4.108]
    assert [(note.round, note.slots["names"]) for note in found.notes] == [(1, "007: “seal broken”")]


SCORES = [["个体编号", "指标", "得分"], [1.0, "x", 70], ["２", "x", 80]]
TESTS = [["Round", "Serial No.", "Cal Date", "error"], [0, "1.0", on(0), 1.5], [0, 2, on(0), 2.5]]


@pytest.mark.parametrize(
    "files",
    [
        {"评分.json": as_json(as_records(SCORES)), "检测.parquet": as_parquet(TESTS)},
        *(
            {f"all.{kind}": write({"A": [*SCORES, ["平均", None, 75]], "B": TESTS[:2], "C": [["Title"], *TESTS[::2]]})}
            for kind, write in WORKBOOKS.items()
        ),
    ],
    ids=lambda files: next(iter(files)).split(".")[1],
)
def test_tables_in_any_container_are_told_by_their_headers(tmp_path, files):
    empty = campaign()
    empty.tables.clear()
    for name, content in files.items():
        (empty.write(tmp_path) / name).write_bytes(content)
    records = read(tmp_path).records
    assert records.scores["unit", "score"].rows() == [("1", 70), ("2", 80)]
    assert records.tests["unit", "tested_on", "value"].rows() == [("1", on(0), 1.5), ("2", on(0), 2.5)]


@pytest.mark.parametrize(("unit", "cause"), [("1.23E+15", "a spreadsheet has turned"), ("б/н", "'б/н' names no unit")])
def test_a_fault_in_a_workbook_is_named_with_its_sheet(tmp_path, unit, cause):
    sheets = {"A": SCORES, "B": [SCORES[0], [unit, "x", 1]]}
    (campaign().write(tmp_path) / "more.xlsx").write_bytes(WORKBOOKS["xlsx"](sheets))
    with pytest.raises(MetrospanError, match=f"more.xlsx, sheet 'B': row 2: {cause}"):
        read(tmp_path)


def test_spellings_of_an_undeclared_index_are_one(tmp_path):
    files = campaign(scores="round,unit,index,score\n0,007,état,70\n0,B,e\u0301tat,80\n1,B,ÉＴＡＴ,60\n")
    assert read(files.write(tmp_path)).records.scores["index"].to_list() == ["état"] * 3
