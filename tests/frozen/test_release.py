"""The reports and the workspace of release 0.1.0, on today's code and on code that has moved on."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from frozen.freezing import REPORTS, thawed
from metrospan import __version__
from metrospan.cli.verify import verify_report
from metrospan.method import METHOD_VERSION
from support import AS_OF, ROOT, metrospan, select, snapshot
from support.operations import contents, documents, rows_lost
from support.reports import PAGE_TEXTS, Copy, answers, other_glyph, remember_slow_steps, verdicts

PASSPORT = "North/passports/R4.zh.pdf"
REPRODUCED = "yes" if METHOD_VERSION == 1 else "not_checked"
VERIFY_EACH = """
import gc, hashlib, json, sys
from pathlib import Path
# Collecting garbage only slows so short a process.
gc.disable()
from pypdf import PageObject
from metrospan.cli.verify import verify_report

# No edit reaches pypdf, so the text of a page that the test has read already need not be extracted again.
known, extract = json.load(sys.stdin), PageObject.extract_text
PageObject.extract_text = lambda p: known.get(hashlib.sha256(p.get_contents().get_data()).hexdigest()) or extract(p)
for path in sys.argv[1:]:
    assert verify_report(Path(path), None, is_strict=False, as_json=True) == 0
    print("\\f")
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return thawed("release-0.1.0", tmp_path_factory.mktemp("released"))


@pytest.fixture(autouse=True)
def _remembering(monkeypatch):
    remember_slow_steps(monkeypatch)


def report(workspace, name):
    return workspace / f"reports/{AS_OF}" / name


def verdicts_after(released, folder, *edits):
    """On each report, by a copy of Metrospan with these edits. Each is a file, a text in it, and its replacement."""
    package = shutil.copytree(ROOT / "src/metrospan", folder / "metrospan")
    for part in ("dagster_home", "pipelines", "report_templates", "sql", "transforms"):
        shutil.copytree(ROOT / part, package / part)
    for name, old, new in edits:
        text = (package / name).read_text(encoding="utf-8")
        assert old in text
        (package / name).write_text(text.replace(old, new), encoding="utf-8")
    command = [sys.executable, "-c", VERIFY_EACH, *(report(released, name) for name in REPORTS)]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        command,
        input=json.dumps(PAGE_TEXTS),
        capture_output=True,
        encoding="utf-8",
        env=environment,
        cwd=folder,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    found = list(map(json.loads, done.stdout.split("\f")[:-1]))
    assert [each["intact"]["answer"] for each in found] == ["yes"] * len(REPORTS)
    return dict(zip(REPORTS, (each["reproduced"] for each in found), strict=True))


@pytest.mark.parametrize("name", REPORTS)
def test_each_kind_of_report_verifies_with_its_receipt(released, name):
    found = verdicts(report(released, name), released)
    assert (found.differences, answers(found)) == ([], ("yes", "not_checked", REPRODUCED))
    assert "holds its receipt" in found.intact.statement


def test_they_verify_alike_after_a_message_and_a_default_have_changed(released, tmp_path):
    found = verdicts_after(
        released,
        tmp_path,
        ("report_templates/messages/en.toml", " the target", " the goal"),
        ("report_templates/messages/ru.toml", "поверк", "проверк"),
        ("report_templates/messages/zh.toml", "检定", "校准"),
        ("transforms/policy.py", "reliability_target: float = 0.90", "reliability_target: float = 0.95"),
    )
    assert {each["answer"] for each in found.values()} == {REPRODUCED}


def test_they_are_intact_but_not_reproduced_after_a_constant_has_changed(released, tmp_path):
    found = verdicts_after(
        released,
        tmp_path,
        ("transforms/intervals/constants.py", "KEEPING_RISK = 0.07,", "KEEPING_RISK = 0.00001,"),
    )
    assert [found[name]["answer"] for name in REPORTS] == ["not_checked"] * 3 + [REPRODUCED] * 3
    assert "Steady (model, South): lengthen, 548 days in the report; keep" in str(
        found[REPORTS[2]]["changed_decisions"]
    )


