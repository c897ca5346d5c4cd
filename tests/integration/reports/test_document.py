"""What every report has: its languages, its letterhead and its bytes."""

import io
import logging
import os
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from PIL import Image
from pypdf import PdfReader

from metrospan.config.settings import Report, Settings
from metrospan.errors import MetrospanError
from metrospan.reports.document import Document, render_reports
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_evidence, passport_evidence
from metrospan.reports.pdf.engine import render_pdf
from metrospan.reports.pdf.letterhead import Letterhead
from support import metrospan, put_in_inbox, two_visit_rows
from support.reports import LAB_AS_OF, LAB_FILES, differences, evidence_of, fonts, pages, render, verdicts
from support.store import analysed


def assert_it_lacks_no_glyph_and_verifies(evidence, language, workspace, page_one, path, caplog):
    with caplog.at_level(logging.WARNING):
        render(evidence, path, language, workspace)
    assert [record.getMessage() for record in caplog.records] == []
    assert fonts(path) <= {"Report-Sans", "Report-Serif", "More-Sans", "More-Serif"}
    assert page_one.format(len(pages(path))) in pages(path)[0].replace(" ", "")
    # Every other check passes, but the workspace wrote this report in another language.
    expected = "The workspace wrote this report with other pages or attachments, or only in other languages."
    assert differences(path, workspace) == expected


def test_a_chinese_report_lacks_no_glyph_and_verifies(lab, tmp_path, caplog):
    evidence = interval_evidence(lab.folder / "metrospan.duckdb", "North")
    assert_it_lacks_no_glyph_and_verifies(evidence, "zh", lab.folder, "共{}页", tmp_path / "report.pdf", caplog)


def test_a_russian_report_lacks_no_glyph_and_verifies(campaigns, tmp_path, caplog):
    folder, settings = campaigns.folder, Settings.model_validate(campaigns.settings)
    evidence = campaign_evidence(folder / "metrospan.duckdb", folder / "store/originals", "filters", settings)
    assert_it_lacks_no_glyph_and_verifies(evidence, "ru", folder, "Стр.1из{}", tmp_path / "report.pdf", caplog)


def test_the_same_inputs_give_the_same_bytes_elsewhere_and_on_another_day(lab, tmp_path):
    # These zones are 25 hours apart, so in at least one of them it is not today.
    is_today_in_east = (datetime.now(UTC) + timedelta(hours=14)).date() == datetime.now().date()
    zone = "Pacific/Pago_Pago" if is_today_in_east else "Pacific/Kiritimati"
    environment = os.environ | {"TZ": zone, "POLARS_MAX_THREADS": "5", "PYTHONHASHSEED": "7"}
    elsewhere = tmp_path / "далеко/там"
    put_in_inbox(elsewhere, LAB_FILES)
    (elsewhere / "metrospan.toml").write_text("interval_months = 12")
    arguments = ("--workspace", elsewhere, "--as-of", LAB_AS_OF, "--region", "North")
    assert metrospan("run", *arguments, env=environment).returncode == 0
    here, there = (
        {path.name: path.read_bytes() for path in (folder / "reports").rglob("*.*")}
        for folder in (lab.folder, elsewhere)
    )
    assert sorted(here) == ["R1.en.pdf", "R1.en.xlsx", "intervals.en.pdf", "intervals.en.xlsx", "rows-to-fix.en.xlsx"]
    assert here == there


@pytest.fixture(scope="module")
def passport(lab):
    return passport_evidence(lab.folder / "metrospan.duckdb", "||R1")


def test_the_issuers_logo_and_templates_are_used_and_the_report_verifies(passport, tmp_path):
    Image.new("CMYK", (2400, 300)).save(tmp_path / "logo.jpg")
    own = tmp_path / "own"
    own.mkdir()
    (own / "cover.html.jinja").write_text('<img src="{{ logo }}"><h1>{{ issuer }} certifies {{ number }}</h1>')
    (own / "closing.html.jinja").write_text("<p>Terms: {{ say('cover.approved') }} nobody<ul><li>A<ul><li>B")
    (own / "style.css").write_text("html { font-size: 11pt } h2 { color: navy }")
    issuer = {"zh": "院", "en": "A & <B>"}
    report = Report(issuer=issuer, number="X/{year}/{code}", logo="logo.jpg", templates="own")
    evidence = replace(passport, settings=passport.settings.model_copy(update={"report": report}))
    path = render(evidence, tmp_path / "headed.pdf", workspace=tmp_path)
    assert re.match(r"A & <B> certifies X/2011/[0-9A-F]{8}", pages(path)[0])
    assert pages(path)[-1].startswith("Terms: Approved by nobody")
    assert [(each.image.size, each.image.mode) for each in PdfReader(path).pages[0].images] == [((1200, 150), "RGB")]
    assert {font.split("-")[0] for font in fonts(path)} <= {"Report", "More"}
    verdict = verdicts(path)
    assert verdict.differences == []
    assert f"their text is not checked: 1, {len(pages(path))}." in verdict.pages_match.remarks[0]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("style.css", ".notice { display: none }", "would not verify"),
        ("cover.html.jinja", '<p style="break-after: page">one</p>two', "would not verify"),
        ("cover.html.jinja", "\n{{ nothing }}", "cover.html.jinja, line 2 cannot be filled.*'nothing' is undefined"),
        ("cover.html.jinja", "{{ say.__self__.__class__ }}", "SecurityError"),
        ("closing.html.jinja", "{% include 'other.txt' %}", "TemplateNotFound"),
        ("closing.html.jinja", '<img src="seal.png">', "may load the logo and nothing else.*seal.png"),
    ],
)
def test_a_template_that_oversteps_is_refused(passport, name, text, cause):
    with pytest.raises(MetrospanError, match=cause):
        render_reports(passport, ["en"], Letterhead(None, {name: text}))


def test_no_row_is_split_wherever_a_table_starts(tmp_path):
    """The text of a split row comes out of order, and the report would not verify."""
    name = "Счётчики электрической энергии трёхфазные статические многофункциональные"
    analysed(tmp_path, {"log.csv": two_visit_rows(2, 0, model=name)})
    html = Document(evidence_of(tmp_path), "ru").html("", Letterhead())
    table = re.findall(r"(?s)<table.*?</table>", html.partition("</nav>")[2])[0]
    starts = (f'<div style="break-before: page; height: {height}mm"></div>{table}' for height in range(222, 246, 3))
    pdf = PdfReader(io.BytesIO(render_pdf(html.partition("<body")[0] + "".join(starts))))
    assert sum(name in " ".join(page.extract_text().split()) for page in pdf.pages) == 8


def test_rendering_reads_no_file(tmp_path):
    (tmp_path / "style.css").write_text("p { color: red }")
    with pytest.raises(MetrospanError, match="and nothing else"):
        render_pdf(f'<link rel="stylesheet" href="{(tmp_path / "style.css").as_uri()}"><p>x</p>')
