from datetime import date, datetime

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.logs.file import read_log
from support.intake import as_xlsx, understood

PLAIN = "serial,date,result\n007,2021-03-25,pass\n007,2022-03-25,fail\n"
CHINESE = "出厂编号,检定（校准）日期*,检定结论\n007,2021年3月25日,合格\n007,2022年3月25日,调修后合格\n"
RUSSIAN = "Заводской №;Дата поверки;Пригодность\r\n007;25.03.2021;Да\r\n007;25.03.2022;не пригоден\r\n"
MEANING = [("007", "2021-03-25", "pass"), ("007", "2022-03-25", "fail")]


def workbook(merged=None, **sheets):
    return as_xlsx(sheets, merges=[merged] if merged else [])


FORMS = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "Chinese": CHINESE.encode(),
    "GB18030": CHINESE.encode("gb18030"),
    "CP1251 with semicolons": RUSSIAN.encode("cp1251"),
    "old Mac line ends": PLAIN.replace("\n", "\r").encode(),
    "title and blank rows": ("Verification log; 2022\n\n" + PLAIN.replace("pass\n", "pass\n,,\n\n")).encode(),
    "separator line": ("sep=;\n" + PLAIN.replace(",", ";")).encode(),
    "spaces and quotes": b'Serial No., "Cal\nDate", AS FOUND\n007, "3/25/2021", In Tol \n007, 3/25/2022, OOT',
    "as found beside as left": b"serial,date,Result,As Found\n007,2021-03-25,pass,pass\n007,2022-03-25,pass,fail",
    "an exact date header beside a plain one": b"serial,Date,Cal Date,result\n007,x,44280,pass\n007,x,44645,fail",
    "a note of several lines": b'serial,date,result,note\n007,44280,pass,"a, b,\nc, d, e"\n007,44645,fail,',
    "a stray inch mark": b'serial,model,date,result\n007,1/2" tap,2021-03-25,pass\n007,1/2" tap,2022-03-25,fail',
    "workbook": workbook(
        Notes=[["Fill in the next sheets"]],
        First=[["serial", "date", "result"], ["007", date(2021, 3, 25), "pass"]],
        Second=[["Log"], ["result", "serial", "date"], [False, "007", datetime(2022, 3, 25, 9, 30)]],
    ),
    "merged cells": workbook(
        merged=(1, 0, 2, 0), Log=[["serial", "date", "result"], ["007", 44280, "pass"], [None, 20220325, "fail"]]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_log(form):
    assert understood(FORMS[form]) == MEANING


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert understood(FORMS["title and blank rows"], ["row"]) == [(4,), (7,)]
    book = workbook(Log=[[], [], [None, "serial", "date", "result"], [], [None, 12, "2021-03-25", "pass"]])
    assert understood(book, ["row", "serial"]) == [(5, "12")]


def test_a_number_too_long_for_a_workbook_keeps_the_sign_of_its_damage():
    rows = [["serial", "date", "result"], [123456789012345, 44280, "pass"], [1234567890123456789, 44280, "pass"]]
    assert understood(workbook(Log=rows), ["serial"]) == [("123456789012345",), ("1.23456789012346E+18",)]


def test_the_users_mapping_outranks_the_usual_one():
    content = b"Tag,serial,date,When,Outcome\n007,x,x,2021-03-25,Bom\n007,x,x,2022-03-25,OK\n"
    columns = {"serial": "tag", "date": ["Visit", "When"], "result": "Outcome"}
    assert understood(content, columns=columns, values={"result": {"pass": ["bom"], "fail": "ok"}}) == MEANING


def test_a_shifted_row_is_marked():
    content = b"serial,date,result,owner\n1,2021-03-25,pass,Acme\n1,2022-03-25,pass,Acme, Inc\n2,2022-03-25,pass,,"
    assert understood(content, ["has_extra_cells"]) == [(False,), (True,), (False,)]


def test_what_is_passed_over_is_noted():
    notes = read_log(FORMS["workbook"], Settings(columns={"kind": ["Service"]})).notes
    assert "sheet 'First': the settings map kind to 'Service', but there is no such column" in notes
    assert any(note.startswith("skipped sheet 'Notes'") for note in notes)


REFUSALS = {
    "no bytes": (b"", "the file is empty"),
    "only white space": (b"\xef\xbb\xbf \r\n,,\n", "the file is empty"),
    "an empty workbook": (workbook(Log=[]), "the file is empty"),
    "only a header": (b"serial,date,result\n", "empty below the header"),
    "no result": (b"serial,date,outcome\n1,2021-03-25,pass", "missing column: result. Row 1 reads .*'outcome'"),
    "no identity": (b"model,date,result\nX,2021-03-25,pass", "missing column: serial or asset_id"),
    "another table": (b"fruit,price\napple,3", "not a verification log.*'fruit'"),
    "prose": (b'"Dear all", she wrote.\n"We', "not a verification log"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a verification log"),
    "a PDF": (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n", "not a verification log"),
    "half a workbook": (FORMS["workbook"][:900], "not a readable workbook"),
    "one year's sheet lacks a column": (
        workbook(A=[["serial", "date", "result"], [1, 44280, "pass"]], B=[["serial", "date", "x"], [1, 44645, "fail"]]),
        "sheet 'B': missing column: result",
    ),
    "two date columns": (b"serial,Cal Date,Test Date,result\n1,1,2,pass", "'Cal Date'.*'Test Date'.*could each be"),
    "an open quote": (b'serial,date,result\n"1,2021-03-25,pass\n2,2021-03-25,pass\n', "line 2 has a quote"),
    "two stray quotes": (b'serial,date,result\n"1,2021-03-25,pass\n2",2021-03-25,pass\n', "line 2 has a quote"),
    "a stray byte": ("serial,date,result\nМанометр,1,pass\n".encode() + b"\xe9,1,pass", "line 3 is not valid utf-8"),
    "cut inside a character": (CHINESE.encode()[:-2], "line 3 is not valid utf-8"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals_name_the_cause(case):
    content, cause = REFUSALS[case]
    with pytest.raises(RefusedFileError, match=cause):
        read_log(content, Settings())
