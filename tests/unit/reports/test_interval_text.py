"""What an interval report says, against counts made by hand."""

import math
import re
from functools import cache

import pytest

from metrospan.reports.issue.stored_evidence import interval_findings
from metrospan.workspace import Workspace
from support import around, day, readings, two_visit_rows
from support.reports import summary_of, text_of
from support.store import analysed


def findings(folder, region=None, *group):
    return interval_findings(Workspace(folder).working_database, region, *group)


@cache
def said(folder, region=None, *group):
    return text_of(findings(folder, region, *group))


def _gauges_and_scales():
    """In the regions A and B. First visits are on 2010-01-01, and second ones a year later."""
    gauges, scales = {"model": "G", "instrument_class": "Gauges"}, {"model": "S", "instrument_class": "Scales"}
    rows = two_visit_rows(30, 10, "a", region="A", adjusted="no", **gauges)
    for row in rows[1:16:2]:
        row["adjusted"] = "yes"
    rows += two_visit_rows(20, 0, "b", region="B", **gauges) + two_visit_rows(9, 1, "c", region="A", **scales)
    for serial, days, result, kind in (("c0", 500, "functional", ""), ("c1", 400, "pass", "after_repair")):
        rows.append({"serial": serial, "date": day(days), "result": result, "kind": kind, "region": "A", **scales})
    return rows


def _meters():
    """The model M does far better in one region than in another. There, N has too few spans of its own."""
    counts = (("M", "C", 120, 80), ("M", "D&D", 400, 0), ("N", "C", 150, 50), ("N", "D&D", 5, 0))
    return [
        row
        for model, region, passes, failures in counts
        for row in two_visit_rows(passes, failures, region, model=model, region=region, instrument_class="Meters")
    ]


def _worse_latest_year():
    same = {"model": "W", "region": "Worse"}
    earlier = two_visit_rows(190, 10, "old", **same)
    earlier = [row | {"date": row["date"].replace(year=row["date"].year - 3)} for row in earlier]
    return earlier + two_visit_rows(35, 15, **same)


def _two_groups_named_probe():
    """A model whose errors rise, and a class whose errors fall."""
    groups = ((1, {"model": "Probe", "instrument_class": "Pressure"}), (-1, {"model": "", "instrument_class": "Probe"}))
    return [
        row | names | {"region": "Probes"}
        for sign, names in groups
        for number in range(12)
        for year in (1, 2, 3)
        for row in readings(f"{number}/{sign}", 365 * (year - 1), around(sign * (0.2 + number / 200) * year, 0.05))
    ]


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """One store for all the cases. Each has regions and models of its own."""
    failing = [
        row for model in range(9) for row in two_visit_rows(0, 12, model=f"Z{model}", region="Many", adjusted="yes")
    ]
    files = {
        "log.csv": _gauges_and_scales() + _meters() + _worse_latest_year() + failing,
        "readings.csv": _two_groups_named_probe(),
        "gauges.csv": two_visit_rows(2, 1, region="Shared"),
        "balances.csv": [row | {"date": row["date"].replace(month=9)} for row in two_visit_rows(5, 0, region="Shared")],
    }
    folder = tmp_path_factory.mktemp("counted")
    analysed(folder, files, {"interval_months": 12}, as_of=day(825))
    return folder


def test_rates_by_year_and_class(counted):
    text = said(counted, "A")
    # 2011 has 40 + 10 + 2 visits, of which 10 + 1 + 1 were rejected. 8 of the 40 that say so were adjusted.
    assert "2011 52 76.9% 20.0% 23.1% 1 2010 50 100.0% 0.0% 0.0% 0" in text
    assert "Gauges 2011 40 75.0% 20.0% 25.0% 0" in text
    assert "Scales 2011 12 83.3% – 16.7% 1" in text


