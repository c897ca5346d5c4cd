"""The passports of single instruments."""

import os
import shutil
from pathlib import Path

import pytest
from pytest import approx

from metrospan.reports.issue.stored_evidence import passport_evidence
from metrospan.workspace import Workspace
from support import ROOT, metrospan, says, select
from support.reports import render
from support.store import analysed

NIST = Path(os.environ.get("METROSPAN_NIST", ROOT.parent / "shared/data/nist-mass"))


def test_a_run_writes_the_passports_of_the_flagged(awkward):
    assert awkward.warnings == []
    (flagged,) = awkward.passports
    assert flagged.parent == awkward.regional[0].parent / "passports"
    phrases = ("To be adjusted.", "margin as found was 4.00", "will be -2.00 after 12 months")
    assert says(flagged, awkward.serial, *phrases)


def test_other_passports_are_written_on_request(awkward, tmp_path):
    folder = shutil.copytree(awkward.workspace, tmp_path / "lab")
    finished = metrospan("passport", "no-limit", "only-left", "--workspace", folder)
    assert finished.returncode == 0, finished.stderr
    passports = folder / "reports/2026-06-30/unassigned/passports"
    assert says(passports / "no-limit.en.pdf", "These readings cannot tell", "1e-09")
    assert says(passports / "only-left.en.pdf", "Serviceable.", "It was not measured as found")
    unknown = metrospan("passport", "nobody", "--workspace", folder)
    assert (unknown.returncode, "There is no instrument 'nobody'" in unknown.stderr) == (1, True)


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's check standard is absent; METROSPAN_NIST names its folder")
def test_nists_mass_standard(tmp_path):
    (tmp_path / "inbox").mkdir()
    shutil.copy(NIST / "readings.csv", tmp_path / "inbox")
    analysed(tmp_path, settings={"interval_months": 12, "readings": [{"reference": -19.5, "limit": "0.3 mg"}]})
    for slope, sd in select(tmp_path, "select slope_per_day * 365.25, sd from results.drift_trends"):
        assert (slope, sd) == (approx(0.00325, abs=5e-6), approx(0.034, abs=5e-4))
    ((instrument_id,),) = select(tmp_path, "select instrument_id from core.instruments where serial = '41'")
    passport = render(passport_evidence(Workspace(tmp_path).working_database, instrument_id), tmp_path / "41.pdf")
    assert says(passport, "Serviceable.", "Over 217 readings the error drifts by +0.00325 mg a year")
