"""Writing a report and its workbook into the workspace, and keeping a receipt for it in the store."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

from metrospan.config.settings import Language
from metrospan.files import replacing
from metrospan.reports.attachments import MANIFEST, SEAL, WORKBOOK, evidence_files, sha256
from metrospan.reports.document import Document, render_report
from metrospan.reports.evidence import Evidence, Subject
from metrospan.reports.letterhead import load_letterhead
from metrospan.reports.paths import passport_path
from metrospan.warehouse.report_data import read_frame
from metrospan.workspace import Workspace


class Issuer:
    """Writes one report, in any language."""

    def __init__(self, workspace: Workspace, evidence: Evidence) -> None:
        self._workspace, self._evidence = workspace, evidence
        self._letterhead = load_letterhead(workspace.root, evidence.settings.report)

    @cached_property
    def _files(self) -> dict[str, bytes]:
        return evidence_files(self._evidence)

    def write(self, place: Path, language: Language) -> Path:
        """`place` counts from the reports folder. Returns the PDF's path."""
        document = Document(self._evidence, language, self._evidence.new_number())
        path = self._workspace.reports / place
        rendered = render_report(document, self._files, self._letterhead)
        contents = {
            receipt_path(self._workspace, self._evidence.subject, rendered.attachments): rendered.attachments[MANIFEST],
            path.with_suffix(".xlsx"): rendered.attachments[WORKBOOK],
            path: rendered.pdf,
        }
        for target, content in contents.items():
            with replacing(target) as draft:
                draft.write_bytes(content)
        return path

    def write_passports(self, database: Path, regions: Sequence[str], languages: Sequence[Language]) -> list[Path]:
        """One in each language. `regions` are all that exist."""
        subject, name = self._evidence.subject, self._evidence.records["instrument"]["serial_group"].item()
        twins = read_frame(database, "documents.twins", instrument_id=subject.name)["serial_group"].to_list()
        return [
            self.write(passport_path(subject.as_of, str(subject.region), regions, name, twins, language), language)
            for language in languages
        ]


def receipt_path(workspace: Workspace, subject: Subject, attachments: Mapping[str, bytes]) -> Path:
    """Its name stands for all that is attached and drawn. Those on one subject share a folder."""
    report = sha256(subject.model_dump_json().encode())[:16]
    return workspace.receipts / report / f"{sha256(attachments[MANIFEST] + attachments[SEAL])}.json"
