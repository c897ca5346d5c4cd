"""A real log: INMETRO's open data on road speed meters. It is not part of the project."""

import os
from pathlib import Path

import pytest

from metrospan.reports.issue.stored_evidence import interval_evidence
from support import ROOT, metrospan, select
from support.reports import pages, render

DATA = Path(os.environ.get("METROSPAN_INMETRO", ROOT.parent / "shared/data/inmetro"))
pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="the INMETRO log is absent; METROSPAN_INMETRO names its folder"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("inmetro")
    options = ("--config", DATA / "metrospan.toml", "--as-of", "2026-06-30", "--workspace", workspace)
    finished = metrospan("run", DATA / "verifications.csv", *options, "--no-reports")
    assert finished.returncode == 0, finished.stderr
    return workspace


def test_rows_and_spans(folder):
    assert select(folder, "select count(*), count_if(status = 'rejected') from core.verifications") == [(24_788, 2)]
    counts = select(folder, "select count(*), count_if(not in_tolerance)::integer from core.spans")[0]
    assert counts == pytest.approx((16_745, 145), rel=0.02)


def test_no_interval_of_decades_and_no_lengthening_past_the_repairs(folder):
    assert select(folder, "from results.intervals where greatest(interval_days, lower_days, upper_days) > 2200") == []
    assert select(folder, "from results.recommendations where recommended_days > 548") == []
    sql = "select decision, estimate_status, reason_code from results.recommendations where group_name = 'Fixo'"
    assert select(folder, f"{sql} and region is null") == [("keep", "beyond_data", "unknown_states_bar_step")]


def test_the_first_page_gives_both_readings(folder):
    text = pages(render(interval_evidence(folder / "metrospan.duckdb", None), folder / "all-regions.pdf"))[1]
    assert "Repairs of unknown prior state: 1,5" in text
    assert "The data cannot locate that point" in text
    assert "would be 91.0%, not 99.1%" in text
