"""Several readings in one row, and fields that are spread over several columns."""

import pytest

from metrospan.config.settings import Settings
from metrospan.intake.logs.editions import row_index, with_edition
from metrospan.intake.logs.file import read_log
from support.intake import understood

FOUND, LEFT = "as_found", "as_left"


def values_of(text, **settings):
    """Each reading as its stage, its reference, and its reading or error with that field's name and unit."""
    lines = [f"{start},{line}" for start, line in zip(_starts(text), text.split("\n"), strict=True)]
    (sheet,) = read_log("\n".join([*lines, ""]).encode(), Settings.model_validate(settings)).sheets
    rows = sheet.readings.rows.join(sheet.readings.setups, left_on="setup_row", right_on="position").sort("position")
    return [
        (
            row["stage_name"],
            row["reference_value"],
            f"{field} {row[f'{field}_value']:g} {row[f'{field}_unit'] or ''}".strip(),
        )
        for row in rows.to_dicts()
        for field in ["reading" if row["error_value"] is None else "error"]
    ]


def _starts(text):
    return ["serial,date", *[","] * (text.count("\n") - 1), "A1,2021-03-25"]


BOTH = [(FOUND, 10, "reading 10.2"), (LEFT, 10, "reading 10.1")]
REPEATS = [(FOUND, 10, "reading 10.2"), (FOUND, 10, "reading 10.1")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Nominal,As Found,As Left\n10,10.2,10.1", BOTH),
        ("Nominal,AsLeftValue,AsFoundValue\n10,10.1,10.2", BOTH),
        ("Nominal,As Found,As Left\n-,-,-\n10,10.2,10.1", BOTH),
        ("Nominal,Pre-cal reading,Post-cal reading\n10,10.2,10.1", BOTH),
        ("Nominal,Before,After\n10,10.2,10.1", BOTH),
        ("Nominal,Reading,As Left\n10,10.2,10.1", BOTH),
        ("标称值,调整前示值,调整后示值\n10,10.2,10.1", BOTH),
        ("Номинал,Показание до юстировки,Показание после юстировки\n10,10.2,10.1", BOTH),
        ("Nominal,As Found,As Left,Error\n10,10.2,10.1,0.1", BOTH),
        ("Nominal,As Found,As Left\n10,10.2,10.20", BOTH[:1]),
        ("Nominal,As Found,As Left\n10,10.2,N/A", BOTH[:1]),
        ("Nominal,As Found,As Left,Adjusted\n10,10.2,10.2,Y", [BOTH[0], (LEFT, 10, "reading 10.2")]),
        ("Nominal,As Found,As Left\n10,0.2,0.1", [(FOUND, 10, "error 0.2"), (LEFT, 10, "error 0.1")]),
        ("Tolerance,As Found,As Left\n0.5,0.2,0.1", [(FOUND, None, "error 0.2"), (LEFT, None, "error 0.1")]),
        (
            "Nominal,As Found,,As Left,\n,Reading,Error,Reading,Error\n10,10.2,0.2,10.1,0.1",
            [(FOUND, 10, "error 0.2"), (LEFT, 10, "error 0.1")],
        ),
        ("Nominal,Reading 1,Reading 2,Reading 3\n10,10.2,10.1,", REPEATS),
        ("Nominal,Run #1,Run #2,Measured value,Error\n10,10.2,10.1,10.15,0.15", REPEATS),
        ("Nominal,Reading,Reading 02\n10,10.2,10.1", REPEATS),
        ("Nominal,Reading,\n,1,2\n10,10.2,10.1", REPEATS),
        ("标准值,示值,\n,第一次,第二次\n10,10.2,10.1", REPEATS),
        ("标准值,示值,\n,升压,降压\n10,10.2,10.1", REPEATS),
        ("Эталон,Прямой ход,Обратный ход\n10,10.2,10.1", REPEATS),
        ("Reading 1,Reading 2,Error\n10.2,10.1,0.15", [(FOUND, None, "error 0.15")]),
        ("Reading,Reference up,Reference down\n10,9.9,", [(FOUND, 9.9, "reading 10")]),
        ("Nominal 1,Reading 1,Nominal 2,Reading 2\n10,10.2,20,20.1", [REPEATS[0], (FOUND, 20, "reading 20.1")]),
        ("Nominal,Reading 1,Reading 2,stage\n10,10.2,10.1,as left", [(LEFT, *row[1:]) for row in REPEATS]),
        (
            "Nominal,As Found,As Left\nV,V,mV\n10,10.2,10100",
            [(FOUND, 10, "reading 10.2 V"), (LEFT, 10, "reading 10100 mV")],
        ),
        ("Nominal,As Found (g),\n,1,2\n10,10.2,10.1", [(*row[:2], f"{row[2]} g") for row in REPEATS]),
    ],
)
def test_the_readings_of_one_row(text, expected):
    assert values_of(text) == expected


