import logging
import re
import string
from datetime import date
from functools import cache

import pytest
from pypdf import PdfReader
from weasyprint.urls import FatalURLFetchingError

from metrospan.reports.messages import Wording, catalogue
from metrospan.reports.paths import report_path
from metrospan.reports.pdf import render_pdf
from metrospan.transforms.intervals.families import FAMILIES
from support import ROOT, day, run, select, two_visit_rows


@cache
def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def squeezed(path):
    """The text without white space, so that a line break cannot hide a phrase."""
    return "".join(pages(path)).replace(" ", "")


def fonts(path):
    resources = (page["/Resources"]["/Font"].values() for page in PdfReader(path).pages)
    return {font.get_object()["/BaseFont"].split("+")[-1] for page in resources for font in page}


def test_the_demo_has_a_report_for_each_region_and_for_all_in_both_languages(demo):
    folder = demo / "reports/2026-06-30"
    names = ["all-regions", *(f"{region}/intervals" for region in ("Coast", "North", "Plain"))]
    names.append("sampling/transmitters/round-2")
    assert {
        path.relative_to(folder).as_posix() for path in folder.rglob("*.pdf") if path.parent.name != "passports"
    } == {f"{name}.{language}.pdf" for name in names for language in ("en", "zh")}


@pytest.mark.parametrize(
    ("language", "mark", "sections"),
    [
        (
            "en",
            "SIMULATED DATA",
            ("1Decisions", "2Dataquality", "3Reliability", "4Checksandoutliers", "5Measurederrors", "6Method"),
        ),
        ("zh", "模拟数据", ("1结论", "2数据质量", "3测量可靠性", "4检验与离群对象", "5实测误差", "6方法")),
    ],
)
@pytest.mark.parametrize("name", ["all-regions", "Coast/intervals"])
def test_decisions_come_first_and_every_page_says_simulated(demo, name, language, mark, sections):
    path = demo / f"reports/2026-06-30/{name}.{language}.pdf"
    assert all(mark in page for page in pages(path))
    positions = [squeezed(path).index(section) for section in sections]
    assert positions == sorted(positions)
    assert fonts(path) == {"Report-Sans", "Report-Serif"}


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


def test_a_worse_latest_year_is_flagged_on_page_one(tmp_path):
    earlier = two_visit_rows(190, 10, "old")
    latest = [row | {"date": row["date"].replace(year=row["date"].year + 3)} for row in two_visit_rows(35, 15)]
    job = run(tmp_path, {"log.csv": earlier + latest}, languages=("en",))
    assert "than their earlier years predict: 1." in pages(job.reports[0])[0]


def test_every_status_and_family_has_a_message():
    statuses = re.search(r'"status@estimate" = .*', (ROOT / "sql/catalog/columns.toml").read_text(encoding="utf-8"))[0]
    assert set(re.findall(r"`(\w+)`", statuses)) - set(catalogue("en")["estimate"]) == {"ok"}
    assert list(catalogue("en")["family"]) == [family.name for family in FAMILIES]


def test_users_text_stays_text(tmp_path, caplog):
    names = ["<b>x</b> {{ 7*7 }} {0} & '; --", "../../escape", "Манометр МП-100 压力表 Móvel", "W" * 3000]
    rows = [row for name in names for row in two_visit_rows(18, 2, model=name, region=name)]
    with caplog.at_level(logging.WARNING, "weasyprint"):
        job = run(tmp_path / "workspace", {"log.csv": rows}, languages=("en",))
    assert [record.getMessage() for record in caplog.records if record.name == "weasyprint"] == []
    assert set(tmp_path.rglob("*.pdf")) == set(job.reports)
    assert {path.parent.parent for path in job.reports[1:]} == {tmp_path / "workspace/reports/2026-06-30"}
    for name in names[:3]:
        assert f"{name}–Keep".replace(" ", "") in squeezed(job.reports[0])
    assert fonts(job.reports[0]) == {"Report-Sans", "Report-Serif"}
    assert "simulated" not in squeezed(job.reports[0]).lower()


def test_a_run_with_no_usable_data_says_so(tmp_path):
    job = run(tmp_path, {"log.csv": two_visit_rows(2, 0)}, as_of=day(-1), languages=("en", "zh"))
    assert len(job.reports) == 4
    for path in job.reports:
        assert ("These data cannot tell" if ".en." in path.name else "现有数据无法判断") in pages(path)[0]


def test_serials_that_may_be_two_instruments_are_flagged_on_page_one(tmp_path):
    later = [row | {"date": row["date"].replace(month=9)} for row in two_visit_rows(5, 0)]
    job = run(tmp_path, {"gauges.csv": two_visit_rows(2, 1), "balances.csv": later}, languages=("en",))
    assert "that name no model or class: 3." in pages(job.reports[0])[0]


def test_long_tables_are_capped_with_the_changes_on_top(tmp_path):
    rows = [row for model in range(60) for row in two_visit_rows(2, 0, model=f"A{model}")]
    job = run(tmp_path, {"log.csv": rows + two_visit_rows(0, 12, model="Z")}, languages=("en",))
    text = squeezed(job.reports[0])
    assert text.index("Zmodel") < text.index("A0model")
    assert "Rowsnotshown:21." in text


def test_rendering_reads_no_file(tmp_path):
    (tmp_path / "style.css").write_text("p { color: red }")
    with pytest.raises(FatalURLFetchingError):
        render_pdf(f'<link rel="stylesheet" href="{(tmp_path / "style.css").as_uri()}"><p>x</p>')


def test_regions_get_distinct_plain_folders():
    regions = ["North", "north", "a/b", "a_b", "..", "NUL", "华北", "all-regions.en.pdf"]
    paths = [report_path(date(2026, 6, 30), region, regions, "en") for region in regions]
    assert len({str(path).casefold() for path in paths}) == len(regions)
    assert all(len(path.parts) == 3 and "." not in path.parts[1] for path in paths)
    assert paths[6].parts[1] == "华北"


def test_the_catalogues_have_the_same_messages_and_slots():
    def slots(language):
        return {
            (section, name): {slot for _, slot, _, _ in string.Formatter().parse(text) if slot}
            for section, messages in catalogue(language).items()
            for name, text in messages.items()
        }

    assert slots("zh") == slots("en")


def test_every_rule_has_a_message_and_every_rule_and_reason_is_documented(demo):
    rules = {rule for (rule,) in select(demo, "select rule from core.rules")}
    assert rules == set(catalogue("en")["rule"])
    for codes, page in ((rules, "inputs.md"), (set(catalogue("en")["reason"]), "methods.md")):
        assert codes - set(re.findall(r"`(\w+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))) == set()


def test_figures_are_not_rounded_into_a_false_claim():
    wording = Wording("en")
    assert [wording.percent(share) for share in (1.0, 0.9999, 0.9)] == ["100.0%", ">99.9%", "90.0%"]
    assert [wording.interval(days) for days in (548, 371, 30, None)] == ["18 months", "371 days", "1 month", "–"]
