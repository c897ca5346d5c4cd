"""Only affected reports are rendered again, and never over an issued one."""

import shutil
from datetime import timedelta

import pytest

from metrospan.progress import Progress
from metrospan.reports.document import Rendered
from metrospan.reports.issue import renderer
from metrospan.verify.verdicts import verify
from metrospan.workspace import Workspace
from support import AS_OF, metrospan, run, select
from support.operations import AFTER, MORE_NORTH, SETTINGS, SPANS, documents
from support.reports import differences

RENDERING = {"languages": ("en",), "sheet_languages": ("en",)}


def rendered(job):
    return [path.relative_to(job.workspace.reports).as_posix() for path in job.rendered]


@pytest.fixture
def quick_rendering(monkeypatch):
    """For tests of which reports are rendered, and not of what they hold."""

    def render(evidence, languages, letterhead):
        content = f"{evidence.subject}".encode()
        return [Rendered(content, dict.fromkeys(("manifest.json", "pages.json", "tables.xlsx"), content))] * len(
            languages
        )

    monkeypatch.setattr(renderer, "render_reports", render)


def test_new_rows_revise_their_regions_report_and_leave_all_else(_two_regions, with_more_north, tmp_path):
    job, issued, sheet = with_more_north, documents(_two_regions, "*.*"), f"reports/{AS_OF}/South/rows-to-fix.en.xlsx"
    two_regions = shutil.copytree(job.workspace.root, tmp_path / "workspace")
    assert [file.name for file in job.intake.loaded] == ["more.csv"]
    assert select(two_regions, SPANS) == AFTER
    assert rendered(job) == [f"{AS_OF}/all-regions.r2.en.pdf", f"{AS_OF}/North/intervals.r2.en.pdf"]
    assert [path.name for path in job.reports] == ["all-regions.r2.en.pdf", "intervals.r2.en.pdf", "intervals.en.pdf"]
    assert documents(two_regions, "*.*").items() > issued.items()
    assert (two_regions / sheet).stat().st_mtime_ns == (_two_regions / sheet).stat().st_mtime_ns
    assert differences(job.reports[2], two_regions) == ""
    assert rendered(run(two_regions, settings=SETTINGS, **RENDERING)) == []


def test_a_deleted_report_comes_back_and_a_signed_one_is_left_alone(two_regions):
    issued, north, south = documents(two_regions), f"{AS_OF}/North/intervals.en.pdf", f"{AS_OF}/South/intervals.en.pdf"
    (two_regions / "reports" / north).unlink()
    (two_regions / "reports" / south).write_bytes(signed := issued[south] + b"% signed")
    assert rendered(run(two_regions, settings=SETTINGS, **RENDERING)) == [north]
    assert documents(two_regions) == issued | {south: signed}


def test_a_refused_file_in_the_inbox_does_not_keep_a_deleted_report_away(two_regions):
    (two_regions / "inbox/bad.csv").write_text("a,b\n1,2\n")
    (two_regions / "reports" / (north := f"{AS_OF}/North/intervals.en.pdf")).unlink()
    assert rendered(run(two_regions, settings=SETTINGS, **RENDERING)) == [north]


def test_reports_that_a_withdrawal_leaves_behind_do_not_pass_for_current(two_regions, problems, quick_rendering):
    folder = two_regions / "reports" / str(AS_OF)
    assert metrospan("withdraw", "south.csv", cwd=two_regions).returncode == 0
    run(two_regions, settings=SETTINGS, languages=("ru",), progress=problems)
    assert f"{folder / 'all-regions.en.pdf'} is out of date, and its language was not asked for" in problems.notes
    assert problems.notes[-1] == f"the reports in {folder / 'South'} are out of date: their region has no rows any more"
    verdict = verify(folder / "all-regions.en.pdf", Workspace(two_regions), Progress())
    assert verdict.differences == []
    assert verdict.intact.remarks[0] == "Its source file south.csv has since been withdrawn."
    assert verdict.intact.remarks[-1].startswith("Decisions that its latest run makes differently:")


def test_on_a_later_day_arriving_files_render_only_their_regions(two_regions, quick_rendering):
    later = AS_OF + timedelta(days=3)
    job = run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS, later, only_changed=True, **RENDERING)
    assert rendered(job) == [f"{later}/all-regions.en.pdf", f"{later}/North/intervals.en.pdf"]
    assert not (two_regions / f"reports/{later}/South").exists()
    assert rendered(run(two_regions, (), SETTINGS, later, **RENDERING)) == [f"{later}/South/intervals.en.pdf"]


def test_a_report_that_fails_is_named_and_holds_back_no_other(two_regions, monkeypatch, problems, quick_rendering):
    render = renderer.render_reports

    def failing_for_all_regions(evidence, *arguments):
        return render(evidence, *arguments) if evidence.subject.region else 1 / 0

    monkeypatch.setattr(renderer, "render_reports", failing_for_all_regions)
    job = run(two_regions, {"more.csv": MORE_NORTH}, SETTINGS, progress=problems, **RENDERING)
    assert problems.lines == ["Could not write the report on all regions. ZeroDivisionError: division by zero"]
    assert job.has_problems
    assert rendered(job) == [f"{AS_OF}/North/intervals.r2.en.pdf"]
    assert job.fix_sheets
