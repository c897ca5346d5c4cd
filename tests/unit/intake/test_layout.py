from contextlib import nullcontext

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.logs.file import read_log
from support.intake import as_xlsx, understood

BODY = "007,2021-03-25,pass\n007,2022-03-25,fail\n"
MEANING = [("007", "2021-03-25", "pass"), ("007", "2022-03-25", "fail")]
LAYOUTS = {
    "two languages in a cell": "出厂编号 Serial No.,检定日期(Date),检定结论/Conclusion\n" + BODY,
    "two languages in two rows": "出厂编号,检定日期,检定结论\nSerial No.,Date,Conclusion\n" + BODY,
    "hints": "出厂编号（必填）,Cal Date (yyyy-mm-dd),检定结论(合格/不合格)\n" + BODY,
    "a row of formats": "Serial,Date,Passed?\n,yyyy-mm-dd,\n" + BODY,
    "column numbers": "Заводской №,Дата поверки,Пригодность\n1,2,3\n" + BODY,
    "a group over two columns": "Serial,Calibration,\n,Date,Result\n" + BODY,
    "dates above": "Printed:,2023-01-09,Lab\nFrom,2021-01-01,To,2022-12-31\nserial,date,result\n" + BODY,
    "labels above": "Model,PG-100,Region\nserial,date,result\n" + BODY,
    "this visit and the last": (
        "出厂编号,上次检定,,本次检定,\n,日期,结论,日期,结论\n"
        "007,2020-03-25,不合格,2021-03-25,合格\n007,2021-03-25,合格,2022-03-25,不合格\n"
    ),
    "this calibration and the last": (
        "Serial,Last Calibration,,This Calibration,\n,Cal Date,As Found,Date,Result\n"
        "007,2020-03-25,fail,2021-03-25,pass\n007,2021-03-25,pass,2022-03-25,fail\n"
    ),
    "the standard's serial": (
        "被检器具,,,计量标准,\n器具编号,检定日期,结论,名称,出厂编号\n" + BODY.replace("\n", ",活塞压力计,S9\n")
    ),
    "a title that speaks of standards": ",Журнал поверки эталонов,\nserial,date,result\n" + BODY,
    "ditto marks": "serial,date,result\n007,2021-03-25,pass\n同上 ,2022-03-25,fail\n",
    "a name that starts with a quote": "serial,date,result,owner\n" + BODY.replace("\n", ',"Ромашка" ООО\n'),
    "padded cells": "serial,date,result\n" + BODY.replace("pass", "pass\0"),
    "as left before as found": (
        ",,As Left,As Found\nSerial,Date,Result,Result\n007,2021-03-25,pass,pass\n007,2022-03-25,pass,fail\n"
    ),
    "pages": "Page 1 of 2\n".join(f"Log,,\nserial,date,result\n{row}\n" for row in BODY.split()),
    "other columns below": "serial,date,result\n007,2021-03-25,pass\n\nOOT,Model,Date,Serial\n1,,2022-03-25,007\n",
    "a dated signature": "serial,date,result\n" + BODY + "检定员：,2022-04-01,张\n共2条记录\nМ.П.\n",
    "one column twice": "serial,date,result,Serial\n007,2021-03-25,pass,007\n007,2022-03-25,fail,007\n",
    "OOT beside a result as left": "serial,date,Result,OOT\n007,2021-03-25,pass,0\n007,2022-03-25,pass,1\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_one_log(layout):
    assert understood(LAYOUTS[layout].encode()) == MEANING


def test_what_is_not_a_record_is_kept_and_named():
    log = read_log(
        f"Log\nserial,date,result\n{BODY}serial,date,result\nИтого:,2\nSee the folder\n".encode(), Settings()
    )
    (sheet,) = log.sheets
    assert sheet.table.skipped.rows() == [
        (1, "title", "Log"),
        (5, "header", "serial | date | result"),
        (6, "total", "Итого: | 2"),
    ]
    assert sheet.rows["row"].to_list() == [3, 4, 7]
    assert log.notes == ["rows passed over as totals or signatures: 6 ('Итого: | 2')"]


def test_a_record_is_no_total_whatever_it_starts_with():
    content = b"owner,serial,date,result\nTotal,007,2021-03-25,pass\nTotal,007,,fail\nTotal station,007,,\n"
    assert understood(content, ["row"]) == [(2,), (3,), (4,)]


def test_a_name_under_a_subject_is_that_subjects():
    rows = [
        ["出厂编号", "检定日期", "结论", "送检单位", None, "允许误差"],
        [None] * 3 + ["名称", "联系人", "下限", "上限"],
    ]
    content = as_xlsx({"S": [*rows, [*RECORD, "乙厂", "王", 9.9, 10.1]]}, merges=[(0, at, 1, at) for at in range(3)])
    (sheet,) = read_log(content, Settings()).sheets
    assert sheet.header.columns == {"serial": 0, "date": 1, "result": 2, "owner": 3}
    assert sheet.header.unused == ["送检单位 联系人", "允许误差 下限", "允许误差 上限"]


def test_a_label_above_the_table_names_no_column():
    rows = [
        ["检定单位", "市计量所", None, "检定员", "张三"],
        [None, "出厂编号", "型号", "检定日期", "检定结论"],
        [1, 7, "M", *RECORD[1:]],
    ]
    (sheet,) = read_log(as_xlsx({"S": rows}), Settings()).sheets
    assert sheet.header.columns == {"serial": 1, "model": 2, "date": 3, "result": 4}


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        (
            "реестр",
            "Заводской №;Тип СИ;Погрешность;Дата последней поверки;Срок годности\n1;М;±1,5%;25.03.2021;5\n",
            "register",
        ),
        ("register", "Serial,Model,Status\n1,M,OK\n", "register"),
        ("intervals", "Model,Cal Interval (months)\nM,6\n", "register"),
        ("台账", "出厂编号,型号,检定日期,误差\n1,M,2021-03-25,0.1\n", "readings"),
        ("清单", "出厂编号,型号,检定日期,状态\n1,M,2021-03-25,未通过\n", None),
        ("2021", "Serial,Model,Tested,Status\n1,M,2021-03-25,A\n", None),
    ],
)
def test_what_is_a_register(name, text, kind):
    with nullcontext() if kind else pytest.raises(RefusedFileError, match="missing column"):
        assert read_log(text.encode(), Settings(), name).sheets[0].kind == kind


