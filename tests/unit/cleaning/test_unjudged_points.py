"""A final "Pass" beside test points that cannot be judged as they stand, or that could belong to two visits."""

import pytest

from support import select
from support.store import cleaned

WIDE = "Serial,Model,Cal Date,Nominal,{limit},As Found,As Left,Result\n"
LONG = "Serial,Model,Cal Date,Lower Limit,Upper Limit,Reference,Reading{more}\n"
HISTORY = "Work Order,Serial,Model,Cal Date,Result\n"


def wide(model, found, left, limit="Tolerance"):
    earlier = "".join(f"1,{model},{year}-03-25,10,0.1,10.01,,Pass\n" for year in (2019, 2020, 2021))
    return f"{WIDE.format(limit=limit)}{earlier}1,{model},2022-03-25,10,0.1,{found},{left},Pass\n"


def long(model, points, more=""):
    return LONG.format(more=more) + "".join(f"1,{model},2021-03-25,{point}\n" for point in points)


FILES = {
    "overload.csv": wide("overload", "OL", "10.01"),
    "blank.csv": wide("blank", "", "10.01"),
    "no limit.csv": wide("no limit", "10.25", "10.01", limit="Genauigkeit"),
    "untouched.csv": wide("untouched", "10.02", "10.02", limit="Genauigkeit"),
    "range.csv": long("range", ["0,100,50,50.9,0.5"], ",Tolerance"),
    "far/range alone.csv": long("range alone", ["4,20,8,8.9", "4,20,12,12", "4,20,16,16"]),
    "uneven.csv": long("uneven", ["-1,5,2,-0.5", "-1,5,50,50", "-1,5,100,100"]),
    "far/either.csv": long("either", ["0,20,10,5"]),
    "far/first year.csv": HISTORY + "31,1,ordered,2021-03-25,Pass\n0032,2,ordered,2021-03-25,Pass\n",
    "far/second year.csv": HISTORY + "31,1,ordered,2022-03-25,Pass\n",
    "far/points.csv": "Work Order,Nominal,Tolerance,As Found,As Left\n31,10,0.1,10.3,10\n32,10,0.1,10.05,10\n",
    "work.csv": "Serial,Cal Date,Description,Result\n"
    + "".join(f"w,{year}-03-25,Annual calibration,Pass\n" for year in (2021, 2022)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    (folder / "inbox/far").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    assert cleaned(folder).refused == []
    return folder


def test_an_adjusted_pass_whose_value_as_found_is_not_judged_may_have_been_a_failure(folder):
    sql = "select model_group from core.unknown_states where region <> 'far' order by 1"
    assert select(folder, sql) == [("blank",), ("no limit",), ("overload",)]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("range", [("reading", False)]),
        ("range alone", [("ambiguous_limit", None)] * 3),
        # An error of -2.5 at the first point.
        ("uneven", [("reading", False), ("reading", True), ("reading", True)]),
        ("either", [("ambiguous_limit", None)]),
    ],
)
def test_a_pair_of_limits_is_not_taken_for_more_than_it_shows(folder, model, expected):
    sql = """select rule, in_tolerance from core.readings left join core.reading_sets using (set_id)
             where file in ($1, 'far/' || $1) order by "row" """
    assert select(folder, sql, f"{model}.csv") == expected


def test_an_order_number_that_is_used_again_places_no_readings_and_leading_zeros_do_not_matter(folder):
    sql = """select distinct "row", rule from core.readings where file = 'far/points.csv' order by 1"""
    assert select(folder, sql) == [(2, "unmatched_order"), (3, "reading")]


def test_a_description_of_the_work_is_no_class(folder):
    assert select(folder, "select instrument_class from core.instruments where serial = 'w'") == [("work",)]
