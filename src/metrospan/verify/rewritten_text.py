"""Writing a report's text and workbook again. Only the very code that wrote them can do so."""

import io
import re
from collections.abc import Iterator
from zipfile import ZipFile

from metrospan.fingerprint import source_digest
from metrospan.intake.formats.workbook import read_workbook
from metrospan.report_format import format_2
from metrospan.report_format.format_1 import WORKBOOK, table_name
from metrospan.report_format.reader import IssuedReport
from metrospan.report_format.text import Reading
from metrospan.reports.document import Document
from metrospan.reports.evidence import Evidence
from metrospan.reports.issue.stored_evidence import given_tables
from metrospan.reports.pdf import software


def is_written_by_this_code(report: IssuedReport) -> bool:
    """The fonts count, since they decide which characters are printed as their codes."""
    manifest = report.manifest
    if not isinstance(manifest, format_2.Manifest):
        return False
    return manifest.source_digest == source_digest() and manifest.fonts == software.fonts()


def rewriting_differences(report: IssuedReport, evidence: Evidence) -> Iterator[str]:
    manifest = report.manifest
    for role, names in given_tables(manifest.subject.kind).items():
        for name in sorted(getattr(evidence, role).keys() - set(names)):
            yield f"The attachment {table_name(role, name)} is no part of such a report."
    document = Document(evidence, manifest.language, manifest.software["metrospan"])
    reading = Reading(document.text(manifest.letterhead), report.fingerprint, report.seal.anchors)
    yield from reading.page_differences(report.page_texts, len(report.seal.pages), manifest.letterhead)
    yield from _workbook_differences(report.files[WORKBOOK], document.workbook())


def _workbook_differences(attached: bytes, expected: bytes) -> Iterator[str]:
    # Another version of a library packs the same cells differently.
    if attached != expected:
        found, wanted = ({grid.sheet: grid.cells for grid in read_workbook(book)} for book in (attached, expected))
        for name in dict.fromkeys([*wanted, *found]):
            if name not in found or name not in wanted or not found[name].equals(wanted[name]):
                yield f"The sheet '{name}' of {WORKBOOK} is not what the results give."
        with ZipFile(io.BytesIO(attached)) as book:
            if any(re.search(rb"<(\w+:)?f[\s>]", book.read(part)) for part in book.namelist()):
                yield f"{WORKBOOK} has been given a formula."
