"""`metrospan verify` on reports as they were written, and as someone has altered them."""

import io
import json
import random
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from zipfile import ZipFile

import openpyxl
import polars as pl
import pytest
from pypdf import PdfWriter
from pypdf.annotations import FreeText
from pypdf.generic import DictionaryObject, NameObject, RectangleObject

from metrospan.cli.verify import verify_report
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.method import METHOD_VERSION
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_evidence, passport_evidence
from metrospan.reports.language.marks import marked
from metrospan.reports.language.wording import Wording, catalogue
from metrospan.verify.recomputation import recompute
from metrospan.verify.table_comparison import table_differences
from support import metrospan, run, select
from support.reports import Copy, answers, attachments, differences, other_glyph, render, text_of, verdicts


def test_a_report_verifies_by_itself_and_against_its_workspace(lab, tmp_path):
    folder, report = lab.folder, lab.report
    sql = "select reason_code from results.recommendations where region = 'North' and group_name = 'G'"
    assert select(folder, sql) == [("borrowed_shorter",)]
    finished = metrospan("verify", shutil.copy(report, tmp_path), cwd=tmp_path)
    assert (finished.returncode, "This is not a signature" in finished.stdout) == (0, True), finished.stdout
    assert [path.name for path in tmp_path.iterdir()] == [report.name]
    assert differences(report, folder) == ""
    assert "Its own data are few, and lean on" in text_of(
        interval_evidence(folder / "metrospan.duckdb", "North", "model", "G")
    )


def test_another_regions_instruments_are_attached_without_their_names(lab):
    tables = {name: pl.read_parquet(content) for name, content in attachments(lab.report).items() if "parquet" in name}
    assert tables["inputs.visits.parquet"].filter(region="South").height == 400
    texts = " ".join(str(table.rows()) for table in tables.values())
    assert [word in texts for word in ("Mill", "secret", "Bakery", "T-1")] == [True, False, False, False]


def test_a_changed_figure_is_named_although_the_digests_were_made_anew(lab, tmp_path, monkeypatch):
    evidence = interval_evidence(lab.folder / "metrospan.duckdb", "North")
    with monkeypatch.context() as forger:
        forger.setattr("metrospan.reports.language.wording.Wording.interval", lambda self, days: "36 months")
        forged = render(evidence, tmp_path / "forged.pdf")
    finished = metrospan("verify", forged)
    assert finished.returncode == 1
    assert "Page 2 reads “" in finished.stdout
    assert "36 months" in finished.stdout.split("Page 2 reads")[1].split("where it should read")[0]
    assert "Shorten 12 months 6 months" in finished.stdout


@pytest.fixture
def other_code(monkeypatch):
    """Within it, reports name other files than this Metrospan's, as those of another release do."""

    @contextmanager
    def claiming(method=METHOD_VERSION):
        with monkeypatch.context() as forger:
            forger.setattr("metrospan.reports.pdf.attachments.source_digest", lambda: "another")
            forger.setattr("metrospan.reports.pdf.attachments.METHOD_VERSION", method)
            yield forger

    return claiming


def test_a_report_in_other_words_verifies_and_says_what_was_not_compared(lab, tmp_path, other_code, capsys):
    with other_code() as release:
        release.setitem(catalogue("en")["head"], "summary", "In short")
        path = render(passport_evidence(lab.folder / "metrospan.duckdb", "||R1"), tmp_path / "reworded.pdf")
    assert verify_report(path, None, is_strict=True, as_json=False) == 0
    assert "its wording and its untied numbers were NOT COMPARED" in capsys.readouterr().out.splitlines()[-1]


def test_a_misstated_figure_is_found_without_todays_templates(lab, tmp_path, other_code):
    evidence = interval_evidence(lab.folder / "metrospan.duckdb", "North")
    with other_code() as forger:
        forger.setattr(Wording, "interval", lambda self, days: f"{marked('36', days and days / 30.4375)} months")
        with pytest.raises(MetrospanError, match="It would misstate its results"):
            render(evidence, tmp_path / "refused.pdf")
        forger.setattr("metrospan.reports.document.Reading.figure_differences", lambda *_: [])
        forged = render(evidence, tmp_path / "forged.pdf")
    found = verdicts(forged)
    assert answers(found) == ("yes", "no", "yes")
    assert found.pages_match.differences[0].startswith("Page 2 has “36” in “")
    assert "(current_days in results.recommendations (North, G, borrowed) / 30.4375) is 11.99" in str(found.differences)


