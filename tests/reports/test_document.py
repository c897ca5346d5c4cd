"""What every report has: its form, its languages, its letterhead and its bytes."""

import io
import logging
import os
import re
import string
from datetime import date

import openpyxl
import pytest
from fontTools.ttLib import TTFont
from PIL import Image
from pypdf import PdfReader

from metrospan.config.settings import Report, Settings
from metrospan.errors import MetrospanError
from metrospan.reports.document import Document, render_reports
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_evidence, passport_evidence
from metrospan.reports.language.wording import Wording, catalogue
from metrospan.reports.pdf.engine import render_pdf
from metrospan.reports.pdf.fonts import drawable, fonts_for
from metrospan.reports.pdf.letterhead import Letterhead, load_letterhead
from metrospan.reports.workbooks.book import Book
from metrospan.reports.workbooks.report_tables import layouts
from support import ROOT, around, csv_text, day, metrospan, readings, run, select, two_visit_rows
from support.reports import attachments, differences, fonts, pages, render, text_of, verdicts

LANGUAGES = ("en", "zh", "ru")
COAST = "reports/2026-06-30/Coast/intervals.en.pdf"


def demo_evidence(demo):
    database = demo / "metrospan.duckdb"
    ((instrument_id,),) = select(demo, "select min(instrument_id) from results.visit_decisions where is_flagged")
    return [
        interval_evidence(database, None),
        passport_evidence(database, instrument_id),
        campaign_evidence(database, demo / "store/originals", "transmitters", Settings()),
    ]


def test_the_form_is_that_of_an_official_document(demo):
    reader, texts = PdfReader(demo / COAST), pages(demo / COAST)
    assert {(round(page.mediabox.width), round(page.mediabox.height)) for page in reader.pages} == {(595, 842)}
    number = re.search(r"MS-20260630-[0-9A-F]{8}", texts[0])[0]
    for phrase in ("Period covered 2018-07-02 to 2026-06-30", "Prepared by Reviewed by Approved by", "Issued by"):
        assert phrase in texts[0]
    for at, text in enumerate(texts, 1):
        assert text.endswith(f"SIMULATED DATA Report number {number} Page {at} of {len(texts)}")
    for kind in ("Table", "Figure"):
        numbers = list(map(int, re.findall(rf"{kind} (\d+) –", " ".join(texts))))
        assert numbers == list(range(1, len(numbers) + 1))
        assert len(numbers) > 5
    sections = [mark for mark in reader.outline if not isinstance(mark, list)][2:]
    assert len(sections) == 8
    for mark in sections:
        title, at = " ".join(mark.title.split()), reader.get_destination_page_number(mark)
        assert title in texts[at]
        assert f"{title} {at + 1}".replace(" ", "") in texts[2].replace(" ", "")


def test_it_is_pdf_a_3_with_its_files_associated(demo):
    reader = PdfReader(demo / COAST)
    root, described = reader.root_object, reader.root_object["/Metadata"].get_data().decode()
    assert ('pdfaid:part="3"' in described, 'pdfaid:conformance="B"' in described) == (True, True)
    assert (root["/OutputIntents"][0]["/S"], len(reader.trailer["/ID"])) == ("/GTS_PDFA1", 2)
    assert re.match(rb"%PDF-1\.7\n%[\x80-\xff]{4}", (demo / COAST).read_bytes())
    entries = [entry.get_object() for entry in root["/AF"]]
    assert [entry["/UF"] for entry in entries] == sorted(attachments(demo / COAST))
    for entry in entries:
        stream = entry["/EF"]["/F"]
        assert entry["/AFRelationship"] in ("/Data", "/Supplement")
        assert (stream["/Subtype"][:13], stream["/Params"]["/ModDate"]) == ("/application/", "D:20260630000000Z")
    assert attachments(demo / COAST)["tables.xlsx"] == (demo / COAST).with_suffix(".xlsx").read_bytes()


def test_a_glyphs_number_is_its_cid():
    """ISO 32000-1, 9.7.4.2: viewers that keep to it would otherwise draw no Chinese."""
    charset = TTFont(io.BytesIO(fonts_for("检定周期", is_chinese=True)["font:serif"])).getGlyphOrder()
    assert charset[1:] == [f"cid{number:05}" for number in range(1, len(charset))]


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_the_catalogues_have_the_same_messages_and_slots(language):
    def slots(language):
        return {
            (section, name): {slot for _, slot, _, _ in string.Formatter().parse(text) if slot}
            for section, messages in catalogue(language).items()
            for name, text in messages.items()
        }

    assert slots(language) == slots("en")


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_fonts_have_every_character_of_the_messages(language):
    assert "[U+" not in drawable("".join(text for part in catalogue(language).values() for text in part.values()))


