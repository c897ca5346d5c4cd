"""The demo's reports, against its database."""

import json
import math
import re
from statistics import NormalDist

import pytest
from pypdf import PdfReader
from pytest import approx

from metrospan.config.settings import Settings
from metrospan.reports.document import Document
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_findings, passport_evidence
from metrospan.reports.language.wording import Wording, catalogue
from metrospan.reports.language.worked_formulas import describe_formula
from metrospan.reports.workbooks.report_tables import layouts
from metrospan.transforms.intervals.fit.families import FAMILIES
from support import ROOT, says, select
from support.reports import attachments, pages, squeezed, text_of

COAST = "reports/2026-06-30/Coast/intervals.en.pdf"


@pytest.fixture(scope="module")
def demo_evidence(demo):
    database = demo / "metrospan.duckdb"
    ((instrument_id,),) = select(demo, "select min(instrument_id) from results.visit_decisions where is_flagged")
    return [
        interval_findings(database, None),
        passport_evidence(database, instrument_id),
        campaign_evidence(database, demo / "store/originals", "transmitters", Settings()),
    ]


def test_the_demo_has_a_report_for_each_region_and_for_all(demo):
    folder = demo / "reports/2026-06-30"
    names = ["all-regions", *(f"{region}/intervals" for region in ("Coast", "North", "Plain"))]
    names.append("sampling/transmitters/round-2")
    assert {
        path.relative_to(folder).as_posix() for path in folder.rglob("*.pdf") if path.parent.name != "passports"
    } == {f"{name}.en.pdf" for name in names}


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


@pytest.mark.parametrize(("name", "region"), [("all-regions", None), ("Coast/intervals", "Coast")])
def test_page_one_says_which_intervals_change_why_and_to_what_effect(demo, name, region):
    page = pages(demo / f"reports/2026-06-30/{name}.en.pdf")[1]
    changes = select(
        demo,
        "select group_name, decision, current_days, recommended_days, verifications_per_year_now, "
        "verifications_per_year_recommended, reason from results.recommendations as r join results.workload as w "
        "using (level, group_name) where r.region is not distinct from $1 and w.region is not distinct from $1 "
        "and level = 'model' and decision <> 'keep'",
        region,
    )
    assert len(changes) >= 3
    for group, decision, current, recommended, now, then, reason in changes:
        months = " ".join(f"{round(days / 30.44)} months" for days in (current, recommended))
        work = " → ".join(f"{count:.{1 if count < 9.95 else 0}f}" for count in (now, then))
        row = rf"{group} {decision.title()}( \(trial\))? {months} \S+ {work} \S+ → \S+ "
        assert re.search(row + re.escape(reason), page)


@pytest.mark.parametrize(("name", "region"), [("all-regions", None), ("Coast/intervals", "Coast")])
def test_the_figures_are_the_databases(demo, name, region):
    text = squeezed(demo / f"reports/2026-06-30/{name}.en.pdf")
    sql = (
        "select group_name, n_spans, n_failures, current_days, recommended_days, decision from results.recommendations"
    )
    rows = select(demo, f"{sql} where level = 'model' and region is not distinct from ?", region)
    assert len(rows) == 8
    for group, spans, failures, current, recommended, decision in rows:
        intervals = "".join(f"{round(days / 30.44)}months" for days in (current, recommended))
        assert f"{group}model{spans:,}{failures:,}{1 - failures / spans:.1%}{intervals}{decision.title()}" in text
    sql = "select status, count(*) from core.verifications where coalesce(region = ?, true) group by status order by 1"
    counts = select(demo, sql, region)
    assert f"{sum(n for _, n in counts):,}=" + "+".join(f"{n:,}{status}" for status, n in counts) in text


def test_the_report_shows_the_workload_the_families_and_what_was_planted(demo):
    text = squeezed(demo / "reports/2026-06-30/Coast/intervals.en.pdf")
    sql = "select sum(verifications_per_year_now), sum(verifications_per_year_recommended) from results.workload"
    ((now, recommended),) = select(demo, f"{sql} where region = 'Coast' and level = 'model'")
    assert f"Verificationsayear:{now:,.0f}now,and{recommended:,.0f}asrecommended" in text
    sql = "select interval_days from results.model_fits where region = 'Coast' and group_name = 'PG-100'"
    ((days,),) = select(demo, f"{sql} and method = 'S3' and family = 'warranty'")
    assert re.search(rf"Warranty\*?{days:.0f}", text)
    assert re.search(r"T-07technicianCoast[\d.<]+Fewerfailures", text)
    assert "PG-100modelCoastregion" in text


def test_every_rule_has_a_message_and_every_rule_and_reason_is_documented(demo):
    rules = {rule for (rule,) in select(demo, "select rule from core.rules")}
    assert rules == set(catalogue("en")["rule"])
    for codes, page in ((rules, "inputs.md"), (set(catalogue("en")["reason"]), "methods.md")):
        assert codes - set(re.findall(r"`(\w+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))) == set()


def test_the_figures_of_the_summary_and_of_the_decisions_are_tied(demo):
    body = Document(interval_findings(demo / "metrospan.duckdb", "Coast"), "en").text(()).body
    untied = "".join(part if isinstance(part, str) else "▪" for part in body)
    summary, decisions = re.search(
        r"Summary(.*)Contents.*(Decisions and their reasons.*?)2\s+Reliability", untied
    ).groups()
    assert (summary + decisions).count("▪") > 200
    assert re.findall(r"\d+", re.sub(r"Table \d+|1\.\d", "", summary + decisions)) == []


@pytest.mark.parametrize("language", ["zh", "ru"])
def test_no_english_is_left_in_another_language(demo, demo_evidence, language):
    names = select(demo, "select distinct concat_ws(' ', columns(*)) from core.instruments")
    given = str(names) + (demo / "sampling/transmitters/campaign.toml").read_text(encoding="utf-8")
    quoted = "Coast North Plain Metrospan Efremov verify workspace renewal note"
    allowed = set(re.findall(r"[A-Za-z]{4,}", f"{given} {quoted} {' '.join(layouts())}"))
    for evidence in demo_evidence:
        # Files, tables, hashes and the report's number keep their names.
        text = re.sub(r"[\w-]+\.[a-z_]+|[0-9a-f]{16,}|MS-\d{8}-[0-9A-F]{8}", "", text_of(evidence, language))
        assert set(re.findall(r"[A-Za-z]{4,}", text)) - allowed == set()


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
    assert f"DT-418months{days:.0f}days100°CDrift" in squeezed(demo / "reports/2026-06-30/all-regions.en.pdf")


def evaluated(formula, t):
    """As a reader would, with a calculator."""
    python = re.sub(r"(\d|\))(?=[(Φ])", r"\1*", formula).replace("·", "*").replace("^", "**").replace("√", "sqrt")
    return eval(python, {"t": t, "exp": math.exp, "ln": math.log, "sqrt": math.sqrt, "Φ": NormalDist().cdf})


@pytest.mark.parametrize("family", [family.name for family in FAMILIES])
def test_a_printed_formula_meets_the_target_at_the_printed_interval(demo, family):
    sql = "select parameters, interval_days from results.model_fits where family = ? and interval_days > 0 order by all"
    fits = select(demo, sql, family)
    assert fits
    for parameters, days in fits[:: len(fits) // 5 + 1]:
        formula = describe_formula(Wording("en"), {"family": family, "parameters": parameters})
        assert evaluated(formula, days / 365.25) == approx(0.9, abs=1e-3), (formula, json.loads(parameters))