def test_they_are_intact_after_a_settings_range_has_changed(released, tmp_path):
    found = verdicts_after(released, tmp_path, ("config/settings.py", "Field(ge=0.5, lt=1)", "Field(ge=0.92, lt=1)"))
    for each in found.values():
        assert (each["answer"], "does not accept the value of reliability_target" in each["statement"]) == (
            "not_checked",
            True,
        )


def test_a_later_method_names_the_release_that_reproduces_them(released, monkeypatch, capsys):
    monkeypatch.setattr("metrospan.verify.reproduction.METHOD_VERSION", 7)
    monkeypatch.setattr("metrospan.verify.reproduction.EARLIER_METHODS", {1: "0.1.9"})
    statuses = [
        verify_report(report(released, PASSPORT), None, is_strict=each, as_json=False) for each in (False, True)
    ]
    said = capsys.readouterr().out
    assert statuses == [0, 1]
    assert "It was issued under method 1, and this Metrospan has method 7" in said
    assert "verify it with Metrospan 0.1.9. Today's method would change none of its decisions." in said


def _other_settings(copy):
    return copy.attached("settings.json").replace(b"0.9,", b"0.8,")


ALTERATIONS = {
    "a figure": (lambda c: c.redraw(2, other_glyph), "Page 2 has been changed since it was written."),
    "a page removed": (lambda c: c.writer.remove_page(2), "Page 3 of 4 is missing."),
    "and resealed": (lambda c: (c.writer.remove_page(2), c.reseal()), "Page 3 is not numbered as page 3 of 3."),
    "an attachment": (lambda c: c.attach("settings.json", _other_settings(c)), "settings.json has been altered."),
    "and the manifest": (
        lambda c: c.attach_and_list("settings.json", _other_settings(c)),
        "No page prints the SHA-256",
    ),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_an_alteration_exits_with_1_and_is_named(released, tmp_path, capsys, name):
    alter, phrase = ALTERATIONS[name]
    alter(copy := Copy(report(released, PASSPORT)))
    assert verify_report(copy.save(tmp_path / "altered.pdf"), None, is_strict=False, as_json=False) == 1
    said = capsys.readouterr().out
    assert ("Intact: NO." in said, phrase in said, said.endswith("NOT VERIFIED.\n")) == (True, True, True), said


def test_the_command_exits_with_1_on_an_altered_report(released, tmp_path):
    (copy := Copy(report(released, PASSPORT))).redraw(2, other_glyph)
    finished = metrospan("verify", copy.save(tmp_path / "altered.pdf"))
    assert (finished.returncode, finished.stdout.endswith("NOT VERIFIED.\n")) == (1, True)


def test_the_workspace_runs_and_keeps_its_history_plans_and_receipts(released, tmp_path):
    folder = shutil.copytree(released, tmp_path / "workspace")
    before, receipts, issued = (
        contents(folder, ("raw", "history")),
        snapshot(folder / "store/receipts"),
        documents(folder),
    )
    assert (len(before["history.runs"]), len(before["history.sampling_plans"]), len(receipts) > 6) == (2, 3, True)
    finished = metrospan("run", "--as-of", AS_OF, "--no-reports", cwd=folder)
    assert finished.returncode == 0, finished.stderr

    runs = select(folder, "select version, method_version from history.runs order by recorded_at")
    assert runs == [("0.1.0", 1), ("0.1.0", 1), (__version__, METHOD_VERSION)]
    after = contents(folder, ("raw", "history"))
    # What a text was taken to mean is worked out anew.
    assert set(rows_lost(released / "metrospan.duckdb", folder)) <= {"raw.terms"}
    # No plan is issued anew because of the upgrade.
    assert [after[f"history.sampling_{name}"] for name in ("plans", "populations")] == [
        before[f"history.sampling_{name}"] for name in ("plans", "populations")
    ]
    assert (snapshot(folder / "store/receipts"), documents(folder)) == (receipts, issued)
    assert "holds its receipt" in verdicts(report(folder, PASSPORT), folder).intact.statement