def test_a_character_that_would_not_show_is_printed_as_its_code():
    assert drawable("a\u202eb\u00adc\tи\u0306") == "a[U+202E]b[U+00AD]c й"


def test_every_message_that_is_named_exists():
    sources = [*ROOT.glob("report_templates/**/*.jinja"), *ROOT.glob("src/metrospan/reports/*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    keys = set(re.findall(r'say\(\s*"(\w+)\.(\w+)"(?! ~)', text))
    keys |= {("column", key) for key in re.findall(r'\("(\w+)", \d+, "', text)}
    keys |= {("table", name) for name in (*re.findall(r'parts\.table\("(\w+)"', text), *layouts())}
    keys |= {("column", entry.split()[0]) for sheet in layouts().values() for entry in sheet.values()}
    assert len(keys) > 400
    assert {key for key in keys if key[1] not in catalogue("en")[key[0]]} == set()


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_no_english_is_left_in_another_language(demo, language):
    names = select(demo, "select distinct concat_ws(' ', columns(*)) from core.instruments")
    given = str(names) + (demo / "sampling/transmitters/campaign.toml").read_text(encoding="utf-8")
    quoted = "Coast North Plain Metrospan Efremov verify workspace renewal note"
    allowed = set(re.findall(r"[A-Za-z]{4,}", f"{given} {quoted} {' '.join(layouts())}"))
    for evidence in demo_evidence(demo):
        # Files, tables and hashes keep their names.
        text = re.sub(r"[\w-]+\.[a-z_]+|[0-9a-f]{16,}", "", text_of(evidence, language))
        assert set(re.findall(r"[A-Za-z]{4,}", text)) - allowed == set()


def test_russian_has_its_own_figures_and_dates():
    wording = Wording("ru")
    figures = [wording.percent(0.873), wording.count(12345), wording.written(date(2026, 6, 3)), wording.amount(2.46)]
    assert [figure.replace("\xa0", "_") for figure in figures] == ["87,3_%", "12_345", "03.06.2026", "2,5"]


@pytest.mark.parametrize(("language", "kind", "phrase"), [("zh", 0, "共{}页"), ("ru", 2, "Стр.1из{}")])
def test_chinese_and_russian_reports_lack_no_glyph_and_verify(demo, tmp_path, caplog, language, kind, phrase):
    with caplog.at_level(logging.WARNING):
        path = render(demo_evidence(demo)[kind], tmp_path / "report.pdf", language)
    assert [record.getMessage() for record in caplog.records] == []
    assert fonts(path) <= {"Report-Sans", "Report-Serif", "More-Sans", "More-Serif"}
    assert phrase.format(len(pages(path))) in pages(path)[0].replace(" ", "")
    # Every other check passes, but the demo's workspace wrote these reports in English alone.
    expected = "The workspace wrote this report with other pages or attachments, or only in other languages."
    assert differences(path, demo) == expected


def test_the_same_inputs_give_the_same_bytes_elsewhere_and_on_another_day(tmp_path):
    rows = [row for model in "AB" for row in two_visit_rows(40, 9, model, model=model, region="R", technician=model)]
    rows.append({"serial": "x", "date": "never", "result": "pass", "region": "R"})
    elsewhere = {"TZ": "Pacific/Kiritimati", "POLARS_MAX_THREADS": "5", "PYTHONHASHSEED": "7"}
    written = []
    for name, environment in (("here", {"TZ": "Pacific/Pago_Pago"}), ("далеко/там", elsewhere)):
        (tmp_path / name / "inbox").mkdir(parents=True)
        (tmp_path / name / "inbox/log.csv").write_text(csv_text(rows))
        arguments = ("--workspace", tmp_path / name, "--as-of", day(400), "--region", "R")
        assert metrospan("run", *arguments, env=os.environ | environment).returncode == 0
        written.append({path.name: path.read_bytes() for path in (tmp_path / name / "reports").rglob("*.*")})
    assert sorted(written[0]) == ["intervals.en.pdf", "intervals.en.xlsx", "rows-to-fix.en.xlsx"]
    assert written[0] == written[1]


@pytest.fixture(scope="module")
def headed(tmp_path_factory):
    """A passport with an issuer, a logo and all three templates."""
    folder = tmp_path_factory.mktemp("headed")
    (folder / "own").mkdir()
    Image.new("CMYK", (2400, 300)).save(folder / "logo.jpg")
    (folder / "own/cover.html.jinja").write_text('<img src="{{ logo }}"><h1>{{ issuer }} certifies {{ number }}</h1>')
    (folder / "own/closing.html.jinja").write_text("<p>Terms: {{ say('cover.approved') }} nobody<ul><li>A<ul><li>B")
    (folder / "own/style.css").write_text("html { font-size: 11pt } h2 { color: navy }")
    report = {
        "issuer": {"zh": "院", "en": "A & <B>"},
        "number": "X/{year}/{code}",
        "logo": "logo.jpg",
        "templates": "own",
    }
    rows = readings("1", 0, around(0)) + readings("1", 365, around(0.1))
    run(folder, {"readings.csv": rows}, {"report": report}, day(400))
    assert metrospan("passport", "1", "--workspace", folder).returncode == 0
    return folder, next(folder.rglob("1.en.pdf"))


def test_the_issuers_logo_and_templates_are_used_and_the_report_verifies(headed):
    _, path = headed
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
def test_a_template_that_oversteps_is_refused(headed, name, text, cause):
    evidence = passport_evidence(headed[0] / "metrospan.duckdb", "||1")
    with pytest.raises(MetrospanError, match=cause):
        render_reports(evidence, ["en"], Letterhead(None, {name: text}))


def test_a_faulty_letterhead_is_named(tmp_path):
    (tmp_path / "logo.svg").write_text("<svg/>")
    (tmp_path / "own/intervals").mkdir(parents=True)
    (tmp_path / "own/intervals/summary.html.jinja").write_text("")
    (tmp_path / "wide").mkdir()
    (tmp_path / "wide/style.css").write_text("p {}", encoding="utf-16-le")
    for keys, cause in (
        ({"templates": "wide"}, "style.css: not UTF-8"),
        ({"logo": "logo.svg"}, "must be a PNG or JPEG"),
        ({"logo": "absent.png"}, "No such file"),
        ({"templates": "own"}, "summary.html.jinja would not be used"),
        ({"templates": "absent"}, "must name a folder"),
    ):
        with pytest.raises(MetrospanError, match=cause):
            load_letterhead(tmp_path, Report(**keys))
    for pattern in ("No. 7", "{code}{code.__class__}"):
        with pytest.raises(ValueError, match="which tells reports apart"):
            Report(number=pattern)


def test_no_row_is_split_wherever_a_table_starts(tmp_path):
    """The text of a split row comes out of order, and the report would not verify."""
    name = "Счётчики электрической энергии трёхфазные статические многофункциональные"
    run(tmp_path, {"log.csv": two_visit_rows(2, 0, model=name)})
    evidence = interval_evidence(tmp_path / "metrospan.duckdb", None)
    html = Document(evidence, "ru").html("", Letterhead())
    table = re.findall(r"(?s)<table.*?</table>", html.partition("</nav>")[2])[0]
    starts = (f'<div style="break-before: page; height: {height}mm"></div>{table}' for height in range(222, 246, 3))
    pdf = PdfReader(io.BytesIO(render_pdf(html.partition("<body")[0] + "".join(starts))))
    assert sum(name in " ".join(page.extract_text().split()) for page in pdf.pages) == 8


def test_rendering_reads_no_file(tmp_path):
    (tmp_path / "style.css").write_text("p { color: red }")
    with pytest.raises(MetrospanError, match="and nothing else"):
        render_pdf(f'<link rel="stylesheet" href="{(tmp_path / "style.css").as_uri()}"><p>x</p>')


def test_text_stays_text_in_a_workbook():
    texts = ["=1+1", "{=A1}", "<r><t>x</t></r>", "#N/A", "0017", "mailto:x", "_x0041_"]
    book = Book(date(2026, 6, 30))
    book.start_sheet("sheet", "title", [9])
    book.add_row(texts)
    cells = openpyxl.load_workbook(io.BytesIO(book.finish())).active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]
