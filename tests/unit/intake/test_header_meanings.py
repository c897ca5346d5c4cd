"""Headers whose meaning depends on their neighbours or their cells."""

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.logs.file import read_log
from support.intake import as_json, understood


def text_of(header, *rows):
    return (f"serial,date,{header}\n" + "".join(f"A1,2021-03-25,{row}\n" for row in rows)).encode()


def log_of(header, *rows):
    return read_log(text_of(header, *rows), Settings())


def names_of(header, *rows):
    """The header of each field in use."""
    (sheet,) = log_of(header, *rows).sheets
    return {field: sheet.header.name_of(field) for field in sheet.header.columns}


@pytest.mark.parametrize(
    ("header", "passed", "failed"),
    [
        ("As Found In Tol,As Left In Tol,Result", "Y,Y,Pass", "N,Y,Pass"),
        ("Result,As Found In Tolerance", "Pass,1", "Pass,0"),
        ("Result,Found In Tolerance", "Pass,Y", "Pass,N"),
        ("Result,As Found Out of Tol?", "Pass,N", "Pass,Y"),
        ("As Found Pass,As Left Pass,Result", "TRUE,TRUE,Pass", "FALSE,TRUE,Pass"),
        ("As Found Pass/Fail,As Left Pass/Fail", "P,P", "F,P"),
        ("As Found Result,As Found In Tol,Result", "Pass,Y,Pass", "Fail,N,Pass"),
        ("Initial Result,Final Result", "Pass,Pass", "Fail,Pass"),
        ("Before,After,Result", "Pass,Pass,Pass", "Fail,Pass,Pass"),
        ("调整前,调整后,检定结论", "合格,合格,合格", "不合格,合格,合格"),
        ("调整前是否合格,检定结论", "是,合格", "否,合格"),
        ("Результат до юстировки,Результат после юстировки", "годен,годен", "не годен,годен"),
        ("As Found Pass,As Found Fail,Pass,Fail", "x,,x,", ",x,x,"),
        ("As Found,,As Left,\n,,Pass,Fail,Pass,Fail", "x,,x,", ",x,x,"),
        ("As Left,,As Found,,Result\n,,Pass,Fail,Pass,Fail,", "x,,x,,Pass", "x,,,x,Pass"),
        ("As Found Result,,Result\n,,Pass,Fail,", "✓,,Pass", ",✓,Pass"),
        ("As Found In Tol,Result", ",Pass", "N/A,Fail"),
        ("Before,Result", "dusty,Pass", "wet,Fail"),
        ("Pass,Fail", "✓,", "✗,"),
        ("合格,不合格", "√,-", "×,-"),
    ],
)
def test_the_result_is_that_as_found(header, passed, failed):
    assert understood(text_of(header, passed, failed), ["result"]) == [("pass",), ("fail",)]


def test_a_letter_x_among_ticks_is_no_pass():
    assert understood(text_of("Pass,Fail", "✓,", "x,"), ["result"]) == [("pass",), (None,)]


@pytest.mark.parametrize(("header", "cells"), [("Result", "Pass"), ("Pass/Fail", "Fail"), ("Pass,Fail", "x,")])
def test_undated_test_points_may_have_results_of_their_own(header, cells):
    text = f"Work Order,Nominal,Tolerance,As Found,{header}\nW1,10,0.1,10.02,{cells}\n"
    (sheet,) = read_log(text.encode(), Settings()).sheets
    assert (sheet.kind, sheet.readings.rows["reading_value"].to_list()) == ("readings", [10.02])


