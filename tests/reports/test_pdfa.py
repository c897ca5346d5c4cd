import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader, PdfWriter
from pypdf.generic import BooleanObject, NameObject, StreamObject

from metrospan.config.settings import Report
from metrospan.errors import MetrospanError
from metrospan.reports.pdf.engine import LOGO_URL, render_pdf
from metrospan.reports.pdf.letterhead import load_letterhead
from support import ROOT, around, day, metrospan, readings, run, two_visit_rows
from support.sampling import on, small

INSTALLED = ROOT / "build/verapdf/bin"
VERAPDF = shutil.which("verapdf", path=INSTALLED) or shutil.which("verapdf")
GREY = Image.linear_gradient("L").resize((16, 16))
TRANSLUCENT = Image.merge("RGBA", [GREY, GREY.rotate(90), GREY, GREY.rotate(180)])
OWN_TEMPLATES = {
    "cover.html.jinja": '<img src="{{ logo }}" style="opacity: 0.5"><h1>{{ title }}</h1>',
    "closing.html.jinja": '<p style="height: 2cm; background: url({{ logo }})">{{ number }}</p>',
    "style.css": f"img {{ image-rendering: auto !important }} .cover h1::before {{ content: url({LOGO_URL}) }}",
}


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


def write_each_kind(fleet, campaigns):
    (campaigns / "own").mkdir(parents=True)
    fleet.mkdir()
    TRANSLUCENT.save(fleet / "logo.png")
    TRANSLUCENT.convert("CMYK").save(campaigns / "logo.jpg")

    where = {"model": "M", "region": "North"}
    measured = [row for year in range(3) for row in readings("0", 365 * year, around(0.1 * year), **where)]
    logs = {"log.csv": two_visit_rows(9, 1, **where), "readings.csv": measured}
    run(fleet, logs, {"report": {"logo": "logo.png"}}, day(800), languages=("en",))
    for command in (("report", "M", "--language", "ru"), ("passport", "0", "--language", "zh")):
        finished = metrospan(*command, "--workspace", fleet)
        assert finished.returncode == 0, finished.stderr

    for name, text in OWN_TEMPLATES.items():
        (campaigns / "own" / name).write_text(text)
    scores, baseline = {"A": 70, "B": 90}, {"A": 1, "B": 2}
    small(scores, baseline).write(campaigns / "sampling/new")
    small(scores, baseline, {"A": 2}).write(campaigns / "sampling/tested")
    run(campaigns, {}, {"report": {"logo": "logo.jpg", "templates": "own"}}, on(110), languages=("zh",))


@pytest.mark.skipif(
    not VERAPDF and not os.environ.get("REQUIRE_VERAPDF"),
    reason="PDF/A is not validated without veraPDF, which scripts/install-verapdf installs",
)
def test_each_kind_of_report_with_a_logo_is_valid_pdfa_3b(tmp_path):
    assert VERAPDF, "REQUIRE_VERAPDF is set, but veraPDF is missing. Run scripts/install-verapdf."
    write_each_kind(tmp_path / "fleet", tmp_path / "campaigns")
    reports = sorted(tmp_path.rglob("*.pdf"))
    assert all(PdfReader(path).pages[0].images for path in reports)

    control = PdfWriter(clone_from=next(tmp_path.rglob("0.zh.pdf")), keep_initial_header=True)
    images(control)[0][NameObject("/Interpolate")] = BooleanObject(True)
    control.write(tmp_path / "control.pdf")

    kinds = ("all-regions.en", "intervals.en", "M.ru", "0.zh", "first-plan.zh", "round-1.zh")
    expected = {f"{kind}.pdf": set() for kind in kinds} | {"control.pdf": {"6.2.8-3"}}
    assert broken_rules([*reports, tmp_path / "control.pdf"]) == expected


def test_no_image_is_interpolated_however_it_is_placed():
    logo = io.BytesIO()
    TRANSLUCENT.save(logo, "PNG")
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


def test_a_16_bit_grey_logo_keeps_its_shades(tmp_path):
    Image.fromarray(np.array([[0, 0x4000, 0x8000, 0xFFFF]], np.uint16)).save(tmp_path / "logo.png", transparency=0x4000)
    logo = load_letterhead(tmp_path, Report(logo="logo.png")).logo
    assert Image.open(io.BytesIO(logo)).convert("L").tobytes() == bytes([0, 255, 128, 255])
