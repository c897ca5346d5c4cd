"""The first verdict: whether a report is as it was sealed. It needs nothing of today's Metrospan but the readers."""

from collections.abc import Iterator

from metrospan.report_format.container import read_table, sha256
from metrospan.report_format.format_1 import MANIFEST, SEAL, TABLE_NAME, table_name
from metrospan.report_format.reader import IssuedReport
from metrospan.report_format.seal import annotated_pages, count_signatures
from metrospan.verify.findings import Finding, differences_in

# Keys of the PDF catalog that a viewer would act on. Our reports have none of them.
_ACTIVE = ("/OpenAction", "/AA", "/OCProperties", "/Collection")


def check_integrity(report: IssuedReport) -> Finding:
    finding = Finding("The attachments are as the manifest lists them, and every page is there as it was sealed.")
    finding.differences += differences_in("The attachments", lambda: _attachments(report))
    finding.differences += differences_in("The pages", lambda: _pages(report, finding.remarks))
    return finding


def _attachments(report: IssuedReport) -> Iterator[str]:
    manifest, files = report.manifest, report.files
    listed = manifest.attachments
    for name in sorted({*listed, *files, *manifest.required_files} - {MANIFEST, SEAL}):
        if name not in files:
            yield f"The attachment {name} is missing."
        elif name not in listed:
            yield f"The attachment {name} has been added."
        elif sha256(files[name]) != listed[name]:
            yield f"The attachment {name} has been altered."
        elif name not in manifest.required_files and not TABLE_NAME.fullmatch(name):
            yield f"The attachment {name} is no part of such a report."
    if read_table(files[table_name("records", "sources")]).to_dicts() != manifest.sources:
        yield f"The source files in {MANIFEST} are not those of the evidence."
    if bool(manifest.letterhead.keys() - {"logo"}) != bool(report.settings["report"]["templates"]):
        yield f"{MANIFEST} and the settings disagree on whether the issuer has templates of its own."


def _pages(report: IssuedReport, remarks: list[str]) -> Iterator[str]:
    root = report.pdf.root_object
    scripts = ["/JavaScript"] * ("/JavaScript" in root.get("/Names", {}))
    for key in [key for key in _ACTIVE if key in root] + scripts + ["/XFA"] * ("/XFA" in root.get("/AcroForm", {})):
        yield f"The file has been given {key}, which can change what a viewer shows."
    for number in annotated_pages(report.pdf):
        yield f"Sheet {number} of the file has an annotation or a form field, which may cover its text."
    if n_signatures := count_signatures(report.pdf):
        remarks.append(f"Signature fields: {n_signatures}. Neither they nor what they show is checked here.")
    yield from report.page_changes
    if not any(report.fingerprint in "".join(text.split()) for text in report.page_texts.values()):
        yield f"No page prints the SHA-256 of {MANIFEST}, so these pages do not belong to these attachments."
    yield from report.manifest.form_differences(report.settings, report.page_texts, len(report.seal.pages))