def test_overdue_instruments(counted):
    # Due on day 730, and so 95 days ago; but one scale on day 765. Ten gauges and two scales failed with no return.
    assert re.search(r"Gauges 30 30 100.0% 30 \d+ 10 Scales 8 8 100.0% 7 \d+ 2 ", said(counted, "A"))


def test_regions_are_compared_by_their_mix_of_groups(counted):
    # Gauges fail in 10 of 60 spans: 40/6 + 1 failures are expected of A, and 20/6 of B.
    assert "A * 50 102 10.0% 11.8% 50 78.0% 11 7.7 1 B 20 40 – 0.0% 20 100.0% 0 3.3 0" in said(counted, "A")


def test_each_assumption_is_given_its_effect(counted):
    text = said(counted, "A")
    assert "Spans as recorded 50 78.0% With repairs of unknown prior state as failures 1 76.5%" in text
    assert "With defects as failures 1 76.5%" in text


def test_a_groups_report_counts_that_group_alone(counted):
    text = said(counted, None, "class", "Scales")
    assert "Scales (class) · All regions" in text
    assert "Rows read: 22 = 22 accepted" in text
    assert "Instruments: 10. Spans between consecutive verifications: 10, of which 1 ended" in text
    assert "Gauges" not in text


def test_the_formulas_are_filled_in(counted):
    text = said(counted, "A", "model", "G")
    assert "R₀ = g/n = 30/40 = 0.7500" in text
    # 40 spans of 365 days, less half of the 10 that failed.
    years = 35 * 365 / 365.25
    assert (
        f"= 10/{years:.1f} = {10 / years:.4f} a year; T = −ln 0.9/λ = {-math.log(0.9) * years / 10:.4f} years" in text
    )


def test_regions_that_differ_and_pools_that_lend_are_given_with_their_figures(counted):
    assert "which workload and risk follow (1): D&D: 12 months → 18 months." in said(counted, None, "class", "Meters")
    text = said(counted, "D&D", "model", "N")
    assert "Its own data are few, and lean on the model N in all regions (205 spans)." in text


def test_groups_of_one_name_on_two_levels_keep_their_own_readings(counted):
    samples = findings(counted).results["drift_samples"]
    signs = {(level, share > 0) for level, share in samples["level", "share_of_limit"].iter_rows()}
    assert signs == {("model", True), ("class", False)}


def test_a_worse_latest_year_is_flagged_on_page_one(counted):
    assert "than their earlier years predict: 1." in summary_of(findings(counted, "Worse"))


def test_serials_that_may_be_two_instruments_are_flagged_on_page_one(counted):
    assert "that name no model or class: 3." in summary_of(findings(counted, "Shared"))


def test_many_changes_are_summed_up_on_page_one(counted):
    summary = summary_of(findings(counted, "Many"))
    # 108 instruments, verified every 365 days and then every 183.
    assert "12 months 6 months 9 108 108 → 216" in summary
    assert "Further groups: 5, of which 5 change." in summary


def test_what_changed_since_the_last_run(tmp_path):
    analysed(tmp_path, {"1.csv": two_visit_rows(46, 4, model="G")}, {"interval_months": 12}, as_of=day(400))
    assert "No earlier run was on record" in text_of(findings(tmp_path))
    later = two_visit_rows(10, 40, "x", model="G") + two_visit_rows(1, 0, "y", model="New")
    settings = {"interval_months": 12, "service_life_years": 10}
    analysed(tmp_path, {"2.csv": later}, settings, as_of=day(500))
    analysed(tmp_path, settings=settings | {"language": "ru"}, as_of=day(500))
    text = text_of(findings(tmp_path))
    assert f"as of {day(400)}. New files since then: 1. Spans went from 50 to 101, and failures from 4 to 44." in text
    assert "Settings that differ: service_life_years. Groups with another recommendation: 1; new groups: 1" in text
    assert "G 12 months 6 months 50 100 4 44 New – 12 months – 1 – 0" in text
