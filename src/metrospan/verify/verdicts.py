"""Checking a report against itself, and against a workspace. docs/verifying.md says what each verdict proves."""

from dataclasses import dataclass
from pathlib import Path

from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.report_format.format_1 import Manifest
from metrospan.report_format.reader import open_report
from metrospan.verify.findings import Finding
from metrospan.verify.integrity import check_integrity
from metrospan.verify.pages import check_pages
from metrospan.verify.receipt import check_receipt
from metrospan.verify.reproduction import Reproduction, check_reproduction
from metrospan.workspace import Workspace


@dataclass(frozen=True)
class Verdicts:
    manifest: Manifest
    intact: Finding
    pages_match: Finding
    reproduced: Reproduction

    @property
    def differences(self) -> list[str]:
        return [*self.intact.differences, *self.pages_match.differences, *self.reproduced.differences]


def verify(path: Path, workspace: Workspace | None, progress: Progress) -> Verdicts:
    if workspace and not workspace.published_database.exists():
        raise MetrospanError(f"There is no published database in {workspace.root}.")
    with open_report(path) as report:
        progress.step("Checking the attachments and the pages")
        intact, pages_match = check_integrity(report), check_pages(report)
        if workspace:
            progress.step("Checking the workspace")
            check_receipt(report, workspace, intact)
        progress.step("Recomputing the results")
        return Verdicts(report.manifest, intact, pages_match, check_reproduction(report))
