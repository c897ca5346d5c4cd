"""Campaigns through `metrospan run`: tables, sheets and reports."""

import logging
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from metrospan.cli.sampling.start import start_campaign
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import read_campaign, read_keys
from metrospan.reports.issue.stored_evidence import campaign_evidence
from metrospan.reports.language.wording import catalogue
from metrospan.workspace import Workspace
from support import around, day, metrospan, readings, run, says, select, two_visit_rows
from support.reports import text_of
from support.sampling import annex_g, on, small

HOSTILE = '=1+1 <b>{{ 7*7 }} {0} & "; --'
PARTS = {
    "en": "1 Purpose and requirements|2 State of the product|3 How the number of units is set|4 The plan of this round|"
    "5 Results|6 The next plan|7 Conclusion",
    "zh": "抽样检测的目的及要求|产品状态说明|抽样数量的确定原则|本次抽样检测方案|抽样检测结果|"
    "后续抽样方案制定|抽样结论",
}


def fill_in(sheet, target, day, value):
    """As an inspector does. Returns the units that it asked for."""
    workbook = openpyxl.load_workbook(sheet)
    rows = list(workbook.active.iter_rows(min_row=5))
    assert {row[3].data_type for row in rows} == {"s"}
    for row in rows:
        row[10].value, row[11].value = day, value
    workbook.active.append(["Inspector: signed", *[None] * 10, "12 June"])
    workbook.save(target)
    return [row[3].value for row in rows]


def test_annex_g_from_the_command_line(tmp_path):
    folder, lab = annex_g(horizon_days=307).write(tmp_path / "filters"), tmp_path / "lab"
    finished = metrospan("run", folder, "--workspace", lab, "--as-of", on(210), "--language", "en", "--language", "zh")
    assert finished.returncode == 0, finished.stderr
    assert "risk 29.56% after 307 days, level 4" in finished.stdout
    sql = "select campaign, round, population, parameter, horizon_days, risk, risk_level from results.sampling_risks"
    assert select(lab, f"{sql} order by risk desc")[0] == ("filters", 1, 3, "cutoff", 307, approx(0.2956, abs=5e-5), 4)
    plans = select(lab, "select round, n_populations, period_days, units from results.sampling_plans order by round")
    assert (plans[0], plans[1][:3]) == ((1, 4, None, ["12", "8", "4", "13"]), (2, 7, 61))
    english, chinese = sorted(lab.glob(f"reports/{on(210)}/sampling/filters/round-1.*.pdf"))
    assert says(english, *PARTS["en"].split("|"), "is 29.56%: level 4 of 5", f"by {on(261)}, 61 days", "belief degree")
    assert says(
        english, "Values measured: 8", "each from one tested unit: 26", "9 13 86.2 ≈90.48 ≈10.48", "82.2 88.6 8.60"
    )
    assert says(chinese, *PARTS["zh"].split("|"), "29.56%", "信度")


def test_from_the_first_plan_through_a_returned_sheet(tmp_path, caplog):
    files = small({HOSTILE: 70, "0017": 90, "B": 91, "C": 89}, {HOSTILE: 1, "0017": 2, "B": 3, "C": 4}, populations=2)
    files.keys["title"] = f"'{HOSTILE}'"
    folder = files.write(tmp_path / "sampling/pumps & <fans>")
    with caplog.at_level(logging.WARNING, "weasyprint"):
        job = run(tmp_path, as_of=on(10), languages=("zh",))
    assert [record.getMessage() for record in caplog.records if record.name == "weasyprint"] == []
    (plan,), (sheet,) = job.campaign_reports[folder.name], job.sheets[folder.name]
    assert (plan.name, says(plan, "首次抽样方案", HOSTILE, "0017")) == ("first-plan.zh.pdf", True)

    # Filled in where it lies, it is not overwritten; and late scores do not change its plan.
    assert set(fill_in(sheet, sheet, on(100), 2.8)) == {HOSTILE, "0017"}
    filled = sheet.read_bytes()
    files.tables["scores"][1]["score"] = 99
    files.write(folder)
    run(tmp_path, settings={"language": "zh"}, as_of=on(10))
    assert sheet.read_bytes() == filled
    shutil.copy(sheet, folder)
    run(tmp_path, as_of=on(110))
    values = select(tmp_path, "select unit, value from results.sampling_values where round = 1")
    assert dict(values) == approx({HOSTILE: 2.8, "0017": 2.8, "B": 3.7, "C": 4.6})
    assert select(tmp_path, "select round, revision from history.sampling_plans order by all") == [(1, 1), (2, 1)]


def test_a_sheet_reads_back_alike_in_every_language(tmp_path):
    files = small({"007": 70, "B": 90}, {"007": 1, "B": 2}, limits='upper = 10\nunit = "mg"', populations=2)
    folder = files.write(tmp_path / "sampling/pumps")
    words_for_yes = {"en": "yes", "zh": "是", "ru": "да"}
    sheets = run(tmp_path, as_of=on(10), sheet_languages=tuple(words_for_yes)).sheets["pumps"]

    def returned(sheet, **entries):
        workbook = openpyxl.load_workbook(sheet)
        (row,) = (row[0].row for row in workbook.active.iter_rows(min_row=5) if row[3].value == "007")
        for column, entry in ({"K": on(100), "L": 2.5} | entries).items():
            workbook.active[f"{column}{row}"] = entry
        workbook.save(folder / "returned.xlsx")
        return read_campaign(folder, read_keys(folder), Settings())

    for sheet, (language, yes) in zip(sheets, words_for_yes.items(), strict=True):
        assert yes in catalogue(language)["sheet"]["stand_in"]
        campaign = returned(sheet, M=yes, N="dented")
        tests = campaign.records.tests.filter(round=1)["unit", "parameter", "tested_on", "value", "is_repaired"]
        assert tests.rows() == [("007", "error", on(100), 2.5, True)]
        assert [(note.code, note.slots["names"]) for note in campaign.notes] == [("remarks", "007: “dented”")]
        for entries, cause in (({"A": "fans"}, "of the campaign 'fans'"), ({"J": "g"}, "its limits are in mg")):
            with pytest.raises(MetrospanError, match=cause):
                returned(sheet, **entries)


