"""Instruments that leave service, intervals with a column of units, and the spellings of a region."""

from datetime import date

import pytest

from metrospan.config.settings import Settings
from metrospan.intake.logs.file import read_log
from support import select
from support.store import analysed, held_open

AS_OF = date(2026, 6, 30)


def visits(serial, *results, region="North", **last):
    """Yearly, up to 2026-03-01. The last row has further columns."""
    rows = [
        {"serial": serial, "model": "M", "region": region, "date": f"{2027 - age}-03-01", "result": result}
        for age, result in zip(range(len(results), 0, -1), results, strict=True)
    ]
    return [*rows[:-1], rows[-1] | last]


def on(serial, day, result, **columns):
    return {"serial": serial, "model": "M", "region": "North", "date": day, "result": result, **columns}


LOG = [
    *visits("active", "pass", "pass", Status="Active"),
    *visits("scrapped", "pass", "pass", Status="Scrapped"),
    *visits("报废", "pass", "pass", Status="报废"),
    *visits("списан", "pass", "pass", Status="Списан"),
    *visits("dated", "pass", "pass", retired_on="2026-05-01"),
    *visits("to be retired", "pass", "pass", retired_on="2027-01-01"),
    *visits("scrapped later", "pass", "pass"),
    on("scrapped later", "2026-04-01", "", Status="lost"),
    on("found again", "2025-03-01", "pass", Status="lost"),
    on("found again", "2026-03-01", "pass"),
    *visits("failed", "pass", "fail"),
    *visits("failed when new", "fail", kind="initial"),
    *visits("adjusted", "pass", "fail", adjusted="yes"),
    *visits("retested", "pass", "fail"),
    on("retested", "2026-03-01", "pass"),
    # This laboratory never records a repair: a failed instrument just comes again.
    *visits("came again", "pass", "fail", "pass", region="SOUTH"),
    *visits("will come again", "pass", "pass", "pass", "fail", region="South"),
    *visits("listed", "pass", "pass", Status="Active"),
    on("forgotten", "2015-03-01", "pass"),
    on("vouched for", "2015-03-01", "pass"),
]
FILES = {
    "9 log.csv": LOG,
    "2 register.csv": [{"serial": "listed", "instrument_class": "Gauges", "similar_group": "G"}],
    "3 status.csv": [{"出厂编号": "listed", "使用状态": "停用"}, {"出厂编号": "vouched for", "使用状态": "在用"}],
    "4 units.csv": [
        {"Asset ID": unit, "Cal Date": "2026-03-01", "Result": "Pass", "Cal Interval": number, "Interval Unit": unit}
        for number, unit in [(90, "Days"), (26, "weeks"), (6, "Month(s)"), (2, "Years"), (3, "cycles")]
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    analysed(folder := tmp_path_factory.mktemp("service"), FILES, {"interval_months": 12}, AS_OF)
    with held_open(folder):
        yield folder


@pytest.mark.parametrize(
    ("status", "serials"),
    [
        ("retired", {"scrapped", "报废", "списан", "dated", "scrapped later", "listed"}),
        ("failed", {"failed", "failed when new"}),
    ],
)
def test_an_instrument_that_has_left_service_is_not_due(folder, status, serials):
    sql = "select serial, is_in_service, due_on, is_overdue from results.due where service_status = ?"
    assert set(select(folder, sql, status)) == {(serial, False, None, False) for serial in serials}


def test_the_others_are_in_the_workload_and_all_are_in_the_fits(folder):
    in_service = {"active", "to be retired", "found again", "adjusted", "retested", "came again", "will come again"}
    sql = "select serial from results.due where is_in_service and due_on is not null and serial is not null"
    assert {serial for (serial,) in select(folder, sql)} == in_service | {"vouched for"}
    group = "from results.{} where region is null and group_name like '%M'"
    assert select(folder, f"select sum(n_in_service) {group.format('workload')}") == [(8,)]
    assert select(folder, f"select sum(n_spans), sum(n_failures) {group.format('recommendations')}") == [(17, 5)]


def test_a_list_of_retired_instruments_leaves_their_groups_alone(folder):
    assert select(folder, "select similar_group from core.instruments where serial = 'listed'") == [("G",)]


def test_the_spellings_of_a_region_are_joined(folder):
    assert select(folder, "select distinct region from core.visits order by 1") == [
        ("North",),
        ("South",),
        ("unassigned",),
    ]
    assert select(folder, "select spelling, name from core.spellings where field = 'region'") == [("SOUTH", "South")]


def test_a_column_of_units_is_read(folder):
    sql = "select instrument_id, assigned_days from core.visits where region = 'unassigned'"
    # An unknown unit leaves the interval of the settings.
    assert dict(select(folder, sql)) == {"Days": 90, "weeks": 182, "Month(s)": 183, "Years": 730, "cycles": 365}
    assert select(folder, "select message from core.anomalies where file = '4 units.csv'") == [
        ("Unreadable, and treated as absent: interval_months: 3 cycles",)
    ]


def columns_of(header, *cells):
    text = f"serial,date,result,{header}\n" + "".join(
        f"1,2024-03-0{n},pass,{cell}\n" for n, cell in enumerate(cells, 1)
    )
    log = read_log(text.encode(), Settings())
    return set(log.sheets[0].header.columns) - {"serial", "date", "result"}, log.notes


@pytest.mark.parametrize(
    ("header", "cells", "fields"),
    [
        ("Status", ["Active", "Retired"], {"service_status"}),
        ("Active", ["Y", "N"], {"service_status"}),
        ("Status", ["Closed", "Open"], set()),
        ("Status", ["Fail", "Scrapped"], set()),
        ("检定周期,单位", ["1,年", "6,月"], {"interval_months", "interval_unit"}),
        ("Interval,Per", ["1,year", "90,days"], {"interval_months", "interval_unit"}),
        ("Interval,Critical", ["1,Y", "1,Y"], {"interval_months"}),
    ],
)
def test_the_cells_tell_what_a_vague_header_means(header, cells, fields):
    assert columns_of(header, *cells)[0] == fields


def test_no_setting_is_advised_that_would_take_every_bare_interval_for_months():
    (note,) = columns_of("Cal Interval", 90, 400)[1]
    assert ("are not used" in note, "interval_months =" in note) == (True, False)
