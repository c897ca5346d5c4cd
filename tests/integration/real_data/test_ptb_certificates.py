"""The example certificates of the Physikalisch-Technische Bundesanstalt. They are not part of the project."""

import os
from pathlib import Path

import pytest

from metrospan.intake.certificates.document import read_certificate
from support import ROOT

DATA = Path(os.environ.get("METROSPAN_DCC", ROOT.parent / "shared/data/dcc"))
pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="PTB's example certificates are absent; METROSPAN_DCC names their folder"
)
COLUMNS = ("stage", "reference", "reading", "error", "unit", "lower_limit", "upper_limit", "uncertainty")


def read(name):
    found = read_certificate((DATA / f"dcc_gp_{name}.xml").read_bytes())
    return found, [tuple(row[column] for column in COLUMNS) for row in found.readings]


def test_an_adjusted_thermometer_has_other_limits_as_found():
    found, rows = read("temperature_typical_adjustment_v12")
    assert [(visit["result"], visit["adjusted"]) for visit in found.visits] == [("pass", "yes")]
    assert rows[4::5] == [
        ("as_found", "320.001", "320.2", "0.199", "°C", "-0.9", "0.9", "0.89"),
        ("as_left", "320.004", "319.92", "-0.084", "°C", "-0.3", "0.3", "0.061"),
    ]


def test_a_hygrometer_of_two_items_is_read_in_per_cent():
    found, rows = read("humidity_v1.0")
    assert [(visit["serial"], visit["date"]) for visit in found.visits] == [("123456789 Ma", "1957-08-14")]
    assert (len(rows), rows[3]) == (7, ("as_found", "90.1", "91.2", "1.1", "%", "-2.2", "2.2", "1.1"))


def test_a_resistance_thermometer_has_a_verdict_and_no_errors():
    found, rows = read("temperatur_resistance_v12")
    assert ([visit["result"] for visit in found.visits], rows, len(found.notes)) == (["pass"], [], 1)
