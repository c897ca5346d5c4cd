"""Interval reports on unusual data: awkward names, no data, and very many groups."""

import io

import openpyxl

from support import day, run, two_visit_rows
from support.reports import attachments, differences, evidence_of, fonts, pages, render, squeezed, summary_of
from support.store import analysed


def test_users_text_stays_text(awkward):
    everywhere, of_group = awkward.everywhere, awkward.of_group
    assert awkward.warnings == []
    folders = {path.parent.parent for path in (*awkward.regional, of_group.parent)}
    assert folders == {awkward.workspace / "reports/2026-06-30"}
    for name in (*awkward.names[:2], "Манометр Қазақ Łódź 压力表", "[U+0E01][U+1F600] – Keep"):
        assert name.replace(" ", "") in squeezed(everywhere)
    assert fonts(everywhere) == {"Report-Sans", "Report-Serif", "More-Sans", "More-Serif"}
    assert "simulated" not in squeezed(everywhere).lower()
    assert (differences(everywhere), differences(of_group, awkward.workspace)) == ("", "")


def test_a_run_with_no_usable_data_says_so(tmp_path):
    job = run(tmp_path, {"log.csv": two_visit_rows(2, 0)}, as_of=day(-1), languages=("en",))
    assert ["These data cannot tell" in pages(path)[1] for path in job.reports] == [True, True]
    assert differences(job.reports[1], tmp_path) == ""
    evidence = evidence_of(tmp_path)
    assert "现有数据无法判断" in summary_of(evidence, "zh")
    assert "Данных для вывода недостаточно" in summary_of(evidence, "ru")


def test_long_tables_are_capped_with_the_changes_on_top(tmp_path):
    rows = [row for model in range(110) for row in two_visit_rows(2, 0, model=f"A{model}")]
    analysed(tmp_path, {"log.csv": rows + two_visit_rows(0, 12, model="Z")})
    report = render(evidence_of(tmp_path, "unassigned"), tmp_path / "report.pdf", "ru")
    text = squeezed(report)
    assert text.index("Zмодель") < text.index("A0модель")
    assert "Непоказанострок:11." in text
    assert sum(page.startswith("Группа Циклов Отказов") for page in pages(report)) >= 3
    assert differences(report) == ""
    sheet = openpyxl.load_workbook(io.BytesIO(attachments(report)["tables.xlsx"]))["decisions"]
    header, first, *others = sheet.iter_rows(min_row=4, max_col=8, values_only=True)
    assert (header[0], first, len(others)) == ("Группа", ("Z", "модель", "Сократить", 365, 183, 12, 12, 12), 110)
