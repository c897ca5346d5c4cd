"""The reports conform to PDF/A-3b."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from pypdf import PdfReader, PdfWriter
from pypdf.generic import BooleanObject, NameObject, StreamObject

from metrospan.errors import MetrospanError
from metrospan.reports.issue.stored_evidence import passport_evidence
from metrospan.reports.pdf.engine import LOGO_URL, render_pdf
from support import ROOT, select
from support.reports import render, translucent_logo

INSTALLED = ROOT / "build/verapdf/bin"
VERAPDF = shutil.which("verapdf", path=INSTALLED) or shutil.which("verapdf")


def images(writer):
    """All in the file, since a page's own list leaves out those in patterns and masks."""
    return [each for each in writer._objects if isinstance(each, StreamObject) and each.get("/Subtype") == "/Image"]


def broken_rules(paths):
    """By file. Java is slow to start, so all go in one call."""
    java = {"JAVACMD": str(INSTALLED / "java")} if Path(VERAPDF).parent == INSTALLED else {}
    # The optimising compiler costs more than it saves in so short a run.
    environment = os.environ | java | {"JAVA_OPTS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    command = [VERAPDF, "--flavour", "3b", "--format", "json", *paths]
    finished = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment, check=False)
    # It exits with 1 if a file does not conform.
    assert finished.returncode in (0, 1) and finished.stdout, finished.stderr
    broken = {}
    for job in json.loads(finished.stdout)["report"]["jobs"]:
        (result,) = job["validationResult"]
        rules = {f"{rule['clause']}-{rule['testNumber']}" for rule in result["details"]["ruleSummaries"]}
        assert result["compliant"] == (not rules)
        broken[Path(job["itemDetails"]["name"]).name] = rules
    return broken


@pytest.mark.skipif(
    not VERAPDF and not os.environ.get("REQUIRE_VERAPDF"),
    reason="PDF/A is not validated without veraPDF, which scripts/install-verapdf installs",
)
def test_each_kind_of_report_with_a_logo_is_valid_pdfa_3b(awkward, campaigns, tmp_path):
    assert VERAPDF, "REQUIRE_VERAPDF is set, but veraPDF is missing. Run scripts/install-verapdf."
    fleet = awkward.workspace
    ((instrument_id,),) = select(fleet, "select instrument_id from core.instruments where serial = ?", awkward.serial)
    evidence = passport_evidence(fleet / "metrospan.duckdb", instrument_id)
    passport = render(evidence, tmp_path / "passport.zh.pdf", "zh", fleet)
    of_group = shutil.copy(awkward.of_group, tmp_path / "group.ru.pdf")
    reports = [awkward.everywhere, *awkward.regional, of_group, passport, *campaigns.folder.rglob("*.pdf")]
    assert all(PdfReader(path).pages[0].images for path in reports)

    control = PdfWriter(clone_from=passport, keep_initial_header=True)
    images(control)[0][NameObject("/Interpolate")] = BooleanObject(True)
    control.write(tmp_path / "control.pdf")

    kinds = ("all-regions.en", "intervals.en", "group.ru", "passport.zh", "first-plan.zh", "round-1.zh")
    expected = {f"{kind}.pdf": set() for kind in kinds} | {"control.pdf": {"6.2.8-3"}}
    assert broken_rules([*reports, tmp_path / "control.pdf"]) == expected


def test_no_image_is_interpolated_however_it_is_placed():
    logo = io.BytesIO()
    translucent_logo().save(logo, "PNG")
    html = f"""
        <style>@page {{ background: url({LOGO_URL}) }} div::before {{ content: url({LOGO_URL}) }}</style>
        <img src="{LOGO_URL}" style="image-rendering: auto !important; opacity: 0.5"><div></div>
        <svg width="9" height="9"><image href="{LOGO_URL}" width="9" height="9"/></svg>
    """
    found = images(PdfWriter(clone_from=io.BytesIO(render_pdf(html, logo.getvalue()))))
    assert {each["/ColorSpace"] for each in found} == {"/DeviceRGB", "/DeviceGray"}
    assert not any(each["/Interpolate"].value for each in found)


@pytest.mark.parametrize(
    ("html", "cause"),
    [
        ('<input type="checkbox" style="appearance: auto">', "form field"),
        (f'<link rel="attachment" href="{LOGO_URL}">', "attaches a file"),
    ],
)
def test_what_would_not_be_pdfa_is_refused(html, cause):
    with pytest.raises(MetrospanError, match=cause):
        render_pdf(html, b"logo")
