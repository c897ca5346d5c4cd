"""From evidence to a finished report. It never opens the store."""

import io
import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock

from pypdf import PdfReader

from metrospan import __version__
from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.method import METHOD_VERSION
from metrospan.report_format.container import sha256
from metrospan.report_format.figures import Attached
from metrospan.report_format.format_1 import CLOSING, COVER, MANIFEST, SEAL, WORKBOOK
from metrospan.report_format.format_2 import TEXT
from metrospan.report_format.seal import seal_of
from metrospan.report_format.text import CarriedText, Reading
from metrospan.reports.content import Content
from metrospan.reports.evidence import Evidence
from metrospan.reports.intervals import content as interval_content
from metrospan.reports.language.marks import FINGERPRINT, unmarked
from metrospan.reports.language.wording import ABSENT, Wording
from metrospan.reports.passport import content as passport_content
from metrospan.reports.pdf.attachments import evidence_files, manifest_of
from metrospan.reports.pdf.binding import with_attachments
from metrospan.reports.pdf.engine import LOGO_URL, render_pdf
from metrospan.reports.pdf.html import render_html
from metrospan.reports.pdf.letterhead import Letterhead
from metrospan.reports.pdf.page_text import carried_text
from metrospan.reports.sampling import content as sampling_content
from metrospan.reports.ties import tied, with_row_numbers
from metrospan.reports.workbooks.report_tables import MOST_ROWS, write_workbook

# A cluster's worker has several threads, and Pango and Fontconfig are not safe in them.
_ONE_AT_A_TIME = Lock()
_CONTENT: dict[str, Callable[[Evidence, Wording], Content]] = {
    "intervals": interval_content.content,
    "passport": passport_content.content,
    "sampling": sampling_content.content,
}


@dataclass(frozen=True)
class Document:
    """One report in one language. `version` is that of the Metrospan that issues it."""

    evidence: Evidence
    language: Language
    version: str = __version__

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.language)

    @cached_property
    def _numbered(self) -> Evidence:
        return with_row_numbers(self.evidence)

    @cached_property
    def content(self) -> Content:
        return _CONTENT[self.evidence.subject.kind](self._numbered, self.wording)

    def workbook(self) -> bytes:
        evidence = self.evidence
        return write_workbook(self.content, evidence.number, evidence.subject.as_of, evidence.settings, self.wording)

    def html(self, fingerprint: str, letterhead: Letterhead) -> str:
        """The `fingerprint` is the hash of the manifest's file. It binds the pages to the attachments."""
        return unmarked(self._marked_html(fingerprint, letterhead))

    def text(self, own_templates: Collection[str]) -> CarriedText:
        """The text of the built-in pages, with its ties. The issuer's own templates are left blank, and never run."""
        blank = Letterhead(templates={name: "" for name in (COVER, CLOSING) if name in own_templates})
        return carried_text(self._marked_html(FINGERPRINT, blank), self.wording.notation)

    @cached_property
    def _slots(self) -> dict[str, object]:
        subject, settings = self.evidence.subject, self._numbered.settings
        shared = {"subject": subject, "as_of": subject.as_of, "settings": settings, "most_sheet_rows": MOST_ROWS}
        return shared | {"method_version": METHOD_VERSION} | tied(self.content.slots, self._numbered.frames)

    def _marked_html(self, fingerprint: str, letterhead: Letterhead) -> str:
        content, subject, settings = self.content, self.evidence.subject, self.evidence.settings
        period = self.wording.say("format.range", lower=content.first_on, upper=content.last_on)
        cover = {
            "issuer": settings.report.issuer_in(self.language),
            "logo": LOGO_URL if letterhead.logo else None,
            "number": self.evidence.number,
            "title": content.title,
            "scope": content.scope,
            "basis": content.basis,
            "period": period if content.first_on else ABSENT,
            "date": self.wording.written(subject.as_of),
            "version": self.version,
            "fingerprint": fingerprint,
            "is_simulated": content.is_simulated,
        }
        return render_html(f"{subject.kind}/report.html.jinja", self.language, cover, self._slots, letterhead)


@dataclass(frozen=True)
class Rendered:
    pdf: bytes
    attachments: dict[str, bytes]


def render_reports(evidence: Evidence, languages: Sequence[Language], letterhead: Letterhead) -> list[Rendered]:
    """Render one report in each language. It needs only its arguments, so it can run in any process."""
    files = evidence_files(evidence)
    with _ONE_AT_A_TIME:
        return [_render(Document(evidence, language), files, letterhead) for language in languages]


def _render(document: Document, files: dict[str, bytes], letterhead: Letterhead) -> Rendered:
    evidence, text = document.evidence, document.text(letterhead.templates)
    files = files | {WORKBOOK: document.workbook(), TEXT: text.model_dump_json(exclude_none=True).encode()}
    files[MANIFEST] = (
        manifest_of(evidence, document.language, files, letterhead.hashes).model_dump_json(indent=1).encode()
    )
    fingerprint = sha256(files[MANIFEST])
    attached = Attached(evidence.tables, json.loads(evidence.settings_json))
    for difference in Reading(text, fingerprint, anchors={}).figure_differences(attached):
        raise MetrospanError(f"It would misstate its results, which is a fault in Metrospan. {difference}")
    reader = PdfReader(io.BytesIO(render_pdf(document.html(fingerprint, letterhead), letterhead.logo)))
    seal = seal_of(reader)
    if letterhead.templates:
        reading = Reading(text, fingerprint, seal.anchors)
        pages = {number: page.extract_text() for number, page in enumerate(reader.pages, 1)}
        for difference in reading.page_differences(pages, len(pages), letterhead.templates):
            raise MetrospanError(
                "With the templates in report.templates, a report would not verify. A cover must fit one page, and a "
                f"style must not add, hide or move text. {difference}"
            )
    files[SEAL] = seal.model_dump_json(indent=1).encode()
    return Rendered(with_attachments(reader, files, evidence.subject.as_of), files)