def test_what_is_refused_stops_nothing_else_and_loses_nothing(tmp_path):
    good, bad = (annex_g().write(tmp_path / "sampling" / name) for name in ("good", "bad"))
    run(tmp_path)
    with (bad / "tests.csv").open("a") as tests:
        tests.write("2,9,2023-01-01,cutoff,high\n")
    (tmp_path / "inbox").mkdir()
    shutil.copy(good / "tests.csv", tmp_path / "inbox")
    shutil.move(good, good.with_name("renamed"))
    finished = metrospan("run", "--workspace", tmp_path, "--no-reports")
    assert finished.returncode == 1
    assert "tests.csv, row 44: value must be a number, not 'high'" in finished.stderr
    assert "tests.csv: it belongs to a sampling campaign" in finished.stderr
    counts = select(tmp_path, "select campaign, count(*) from results.sampling_risks group by all order by all")
    assert counts == [("bad", 8), ("renamed", 8)]


def test_a_campaign_starts_from_a_group(tmp_path, capsys):
    rows = [
        row
        for number, serial in enumerate(["01", "02", "03", "-4", "odd"])
        for days, bias in ((0, 0), (730, 0.1 * number))
        for row in readings(serial, days, around(bias, 0.01), 2 if serial == "odd" else 1, model="M", unit="mg")
    ]
    rows += readings("03", 730, around(-0.05, 0.01), model="M", unit="mg", stage="as_left")
    run(tmp_path, {"readings.csv": rows, "log.csv": two_visit_rows(3, 1, model="N")}, as_of=day(800))
    for name, group in (("measured", "m"), ("logged", "N")):
        start_campaign(Workspace(tmp_path), name, group, None, None, 2, 300)
    printed = capsys.readouterr().out
    assert "has another limit than most (1): odd" in printed
    assert "failed its last verification (1): 3" in printed
    with pytest.raises(MetrospanError, match="exists, and is left as it is"):
        start_campaign(Workspace(tmp_path), "logged", "M", None, None, None, None)
    keys = tmp_path / "sampling/logged/campaign.toml"
    keys.write_text(
        re.sub(r"(?m)^# (\[parameters|lower|upper)", r"\1", keys.read_text(encoding="utf-8")), encoding="utf-8"
    )

    job = run(tmp_path, as_of=day(800))
    baseline = select(tmp_path, "select unit, value, margin from results.sampling_values order by unit")
    assert baseline == [("-4", 0.3, 0.7), ("01", 0, 1), ("02", 0.1, 0.9), ("03", -0.05, 0.95)]
    sql = "select index, score from results.sampling_scores where unit = '-4'"
    # 800 days of 15 years lie in the band from 100 at 0 to 90 at 0.2; it drifted 0.3 of its limit in two years.
    expected = {"error (error)": 65, "drift (error)": 57.5, "repairs": 100, "service_ratio": 100 - 50 * 800 / 5479}
    assert dict(select(tmp_path, sql)) == approx(expected, abs=0.02)
    assert select(tmp_path, "select campaign, n_populations from results.sampling_plans") == [("measured", 2)]
    assert fill_in(job.sheets["logged"][0], tmp_path / "returned.xlsx", day(790), 0) == ["0", "1", "2"]


def test_the_demo_has_a_campaign_of_two_rounds(demo):
    rounds = select(demo, "select round, status, risk from results.sampling_rounds order by round")
    assert [status for _, status, _ in rounds] == ["complete", "complete", "complete", "planned"]
    report = demo / "reports/2026-06-30/sampling/transmitters/round-2.en.pdf"
    assert says(report, *PARTS["en"].split("|"), f"{rounds[1][2]:.2%}", f"{rounds[2][2]:.2%}", "SIMULATED DATA")


def test_the_rest_of_a_round_has_its_own_sheet_and_lost_tests_are_named(tmp_path):
    files = annex_g()
    del files.tables["tests"][-2:]
    files.write(tmp_path / "sampling/filters")
    job = run(tmp_path, sheet_languages=("en",))
    assert job.sheets["filters"][0].name == "round-1-sheet-last-2.en.xlsx"
    text = text_of(
        campaign_evidence(tmp_path / "metrospan.duckdb", tmp_path / "store/originals", "filters", Settings())
    )
    assert ("This round is not complete" in text, "with no test in round 1: 4." in text) == (True, True)
    del files.tables["tests"][-2:]
    files.write(tmp_path / "sampling/filters")
    finished = metrospan("run", "--workspace", tmp_path, "--no-reports", "--language", "zh")
    kept = re.search(r"2 tests that the last run read are gone, such as unit '13' .* is (.*)", finished.stderr)[1]
    assert ("87.1" in Path(kept).read_text(), "round-1-sheet-last-4.zh.xlsx" in finished.stdout) == (True, True)
