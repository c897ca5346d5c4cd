"""From evidence to a finished report. It never opens the store."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock

from pypdf import PdfReader

from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.reports import interval_content, passport_content, sampling_content
from metrospan.reports.attachments import MANIFEST, SEAL, WORKBOOK, Manifest, evidence_files, manifest_of, sha256
from metrospan.reports.binding import with_attachments
from metrospan.reports.content import Content
from metrospan.reports.evidence import Evidence, Kind
from metrospan.reports.html import render_html
from metrospan.reports.letterhead import CLOSING, COVER, Letterhead
from metrospan.reports.messages import ABSENT
from metrospan.reports.page_text import text_differences
from metrospan.reports.pdf import LOGO_URL, render_pdf
from metrospan.reports.sampling_wording import SamplingWording
from metrospan.reports.seal import Seal, seal_of
from metrospan.reports.workbook import MOST_ROWS, write_workbook

# A cluster's worker has several threads, and Pango and Fontconfig are not safe in them.
_ONE_AT_A_TIME = Lock()
_CONTENT: dict[Kind, Callable[[Evidence, SamplingWording], Content]] = {
    "intervals": interval_content.content,
    "passport": passport_content.content,
    "sampling": sampling_content.content,
}


@dataclass(frozen=True)
class Document:
    evidence: Evidence
    language: Language
    number: str

    @cached_property
    def wording(self) -> SamplingWording:
        return SamplingWording(self.language)

    @cached_property
    def content(self) -> Content:
        return _CONTENT[self.evidence.subject.kind](self.evidence, self.wording)

    def workbook(self) -> bytes:
        evidence = self.evidence
        return write_workbook(self.content, self.number, evidence.subject.as_of, evidence.settings, self.wording)

    def html(self, manifest: Manifest, fingerprint: str, letterhead: Letterhead) -> str:
        """The `fingerprint` is the hash of the manifest's file. It ties the pages to the attachments."""
        content, subject, settings = self.content, self.evidence.subject, self.evidence.settings
        period = self.wording.say("format.range", lower=content.first_on, upper=content.last_on)
        cover = {
            "issuer": settings.report.issuer_in(self.language),
            "logo": LOGO_URL if letterhead.logo else None,
            "number": self.number,
            "title": content.title,
            "scope": content.scope,
            "basis": content.basis,
            "period": period if content.first_on else ABSENT,
            "date": self.wording.written(subject.as_of),
            "version": manifest.software["metrospan"],
            "fingerprint": fingerprint,
            "is_simulated": content.is_simulated,
        }
        shared = {"subject": subject, "as_of": subject.as_of, "settings": settings, "most_sheet_rows": MOST_ROWS}
        return render_html(
            f"{subject.kind}/report.html.jinja", self.language, cover, shared | content.slots, letterhead
        )

    def page_differences(
        self, manifest: Manifest, fingerprint: str, seal: Seal, pages: dict[int, str]
    ) -> tuple[list[str], list[int]]:
        """As `text_differences`, against the built-in templates. No template of the issuer's is run."""
        blank = Letterhead(templates={name: "" for name in (COVER, CLOSING) if name in manifest.letterhead})
        own = {"own_cover": COVER in blank.templates, "own_closing": CLOSING in blank.templates}
        return text_differences(self.html(manifest, fingerprint, blank), pages, len(seal.pages), seal.anchors, **own)


@dataclass(frozen=True)
class Rendered:
    pdf: bytes
    attachments: dict[str, bytes]


def render_reports(evidence: Evidence, languages: Sequence[Language], letterhead: Letterhead) -> list[Rendered]:
    """One in each language. It can run in any process."""
    files, number = evidence_files(evidence), evidence.new_number()
    with _ONE_AT_A_TIME:
        return [render_report(Document(evidence, language, number), files, letterhead) for language in languages]


def render_report(document: Document, files: dict[str, bytes], letterhead: Letterhead) -> Rendered:
    """`files` are the `evidence_files` of the document's evidence."""
    files = files | {WORKBOOK: document.workbook()}
    manifest = manifest_of(document.evidence, document.number, document.language, files, letterhead.hashes)
    files[MANIFEST] = manifest.model_dump_json(indent=1).encode()
    fingerprint = sha256(files[MANIFEST])
    reader = PdfReader(io.BytesIO(render_pdf(document.html(manifest, fingerprint, letterhead), letterhead.logo)))
    seal = seal_of(reader)
    if letterhead.templates:
        pages = {number: page.extract_text() for number, page in enumerate(reader.pages, 1)}
        for difference in document.page_differences(manifest, fingerprint, seal, pages)[0]:
            raise MetrospanError(
                "With the templates in report.templates, a report would not verify. A cover must fit one page, and a "
                f"style must not add, hide or move text. {difference}"
            )
    files[SEAL] = seal.model_dump_json(indent=1).encode()
    return Rendered(with_attachments(reader, files, document.evidence.subject.as_of), files)