def test_a_letter_among_the_digits_is_no_unit():
    cells = ["0.O9", "1O.02", "10.02", "3 l", "2 div"]
    content = "serial,date,error\n" + "".join(f"1,2021-03-25,{cell}\n" for cell in cells)
    (sheet,) = read_log(content.encode(), Settings()).sheets
    assert sheet.readings.rows["error_value"].to_list() == [None, None, 10.02, 3, 2]


def test_sheets_are_passed_over_by_their_names():
    log, plan = [HEADER, RECORD], [HEADER[:2], RECORD[:2]]
    sheets = {
        "Log": log,
        "不合格情况说明": log,
        "填表说明": log,
        "#old": log,
        "送检计划": plan,
        "Examples": log + log[1:] * 10,
    }
    assert [sheet.table.grid.sheet for sheet in read_log(as_xlsx(sheets), Settings()).sheets] == [
        "Log",
        "不合格情况说明",
        "Examples",
    ]


def test_units_under_the_header_apply():
    (sheet,) = read_log(b"serial,date,Error,Limit\n,,mg,(g)\n1,2021-03-25,5,0.01\n", Settings()).sheets
    (setup,) = sheet.readings.setups.to_dicts()
    assert (setup["error_unit"], setup["limit_terms"]["unit"]) == ("mg", "g")


def test_sheets_settle_each_others_dates_and_intervals():
    header = ["serial", "date", "result", "МПИ"]
    sheets = {"2021": [header, [1, "03/04/2021", "pass", 2]], "2023": [header, [1, "03/24/2023", "pass", 2]]}
    first, _ = read_log(as_xlsx(sheets), Settings()).sheets
    assert {("date", "03/04/2021", "2021-03-04"), ("interval_months", "2", "730")} <= set(first.terms.rows.rows())


