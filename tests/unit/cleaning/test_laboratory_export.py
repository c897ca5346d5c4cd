"""An asset list, a history and test points as a calibration system exports them, and the users' own columns."""

from datetime import date
from unittest.mock import Mock

import pytest

from metrospan.progress import Progress
from metrospan.store.report_data import Scope, read_inputs, read_rows_to_fix
from support import AS_OF, select
from support.store import cleaned

FILES = {
    "export-a.csv": """Gage_ID,Asset_No,Gage_SN,Model_No,Description,Room,Status,Criticality,Calibration_Frequency,\
Calibration_Frequency_UOM,Last_Calibration_Date,Cal Cost,Install Date
G1,901,S1,C-150,Caliper,Shop,Active,High,6,Months,03/25/2022,"$1,250.00",01/20/2015
G2,902,S2,C-150,caliper,shop,Lost,Low,1,Years,03/25/2022,35,
G3,903,S3,C-150,Caliper with a long jaw,Lab,Active,Low,1,Years,03/25/2022,ask,
G4,904,N/A,C-150,Caliper,,Active,Low,1,Years,03/25/2022,,
""",
    "export-b.csv": """Work Order,Certificate,Gage ID,Cal Date,Event Type,Result,Room,Shift,Lot,Description
W1,,G1,03/25/2021,Calibration,Pass,Store,Day,L7,Yearly
W2,,G1,03/25/2022,Calibration,Pass,Store,Night,,Adjusted the jaw
W3,C3,G2,03/25/2021,Calibration,Pass,,Day,,Yearly
W4,,G2,03/25/2022,Calibration,Pass,,,,Cleaned
W4,,G3,03/26/2022,Calibration,Pass,,,,Yearly
W5,,G4,03/25/2022,Calibration,Pass,,,,Yearly
""",
    "export-c.csv": """Work Order,Certificate,Gage ID,Nominal,LSL,USL,As Found,As Left
W1,,,10,9.9,10.2,10.15,10.15
w2 ,,,10,9.9,10.2,10.25,10.05
,C3,,10,9.9,10.2,10.01,10.01
W4,,G3,10,9.9,10.2,10.02,10.02
W4,,,10,9.9,10.2,10.03,10.04
W9,,G4,10,9.9,10.2,10.04,10.04
""",
    "far/points.csv": """Asset ID,Description,Date,Nominal,Tolerance,As Found,As Left,Result,Room,Cost
P1,Balance,2021-03-25,10,0.1,10.02,,Pass,Vault,20
P1,Balance,2021-03-25,20,0.1,20.02,,Pass,Vault,20
P1,Balance,2022-03-25,10,0.1,10.02,10.01,Pass,Vault,25
P1,Balance,2022-03-25,20,0.1,20.25,20.01,Pass,Vault,25
""",
}
SETTINGS = {
    "split_by": "room",
    "groups": [
        {"match_columns": {"ROOM": "sho*", "criticality": "high"}, "reliability_target": 0.99, "similar_group": "Hard"},
        {"match_columns": {"Shift": "Day"}, "max_interval_months": 12},
        {"match_columns": {"Shfit": "Day"}, "max_interval_months": 6},
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "inbox/far").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    progress = Mock(Progress)
    assert cleaned(folder, settings=SETTINGS, progress=progress).refused == []
    progress.note.assert_any_call(
        "the settings name the column 'shfit', but no instrument has a value in it as an own column"
    )
    return folder


def test_the_list_and_the_log_describe_the_instruments(folder):
    sql = """select instrument_id, serial, instrument_class, service_status, default_interval_days, cost, criticality,
             installed_on, lot from core.instruments order by 1"""
    assert select(folder, sql) == [
        ("G1", "S1", "Caliper", "in_service", 183, 1250, "High", date(2015, 1, 20), "L7"),
        ("G2", "S2", "Caliper", "retired", 365, 35, "Low", None, None),
        ("G3", "S3", "Caliper", "in_service", 365, None, "Low", None, None),
        ("G4", None, "Caliper", "in_service", 365, None, "Low", None, None),
        ("P1", None, "Balance", None, None, 25, None, None, None),
    ]


def test_test_points_take_their_visit_from_the_history(folder):
    sql = """select distinct "row", instrument_id, verified_on, rule from core.readings where file = 'export-c.csv'"""
    assert sorted(select(folder, sql)) == [
        (2, "G1", date(2021, 3, 25), "reading"),
        (3, "G1", date(2022, 3, 25), "reading"),
        (4, "G2", date(2021, 3, 25), "reading"),
        (5, "G3", date(2022, 3, 26), "reading"),
        (6, None, None, "unmatched_order"),
        (7, "G4", None, "unmatched_order"),
    ]


def test_the_value_as_found_decides_the_span(folder):
    sql = "select instrument_id, in_tolerance, is_renewed from core.spans order by 1"
    assert select(folder, sql) == [("G1", False, True), ("G2", True, False), ("P1", False, True)]
    sql = """select file, "row" from core.anomalies where rule = 'passed_as_left' order by 1"""
    assert select(folder, sql) == [("export-b.csv", 3), ("far/points.csv", 4)]


def test_a_row_with_several_readings_is_listed_once_to_be_fixed(folder):
    (rows,) = read_rows_to_fix(folder / "store/working.duckdb").values()
    assert rows.select("row", "work_order", "reading").rows() == [(6, "W4", None), (7, "W9", None)]


def test_own_columns_keep_their_latest_value(folder):
    sql = "select instrument_id, name, value from core.attributes where name in ('Room', 'Shift') order by all"
    assert select(folder, sql) == [
        ("G1", "Room", "Shop"),
        ("G1", "Shift", "Night"),
        ("G2", "Room", "shop"),
        ("G2", "Shift", "Day"),
        ("G3", "Room", "Lab"),
        ("P1", "Room", "Vault"),
    ]
    sql = """select own_headers, own_values from raw.log_rows inner join raw.sheets using (sheet_id)
             where work_order = 'W2'"""
    assert select(folder, sql) == [(["Room", "Shift", "Description"], ["Store", "Night", "Adjusted the jaw"])]


def test_own_columns_meet_rules_and_divide_groups(folder):
    sql = "select model_group, similar_group, reliability_target, max_days from core.instruments order by instrument_id"
    assert select(folder, sql) == [
        ("C-150 / Shop", "Hard", 0.99, None),
        ("C-150 / Shop", None, 0.9, 365),
        ("C-150 / Lab", None, 0.9, None),
        ("C-150 / ?", None, 0.9, None),
        ("Balance / Vault", None, 0.9, None),
    ]


def test_a_report_carries_no_details_of_other_regions(folder):
    instruments = read_inputs(folder / "store/working.duckdb", Scope("far"), AS_OF)["instruments"]
    # The year of installation bears on the risks.
    details = instruments.select("serial", "cost", "criticality", "installed_on", "lot")
    assert details.rows() == [
        (None, 25, None, None, None),
        (None, None, None, date(2015, 1, 1), None),
        *[(None,) * 5] * 3,
    ]
