"""Passports, and the report's section on measured errors."""

import logging
import os
from pathlib import Path

import pytest
from pytest import approx

from metrospan.reports.issue.stored_evidence import passport_evidence
from support import ROOT, around, metrospan, readings, run, says, select
from support.reports import text_of

NIST = Path(os.environ.get("METROSPAN_NIST", ROOT.parent / "shared/data/nist-mass"))
HOSTILE = "../<b>x</b> {{ 7*7 }} & '; --"


def test_the_demo_has_the_passport_of_a_flagged_instrument(demo):
    (english,) = sorted(demo.glob("reports/2026-06-30/*/passports/*.pdf"))
    sql = (
        "select verified_on, margin_z, residual_life_days from results.visit_decisions where is_flagged and serial = ?"
    )
    ((day, margin, life),) = select(demo, sql, english.name.removesuffix(".en.pdf"))
    assert says(english, f"On {day} its margin", f"was {margin:.2f}", f"residual life is {life} days", "SIMULATED DATA")
    ((instrument_id,),) = select(demo, "select instrument_id from core.instruments where serial = ?", english.name[:-7])
    evidence = passport_evidence(demo / "metrospan.duckdb", instrument_id)
    assert (f"{margin:.2f}" in text_of(evidence, "zh"), "模拟数据" in text_of(evidence, "zh")) == (True, True)
    sql = "select slope_per_day, sd, interval_days from results.drift_trends where group_name = ? and region is null"
    stored = select(demo, f"{sql} order by point", english.name[:-7])
    assert evidence.results["trends"]["slope_per_day", "sd", "interval_days"].rows() == [approx(row) for row in stored]


def test_the_demos_report_says_that_drift_governs(demo):
    sql = "select drift_days from results.recommendations where group_name = 'DT-4' and region is null"
    ((days,),) = select(demo, sql)
    assert says(demo / "reports/2026-06-30/all-regions.en.pdf", f"DT-4 18 months {days:.0f} days 100 °C Drift")


def test_passports_for_the_flagged_and_on_request(tmp_path, caplog):
    rows = [
        *readings(HOSTILE, 0, around(0), point=HOSTILE, unit="mg"),
        *readings(HOSTILE, 365, around(0.6), point=HOSTILE, unit="mg"),
        *readings("no-limit", 0, [1e-9], ""),
        *readings("only-left", 0, [0, 0, 0], stage="as_left"),
    ]
    with caplog.at_level(logging.WARNING, "weasyprint"):
        job = run(tmp_path / "lab", {"readings.csv": rows}, {"interval_months": 12}, languages=("en",))
    assert [record.getMessage() for record in caplog.records if record.name == "weasyprint"] == []
    (flagged,) = job.passports
    assert flagged.parent == tmp_path / "lab/reports/2026-06-30/unassigned/passports"
    assert says(flagged, HOSTILE, "To be adjusted.", "margin as found was 4.00", "will be -2.00 after 12 months")

    finished = metrospan("passport", "no-limit", "only-left", "--workspace", tmp_path / "lab")
    assert finished.returncode == 0, finished.stderr
    assert says(flagged.with_name("no-limit.en.pdf"), "These readings cannot tell", "1e-09")
    assert says(flagged.with_name("only-left.en.pdf"), "Serviceable.", "It was not measured as found")
    unknown = metrospan("passport", "nobody", "--workspace", tmp_path / "lab")
    assert (unknown.returncode, "There is no instrument 'nobody'" in unknown.stderr) == (1, True)


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's check standard is absent; METROSPAN_NIST names its folder")
def test_nists_mass_standard(tmp_path):
    settings = {"interval_months": 12, "readings": [{"reference": -19.5, "limit": "0.3 mg"}]}
    run(tmp_path, settings=settings, paths=[NIST / "readings.csv"])
    for slope, sd in select(tmp_path, "select slope_per_day * 365.25, sd from results.drift_trends"):
        assert (slope, sd) == (approx(0.00325, abs=5e-6), approx(0.034, abs=5e-4))
    assert metrospan("passport", "41", "--workspace", tmp_path).returncode == 0
    (passport,) = tmp_path.rglob("41.en.pdf")
    assert says(passport, "Serviceable.", "Over 217 readings the error drifts by +0.00325 mg a year")