def test_claiming_another_method_never_reads_as_reproduced(lab, tmp_path, other_code, capsys):
    evidence = interval_evidence(lab.folder / "metrospan.duckdb", "North", "model", "G")
    lengthened = evidence.results["recommendations"].with_columns(decision=pl.lit("lengthen"), recommended_days=730)
    evidence = replace(evidence, results=evidence.results | {"recommendations": lengthened})
    with other_code(METHOD_VERSION + 1):
        forged = render(evidence, tmp_path / "forged.pdf")
    assert verify_report(forged, None, is_strict=False, as_json=False) == 0
    said = capsys.readouterr().out
    assert f"Reproduced: NOT CHECKED. It was issued under method {METHOD_VERSION + 1}" in said
    assert "Would change: G (model, North): lengthen, 730 days in the report; shorten, 183 days today." in said
    assert said.splitlines()[-1].startswith("Intact, but NOT REPRODUCED")
    assert [word for word in ("Verified", "Recomputed", "agrees") if word in said] == []
    assert verify_report(forged, None, is_strict=True, as_json=True) == 1
    assert json.loads(capsys.readouterr().out)["reproduced"]["answer"] == "not_checked"


def test_a_reports_number_follows_the_values_of_its_settings_and_not_their_defaults(lab):
    class Later(Settings):
        reliability_target: float = 0.95

    evidence = passport_evidence(lab.folder / "metrospan.duckdb", "||R1")
    numbers = [
        replace(evidence, settings=settings).number
        for settings in (Settings(), Later(reliability_target=0.9), Settings(reliability_target=0.95), Later())
    ]
    assert numbers[0] == numbers[1] != numbers[2] == numbers[3]


def test_the_manifest_names_the_method_and_all_that_bears_on_the_bytes(lab):
    manifest = json.loads(attachments(lab.passport)["manifest.json"])
    assert [(manifest["method_version"],)] == select(lab.folder, "select method_version from history.runs")
    for name in ("metrospan", "pyarrow", "pypdf", "xlsxwriter", "uharfbuzz", "fonttools", "fontpkg-noto-sans"):
        assert manifest["software"][name] == version(name)
    assert ("pango" in manifest["system"], len(manifest["fonts"])) == (True, 4)


def test_a_result_that_does_not_follow_from_the_data_is_named(lab, tmp_path):
    evidence = passport_evidence(lab.folder / "metrospan.duckdb", "||R1")
    margins = evidence.results["margins"].with_columns(margin_z=pl.col("margin_z").clip(lower_bound=4.5))
    forged = render(replace(evidence, results=evidence.results | {"margins": margins}), tmp_path / "forged.pdf")
    # (1 - 0.6) / 0.1
    assert "2011-01-01): margin_z is 4.5, where recomputing gives 4" in differences(forged).replace("3.9999", "4")


def _one_reading_less(copy):
    table, content = pl.read_parquet(copy.attached("inputs.reading_sets.parquet")), io.BytesIO()
    table.with_columns(pl.col("errors").list.head(2)).write_parquet(content)
    return content.getvalue()


def _other_cell(copy):
    book, content = openpyxl.load_workbook(io.BytesIO(copy.attached("tables.xlsx"))), io.BytesIO()
    book["margins"]["I5"] = 99
    book.save(content)
    return content.getvalue()


def _with_formula(copy):
    """It keeps the value that the cell had, until a spreadsheet program computes it."""
    content = io.BytesIO()
    with ZipFile(io.BytesIO(copy.attached("tables.xlsx"))) as given, ZipFile(content, "w") as book:
        for part in given.namelist():
            book.writestr(part, given.read(part).replace(b'<c r="F5"><v>', b'<c r="F5"><f>9</f><v>'))
    return content.getvalue()