def test_a_log_with_an_unknown_date_is_not_taken_for_test_points():
    with pytest.raises(RefusedFileError, match="missing column: date"):
        read_log(b"serial,Visit,Work Order,Error,Result\n1,2021-03-25,W1,0.1,Fail\n", Settings())


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Target,As Found,As Left,Error", ["10,10.2,10,0"], {"reference": "Target", "error": None}),
        ("Tolerance,As Found,As Left,Error", ["0.1,10.2,10,0"], {"reading as_found": "As Found", "error": None}),
        ("Nominal,Reading,,Tolerance\n,,,As Found,As Left,\n,,V,V,V,V", ["10,10.3,10,0.1"], {"limit": "Tolerance V"}),
        ("Tolerance,As Found,As Left,Error", ["0.5,0.2,0,0"], {"error as_found": "As Found", "error": None}),
        ("Nominal,Tol,Reading", ["10,0.1,10.2"], {"limit": "Tol"}),
        ("Nominal,Low,High,Reading", ["10,9.9,10.1,10.2"], {"upper_limit": "High"}),
        ("Nominal,Low,High,Reading", ["10,0,20,10.2"], {"upper_limit": None}),
        ("Nominal,Min,Max,Reading", ["0,-0.1,0.1,0.2"], {"upper_limit": "Max"}),
        ("Nominal,Min,Max,Reading", ["0,-0.1,0.1,0", "10,9.9,10.1,10.2"], {"upper_limit": "Max"}),
        ("Nominal,Min,Max,Reading", ["10,-0.1,0.1,10.2"], {"upper_limit": "Max"}),
        ("Nominal,Min,Max,Reading", ["0,0,20,0.1"], {"upper_limit": None}),
        ("Nominal,Min,Max,Reading", ["0,-20,20,0", "10,-20,20,10.2"], {"upper_limit": None}),
        ("Nominal,Initial Reading,Final Reading,Result", ["10,10.2,10,Pass"], {"reading as_found": "Initial Reading"}),
        ("Номинал,До ремонта,После ремонта", ["10,10.2,10"], {"reading as_left": "После ремонта"}),
        ("标称值,维修前示值,维修后示值", ["10,10.2,10"], {"reading as_found": "维修前示值"}),
        ("Applied,Nominal,As Found", ["0,4,4.01", "500,12,12.2"], {"reference": "Nominal"}),
        ("Applied,Nominal,As Found", ["10.3,10,10"], {"reference": "Applied"}),
        ("Tolerance,Before,After,Result", ["2%,10230,10250,Pass"], {"reading as_found": None, "limit": "Tolerance"}),
        ("Tolerance,Before,After,Result", ["0.5,0.2,0.1,Pass"], {"error as_found": "Before"}),
        ("Nominal,Initial Reading,Final Reading,Error", ["100,1200,1301,1"], {"error": "Error"}),
        ("Status,Result", ["Archived,Pass"], {"service_status": None}),
        ("Status,Result", ["Archived,Pass", "Active,Pass"], {"service_status": "Status"}),
        ("Status,Result", ["Active,Pass", "Scrapped,Pass", "Rejected,Fail"], {"service_status": "Status"}),
        ("Status,Result", ["Pass,Pass", "Scrapped,Pass", "Scrapped,Pass", "Fail,Fail"], {"service_status": None}),
        ("Стоимость,Result", ["900,Pass"], {"cost": "Стоимость"}),
    ],
)
def test_which_column_serves_a_field(header, rows, expected):
    names = names_of(header, *rows)
    assert {field: names.get(field) for field in expected} == expected


@pytest.mark.parametrize(
    ("header", "row", "note"),
    [
        ("Nominal,Tolerance,Vorher,Result", "10,0.1,10.2,Pass", "its readings are not judged"),
        ("As Found,As Left,Error,Result", "10.2,10,0,Pass", "'As Found' are not judged"),
        ("As Found Output,Error", "10.2,0", "'As Found Output' are not judged"),
    ],
)
def test_values_that_are_not_judged_get_a_note(header, row, note):
    assert note in log_of(header, row).notes[-1]


def test_the_parts_of_a_date_share_their_subject():
    text = b"serial,Year,Cal Year,Cal Month,Cal Day,Result\n1,2015,2021,3,5,Pass\n"
    assert understood(text, ["date"]) == [("2021-03-05",)]


@pytest.mark.parametrize(
    "text",
    [
        "Asset ID,Status,Last Cal Date,Last Result\n1,Active,2023-03-17,Pass\n2,Lost,2023-03-17,Fail\n",
        "Asset ID,Status,上次检定日期\n1,Active,2023-03-17\n2,Lost,2023-03-17\n",
        "Asset ID,Status,Criticality,Place\nA,Active,High,Lab\nB,Retired,Low,Lab\n",
    ],
)
def test_a_list_of_assets_is_a_register(text):
    (sheet,) = read_log(text.encode(), Settings()).sheets
    assert (sheet.kind, sheet.rows.height) == ("register", 2)


def test_a_status_does_not_make_a_register_of_one_years_log():
    text = b"Asset ID,Model,Cal Date,Status,Finding\n1,M,2023-03-17,Active,Good\n2,M,2023-03-17,Active,Bad\n"
    with pytest.raises(RefusedFileError, match="missing column: result"):
        read_log(text, Settings())


def test_a_list_in_a_record_is_not_said_to_be_kept():
    record = {"serial": "1", "date": "2021-03-25", "result": "Pass", "room": "B", "points": [{"a": 1}, {"a": 2}]}
    notes = read_log(as_json([record]), Settings()).notes
    assert notes == ["columns kept as your own, in core.attributes: room", "columns not used: points"]