@pytest.mark.parametrize(
    ("header", "number", "until", "days"),
    [
        ("МПИ", "12", "2033-03-04", ["4383"]),
        ("МПИ", "12", "2022-03-04", ["365"]),
        ("检定周期", "90", "2021-06-03", ["90"]),
        ("检定周期(年)", "2", "", ["730"]),
        ("检定周期", "12", "", []),
    ],
)
def test_the_unit_of_a_bare_interval(header, number, until, days):
    log = read_log(f"serial,date,result,{header},due\n1,2021-03-05,pass,{number},{until}\n".encode(), Settings())
    assert log.sheets[0].terms.rows.filter(field="interval_months")["meaning"].to_list() == days
    assert any("have no unit" in note for note in log.notes) == (not days)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("serial,date,result,Service\n1,2021-03-25,pass,after repair\n", 'set kind = "Service"'),
        ("serial,date,Received,Result\n1,2021-03-25,OOT,pass\n", 'but fail under "Received": 1'),
        (
            "serial,date,result,МПИ,due\n1,2021-03-25,pass,1,2022-03-24\n2,2021-03-25,pass,6,2021-09-24\n",
            "have no unit",
        ),
        ("model,serial,date,result\nM,1,2021-03-25,pass\n,2,2021-03-25,pass\n", "If they were merged cells"),
    ],
)
def test_what_may_change_the_result_is_noted(text, note):
    assert any(note in said for said in read_log(text.encode(), Settings()).notes)


HEADER, RECORD = ["serial", "date", "result"], [1, "2021-03-25", "pass"]
REFUSALS = {
    "sorted with its header": (
        b"007,2020-03-25,pass\nserial,date,result\n" + BODY.encode(),
        "row 1 looks like a record",
    ),
    "an export with other separators first": (
        f"serial,date,result\n{BODY}".encode() + f"serial,date,result,model\n{BODY * 9}".replace(",", ";").encode(),
        "row 2 looks like a record",
    ),
    "stray quotes": (b'serial,date,result,note\n1,5 Mar 2020,pass,"a\n2,5 Mar 2021,fail,6"\n', "line 2 has a quote"),
    "an unknown table first": (
        f"Visita,Tag,Laudo\n2020-03-25,1,Bom\n2020-03-26,2,Mau\nserial,date,result\n{BODY}".encode(),
        "row 2 looks like a record",
    ),
    "a sheet without the header": (
        as_xlsx({"A": [HEADER, RECORD], "B": [RECORD] * 3}),
        "sheet 'B': not a verification",
    ),
    "a second header that is not known": (
        f"serial,date,result\n{BODY}Tag,Date,Model,Lab,Outcome\n1,2021-03-25,M,L,Bom\n".encode(),
        "missing column: serial or asset_id; result. Row 4",
    ),
    "only the next date": (b",Next cal,Status\nserial,date,result\n" + BODY.encode(), "missing column: date"),
    "only failures marked": (b"serial,date,OOT\n1,2021-03-25,\n1,2022-03-25,Y\n", "'OOT' marks only failures"),
    "a year's log with an unknown result": (
        b"serial,model,date,Outcome\n1,M,2021-03-25,Bom\n2,M,2021-03-25,Mau\n",
        "missing column: result",
    ),
    "a year's log with a status": (
        b"Asset ID,Model,Date,Status,Ergebnis\n1,M,2021-03-25,Active,gut\n2,M,2021-03-25,Active,schlecht\n",
        "missing column: result",
    ),
    "a ledger that may be a log": (b"serial,model,date\n1,M,2021-03-25\n", "If it is a register, put that word in"),
    "a history in each record": (b'{"serial": 1, "model": "M", "lab": "L", "history": [{}]}', "missing column: date"),
    "counts for ticks": ("出厂编号,检定日期,合格,不合格\n1,2021-03-25,12,3\n".encode(), "missing column: result"),
    "points for repeats": (b"serial,date,Error 1 V,Error 20 V\n1,2021-03-25,0.1,0.2\n", "missing column: result"),
    "a log with two unknown headers": (b"serial,model,Visit,Outcome\n1,M,2021-03-25,pass\n", "missing column: date"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_layout_that_would_lose_or_misread_rows_is_refused(case):
    content, cause = REFUSALS[case]
    with pytest.raises(RefusedFileError, match=cause):
        read_log(content, Settings())