def _bomb():
    content = io.BytesIO()
    pl.select(text=pl.repeat("x" * 50_000, 10_000)).write_parquet(content)
    return content.getvalue()


def _note(copy):
    copy.writer.add_annotation(1, FreeText(text="All is well", rect=(0, 0, 9, 9)))


def _sign(copy, place):
    field = {"/Subtype": NameObject("/Widget"), "/FT": NameObject("/Sig"), "/Rect": RectangleObject(place)}
    copy.writer.add_annotation(0, DictionaryObject({NameObject(key): value for key, value in field.items()}))


SETS = "inputs.reading_sets.parquet"
ALTERATIONS = {
    "a glyph": (lambda c: c.redraw(2, other_glyph), "Page 2 has been changed", "Page 2 reads"),
    "a glyph resealed": (lambda c: (c.redraw(2, other_glyph), c.reseal()), "Page 2 reads"),
    "its text": (
        lambda c: c.attach_and_list("text.json", c.attached("text.json").replace(b'"4.00"', b'"5.00"')),
        "Page 2 has “5.00”",
    ),
    "its text taken away": (lambda c: c.attach("text.json", None), "text.json is missing"),
    "a table added": (
        lambda c: c.attach_and_list("records.approval.parquet", c.attached(SETS)),
        "approval.parquet is no",
    ),
    "a white patch": (lambda c: c.redraw(2, lambda s: s + b"\n1 g 0 0 900 400 re f"), "Page 2 has been changed"),
    "a note": (_note, "Page 2 has been changed"),
    "a note resealed": (lambda c: (_note(c), c.reseal()), "Sheet 2 of the file has an annotation"),
    "a cover signed over": (lambda c: (_sign(c, (0, 300, 595, 800)), c.reseal()), "Sheet 1 of the file has an"),
    "a page removed": (lambda c: c.writer.remove_page(2), "Page 3 of 4 is missing"),
    "the last removed": (lambda c: (c.writer.remove_page(3), c.reseal()), "does not end with", "The text ends early"),
    "a page added": (lambda c: c.writer.add_blank_page(), "Sheet 5 of the file does not belong"),
    "a script": (lambda c: c.writer.root_object.update({NameObject("/AA"): DictionaryObject()}), "has been given /AA"),
    "readings": (lambda c: c.attach(SETS, _one_reading_less(c)), f"{SETS} has been altered", "n_readings is 3"),
    "and the manifest": (lambda c: c.attach_and_list(SETS, _one_reading_less(c)), "n_readings is 3", "SHA-256"),
    "one taken away": (lambda c: c.attach("settings.json", None), "settings.json is missing"),
    "one added": (lambda c: c.attach("../../x.sh", b"x"), "../../x.sh has been added"),
    "the workbook": (lambda c: c.attach_and_list("tables.xlsx", _other_cell(c)), "The sheet 'margins'"),
    "one added and listed": (lambda c: c.attach_and_list("Approval.txt", b"x"), "Approval.txt is no part"),
    "a formula": (lambda c: c.attach_and_list("tables.xlsx", _with_formula(c)), "has been given a formula"),
    "its number": (lambda c: c.describe(number="No. 1"), "The report's number is “No. 1”"),
    "a cover claimed": (lambda c: c.describe(letterhead={"cover.html.jinja": ""}), "templates of its own"),
    "a bomb": (lambda c: c.attach_and_list(SETS, _bomb()), "is past the limit"),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_an_alteration_is_named(lab, tmp_path, name):
    alter, *phrases = ALTERATIONS[name]
    alter(copy := Copy(lab.passport))
    found = differences(copy.save(tmp_path / "altered.pdf"))
    assert [phrase for phrase in phrases if phrase not in found] == [], found


def test_saving_again_and_signing_the_cover_do_no_harm(lab, tmp_path):
    copy = Copy(lab.passport)
    _sign(copy, (200, 150, 400, 190))
    assert differences(copy.save(tmp_path / "signed.pdf"), lab.folder) == ""


def test_the_workspace_exposes_what_the_pdf_alone_cannot(lab, tmp_path):
    folder, passport = lab.folder, lab.passport
    evidence = passport_evidence(folder / "metrospan.duckdb", "||R1")
    sets = evidence.inputs["reading_sets"].with_columns(pl.col("errors") / 2)
    invented = replace(evidence, inputs={"reading_sets": sets})
    forged = render(replace(invented, results=recompute(invented)), tmp_path / "invented.pdf")
    assert differences(forged) == ""
    assert "errors is [-0.05, 0.0, 0.05], where the workspace has [-0.1, 0.0, 0.1]" in differences(forged, folder)

    copy = Copy(passport)
    copy.redraw(2, lambda content: content + b"\n1 g 0 0 900 400 re f")
    copy.reseal()
    assert "with other pages or attachments" in differences(copy.save(tmp_path / "patched.pdf"), folder)

    later = shutil.copytree(folder, tmp_path / "later")
    run(later, settings={"interval_months": 24}, regions=("South",))
    assert differences(passport, later) == ""
    assert "The workspace did not write this report" in differences(forged, later)
    with pytest.raises(MetrospanError, match="have changed since"):
        interval_evidence(later / "metrospan.duckdb", "North")
    next(iter((later / "store/originals").iterdir())).write_text("serial,date,result")
    assert "does not hold the source file" in differences(passport, later)


def test_other_files_and_later_formats_are_refused_in_words(lab, tmp_path):
    (tmp_path / "text.pdf").write_text("serial,date,result")
    blank, later = PdfWriter(), Copy(lab.passport)
    blank.add_blank_page(10, 10)
    blank.write(tmp_path / "blank.pdf")
    later.attach("manifest.json", json.dumps({"format": 99}).encode())
    later.save(tmp_path / "later.pdf")
    locked, twofaced = Copy(lab.passport), Copy(lab.passport)
    locked.writer.encrypt("", "owner", algorithm="RC4-128")
    locked.save(tmp_path / "locked.pdf")
    first, second, *_ = (each.pdf_object["/EF"] for each in twofaced.writer.attachment_list)
    first.update({NameObject("/UF"): first.raw_get("/F"), NameObject("/F"): second.raw_get("/F")})
    twofaced.save(tmp_path / "twofaced.pdf")
    causes = {
        "text": "not a readable PDF",
        "blank": "no manifest.json",
        "later": "Upgrade Metrospan",
        "locked": "encrypted",
        "twofaced": "a viewer may show another file",
    }
    for name, cause in causes.items():
        with pytest.raises(MetrospanError, match=cause):
            differences(tmp_path / f"{name}.pdf")


@pytest.mark.parametrize("seed", range(6))
def test_a_damaged_file_is_never_verified(lab, tmp_path, monkeypatch, seed):
    # The damage may lie in a font, and so every page must be read anew.
    monkeypatch.undo()
    chance, content = random.Random(seed), bytearray(lab.passport.read_bytes())
    for _ in range(10 ** (1 + seed % 3)):
        content[chance.randrange(len(content))] ^= chance.randrange(1, 256)
    (tmp_path / "damaged.pdf").write_bytes(content)
    try:
        found = differences(tmp_path / "damaged.pdf")
    except MetrospanError as error:
        found = str(error)
    assert found


def test_a_campaign_is_recomputed_from_its_files(campaigns):
    folder = campaigns.folder
    evidence = campaign_evidence(folder / "metrospan.duckdb", folder / "store/originals", "filters", Settings())
    recomputed = recompute(replace(evidence, results={}))
    # RSE-STD-2828, annex G.
    assert recomputed["rounds"]["risk"].max() == pytest.approx(0.2956, abs=5e-5)
    assert table_differences(evidence.results, recomputed, "results", "") == []


def test_the_readers_need_no_settings_templates_or_statistics():
    code = "import sys, metrospan.verify.integrity, metrospan.verify.pages; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    parts = {name.split(".")[1] for name in loaded if name.startswith("metrospan.")}
    assert parts == {"errors", "intake", "report_format", "verify"}
    assert [name for name in loaded if name.startswith("metrospan.intake.formats.")] == [
        "metrospan.intake.formats.capacity"
    ]
