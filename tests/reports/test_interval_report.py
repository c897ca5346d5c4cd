import io
import logging
import re
from datetime import date

import openpyxl
import pytest

from metrospan.reports.issue.paths import report_path
from metrospan.reports.issue.stored_evidence import interval_evidence
from metrospan.reports.language.wording import Wording, catalogue
from metrospan.transforms.intervals.fit.families import FAMILIES
from support import ROOT, day, metrospan, run, select, two_visit_rows
from support.reports import attachments, differences, fonts, pages, render, squeezed, text_of


def summary(folder, language="en"):
    return text_of(interval_evidence(folder / "metrospan.duckdb", None), language).split(
        catalogue(language)["head"]["contents"]
    )[0]


def test_the_demo_has_a_report_for_each_region_and_for_all(demo):
    folder = demo / "reports/2026-06-30"
    names = ["all-regions", *(f"{region}/intervals" for region in ("Coast", "North", "Plain"))]
    names.append("sampling/transmitters/round-2")
    assert {
        path.relative_to(folder).as_posix() for path in folder.rglob("*.pdf") if path.parent.name != "passports"
    } == {f"{name}.en.pdf" for name in names}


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
        row = rf"{group} {decision.title()}( \(trial\))? {months} \S+ {now:.0f} → {then:.0f} \S+ → \S+ "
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


def test_a_worse_latest_year_is_flagged_on_page_one(tmp_path):
    earlier = two_visit_rows(190, 10, "old")
    latest = [row | {"date": row["date"].replace(year=row["date"].year + 3)} for row in two_visit_rows(35, 15)]
    run(tmp_path, {"log.csv": earlier + latest})
    assert "than their earlier years predict: 1." in summary(tmp_path)


def test_every_status_and_family_has_a_message():
    statuses = re.search(r'"status@estimate" = .*', (ROOT / "sql/catalog/columns.toml").read_text(encoding="utf-8"))[0]
    assert set(re.findall(r"`(\w+)`", statuses)) - set(catalogue("en")["estimate"]) == {"ok"}
    assert list(catalogue("en")["family"]) == [family.name for family in FAMILIES]


def test_users_text_stays_text(tmp_path, caplog):
    names = [
        "<b>x</b> {{ 7*7 }} {0} & '; --",
        "../../escape",
        "Манометр Қазақ Łódź 压力表 a·b•c",
        "W" * 3000,
        "ก😀",
    ]
    rows = [row for name in names for row in two_visit_rows(18, 2, model=name, region=name)]
    lab = tmp_path / "lab"
    run(lab, {"log.csv": rows})
    with caplog.at_level(logging.WARNING):
        job = run(lab, regions=tuple(names[:2]), languages=("en",))
        everywhere = render(interval_evidence(lab / "metrospan.duckdb", None), lab / "reports/all.pdf")
    assert [record.getMessage() for record in caplog.records] == []
    assert metrospan("report", names[1], "--region", names[1], "--workspace", lab).returncode == 0
    (of_group,) = set(tmp_path.rglob("*.pdf")) - {*job.reports, everywhere}
    assert {path.parent.parent for path in (*job.reports, of_group.parent)} == {lab / "reports/2026-06-30"}
    for name in (*names[:2], "Манометр Қазақ Łódź 压力表", "[U+0E01][U+1F600] – Keep"):
        assert name.replace(" ", "") in squeezed(everywhere)
    assert fonts(everywhere) == {"Report-Sans", "Report-Serif", "More-Sans", "More-Serif"}
    assert "simulated" not in squeezed(everywhere).lower()
    assert (differences(everywhere), differences(of_group, lab)) == ("", "")


def test_a_run_with_no_usable_data_says_so(tmp_path):
    job = run(tmp_path, {"log.csv": two_visit_rows(2, 0)}, as_of=day(-1), languages=("en",))
    assert ["These data cannot tell" in pages(path)[1] for path in job.reports] == [True, True]
    assert differences(job.reports[1], tmp_path) == ""
    assert "现有数据无法判断" in summary(tmp_path, "zh")
    assert "Данных для вывода недостаточно" in summary(tmp_path, "ru")


def test_serials_that_may_be_two_instruments_are_flagged_on_page_one(tmp_path):
    later = [row | {"date": row["date"].replace(month=9)} for row in two_visit_rows(5, 0)]
    run(tmp_path, {"gauges.csv": two_visit_rows(2, 1), "balances.csv": later})
    assert "that name no model or class: 3." in summary(tmp_path)


def test_long_tables_are_capped_with_the_changes_on_top(tmp_path):
    rows = [row for model in range(110) for row in two_visit_rows(2, 0, model=f"A{model}")]
    job = run(
        tmp_path, {"log.csv": rows + two_visit_rows(0, 12, model="Z")}, regions=("unassigned",), languages=("ru",)
    )
    text = squeezed(job.reports[0])
    assert text.index("Zмодель") < text.index("A0модель")
    assert "Непоказанострок:11." in text
    assert sum(page.startswith("Группа Циклов Отказов") for page in pages(job.reports[0])) >= 3
    assert differences(job.reports[0]) == ""
    sheet = openpyxl.load_workbook(io.BytesIO(attachments(job.reports[0])["tables.xlsx"]))["decisions"]
    header, first, *others = sheet.iter_rows(min_row=4, max_col=8, values_only=True)
    assert (header[0], first, len(others)) == ("Группа", ("Z", "модель", "Сократить", 365, 183, 12, 12, 12), 110)


def test_many_changes_are_summed_up_on_page_one(tmp_path):
    rows = [row for model in range(9) for row in two_visit_rows(0, 12, model=f"Z{model}")]
    run(tmp_path, {"log.csv": rows}, {"interval_months": 12}, as_of=day(400))
    # 108 instruments, verified every 365 days and then every 183.
    assert "12 months 6 months 9 108 108 → 216" in summary(tmp_path)
    assert "Further groups: 5, of which 5 change." in summary(tmp_path)


def test_regions_get_distinct_plain_folders():
    regions = ["North", "north", "a/b", "a_b", "..", "NUL", "华北", "all-regions.en.pdf", "all-regions"]
    paths = [report_path(date(2026, 6, 30), region, regions, "en") for region in regions]
    assert len({str(path).casefold() for path in paths}) == len(regions)
    assert all(len(path.parts) == 3 and "." not in path.parts[1] for path in paths)
    assert paths[6].parts[1] == "华北"


def test_every_rule_has_a_message_and_every_rule_and_reason_is_documented(demo):
    rules = {rule for (rule,) in select(demo, "select rule from core.rules")}
    assert rules == set(catalogue("en")["rule"])
    for codes, page in ((rules, "inputs.md"), (set(catalogue("en")["reason"]), "methods.md")):
        assert codes - set(re.findall(r"`(\w+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))) == set()


def test_figures_are_not_rounded_into_a_false_claim():
    wording = Wording("en")
    assert [wording.percent(share) for share in (1.0, 0.9999, 0.9)] == ["100.0%", ">99.9%", "90.0%"]
    assert [wording.interval(days) for days in (548, 371, 30, None)] == ["18 months", "371 days", "1 month", "–"]