def test_the_settings_can_name_both_stages():
    assert values_of("Nominal,Antes,Depois\n10,10.2,10.1", columns={"as_found": "Antes", "as_left": "Depois"}) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "serial,date,error,limit\nUnits,,mg,g\nA1,2021-03-25,20,0.05\n",
        "Work Order,error,limit\n,mg,g\nW1,20,0.05\n",
    ],
)
def test_a_row_of_units_joins_the_header(text):
    (sheet,) = read_log(text.encode(), Settings()).sheets
    setup = sheet.readings.setups.row(named=True)
    assert (setup["error_unit"], setup["limit_terms"]["unit"]) == ("mg", "g")


def test_a_value_as_left_that_repeats_the_one_as_found_counts_if_another_point_was_adjusted():
    text = "serial,date,Nominal,As Found,As Left\nA1,2021-03-25,10,10,10\nA1,2021-03-25,20,20.4,20\n"
    assert read_log(text.encode(), Settings()).sheets[0].readings.rows.height == 4


def test_codes_under_as_found_are_no_readings():
    text = b"serial,date,As Found,As Left\nA1,2021-03-25,2,1\n"
    assert understood(text, values={"result": {"pass": 1, "fail": 2}}) == [("A1", "2021-03-25", "fail")]
    assert understood(text) == [("A1", "2021-03-25", None)]


@pytest.mark.parametrize(
    ("header", "cells", "results"),
    [
        ("Pass,Fail", ["x,", ",x", "x,x", ",", "?,"], ["pass", "fail", None, None, None]),
        ("Failed,Passed", ["0,1", "TRUE,FALSE"], ["pass", "fail"]),
        ("检定结论,\n,,不合格,合格", ["√,", ",√", "×,√"], ["fail", "pass", "pass"]),
        ("Годен,Не годен", ["+,-", "-,+"], ["pass", "fail"]),
        ("合格", ["√", "×", ""], ["pass", "fail", None]),
    ],
)
def test_ticks(header, cells, results):
    text = f"serial,date,{header}\n" + "".join(f"A1,2021-03-25,{row}\n" for row in cells)
    assert understood(text.encode(), ["result"]) == [(result,) for result in results]


@pytest.mark.parametrize(
    ("header", "cells", "day"),
    [
        ("Year,Month,Day", "2021,3,5", "2021-03-05"),
        ("Cal Day,Cal Month,Cal Year", "5,Mar,21", "2021-03-05"),
        ("有效期至,,,检定日期,,\n,,年,月,日,年,月,日", "2022,3,4,2021,3,5", "2021-03-05"),
        ("День,Месяц,Год", "05,03,2021", "2021-03-05"),
        ("Year,Month,Day", "2021,3,", "2021-03"),
        ("Year,Month,Day", "2021,13,5", None),
        ("Year,Month,Day", ",3,5", None),
    ],
)
def test_dates_in_three_columns(header, cells, day):
    assert understood(f"serial,result,{header}\nA1,pass,{cells}\n".encode(), ["date"]) == [(day,)]


@pytest.mark.parametrize(
    ("text", "result"),
    [
        *((text, "pass") for text in ("符合1.6级", "符合 2 等", "合格（0.5级）", "соответствует классу точности 1,5")),
        *(
            (text, "fail")
            for text in ("不符合1.6级", "1.6级不合格", "降为2.5级使用", "降级使用", "Does not meet class 1")
        ),
        ("1.6级", None),
    ],
)
def test_results_that_name_a_class(text, result):
    assert understood(f"serial;date;result\nA1;2021-03-25;{text}\n".encode(), ["result"]) == [(result,)]


def test_an_edition_of_undated_test_points_replaces_those_of_the_same_work_order():
    def index(file_id, rows):
        log = read_log(f"Work Order,Nominal,As Found,As Left\n{rows}".encode(), Settings())
        return row_index(log).with_columns(file_id=file_id)

    earlier = index(1, "W1,10,10.1,10\nW2,10,10.3,10\n")
    kept, changes = with_edition(earlier, index(2, "W2,10,10.03,10\nW3,10,10.1,10\n"), [1, 2])
    assert kept["file_id", "row"].rows() == [(1, 2), (2, 2), (2, 3)]
    assert (changes.n_changed, changes.n_new, changes.n_kept) == (1, 1, 1)
