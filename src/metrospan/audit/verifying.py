"""Checking a report against its own evidence, and against a workspace. docs/reports.md says what each proves."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from pathlib import Path
from zipfile import ZipFile

from pypdf import PdfReader

from metrospan import __version__
from metrospan.audit.comparing import table_differences
from metrospan.audit.gathering import campaign_evidence, given_tables, interval_evidence, passport_evidence
from metrospan.audit.issuing import receipt_path
from metrospan.audit.recomputing import recompute
from metrospan.audit.unpacking import attached_files, evidence_in, failing_as, manifest_in, opened
from metrospan.errors import MetrospanError
from metrospan.files import file_hash
from metrospan.intake.containers.workbook import read_workbook
from metrospan.progress import Progress
from metrospan.reports.attachments import MANIFEST, ROLES, SEAL, SETTINGS, WORKBOOK, original_name, sha256, table_name
from metrospan.reports.document import Document
from metrospan.reports.evidence import Evidence
from metrospan.reports.letterhead import STYLE
from metrospan.reports.seal import Seal, annotated_pages, count_signatures, page_digests
from metrospan.warehouse import published
from metrospan.warehouse.inventory import read_inventory
from metrospan.workspace import Workspace

# What the catalogue of a report does not have, and a viewer would act on.
_ACTIVE = ("/OpenAction", "/AA", "/OCProperties", "/Collection")
_RECOMMENDED = ("region", "level", "group_name", "decision", "recommended_days")


@dataclass
class Verdict:
    """`passed` says what each check found that found no difference, and `remarks` what lies outside the checks."""

    heading: str
    passed: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def verify(path: Path, workspace: Workspace | None, progress: Progress) -> Verdict:
    if workspace and not workspace.published_database.exists():
        raise MetrospanError(f"There is no published database in {workspace.root}.")
    with opened(path) as reader:
        return _Audit(reader, progress).run(workspace)


class _Audit:
    def __init__(self, reader: PdfReader, progress: Progress) -> None:
        self._reader, self._progress = reader, progress
        self._files = attached_files(reader)
        self._manifest = manifest = manifest_in(self._files)
        subject, version = manifest.subject, manifest.software.get("metrospan")
        self._verdict = Verdict(f"Report {manifest.number}, as of {subject.as_of}, from run {subject.run_id}")
        if version != __version__:
            self._verdict.remarks.append(f"It was written by Metrospan {version}, and this is {__version__}.")

    def run(self, workspace: Workspace | None) -> Verdict:
        self._check("Attachments", self._attachments, "all are as the manifest lists them")
        self._check("Results", self._results, "recomputed from the attached data and settings, they agree")
        self._check("Pages", self._pages, "all are there, unchanged, and their text is what the results give")
        self._check("Workbook", self._workbook, "it holds those results")
        if workspace:
            self._check("Workspace", lambda: self._stored_run(workspace), f"the evidence is that of {workspace.root}")
        self._verdict.differences = list(dict.fromkeys(self._verdict.differences))
        return self._verdict

    def _check(self, name: str, check: Callable[[], Iterator[str]], finding: str) -> None:
        self._progress.step(f"Checking the {name.lower()}")
        differences: list[str] = []
        try:
            with failing_as(f"The {name.lower()} cannot be checked"):
                differences += check()
        except MetrospanError as error:
            differences.append(str(error))
        self._verdict.differences += differences
        self._verdict.passed += [] if differences else [f"{name}: {finding}."]

    @cached_property
    def _evidence(self) -> Evidence:
        return evidence_in(self._files, self._manifest)

    @cached_property
    def _document(self) -> Document:
        return Document(self._evidence, self._manifest.language, self._manifest.number)

    def _attachments(self) -> Iterator[str]:
        listed = self._manifest.attachments
        for name in sorted({*listed, *self._files} - {MANIFEST, SEAL}):
            if name not in self._files:
                yield f"The attachment {name} is missing."
            elif name not in listed:
                yield f"The attachment {name} has been added."
            elif sha256(self._files[name]) != listed[name]:
                yield f"The attachment {name} has been altered."
        yield from self._manifest_differences()

    def _manifest_differences(self) -> Iterator[str]:
        manifest, evidence = self._manifest, self._evidence
        kind, report = manifest.subject.kind, evidence.settings.report
        tables = given_tables(kind) | {"results": list(evidence.results)}
        known = {SETTINGS, WORKBOOK, *(table_name(role, name) for role in tables for name in tables[role])}
        known |= {original_name(source["sha256"]) for source in manifest.sources if kind == "sampling"}
        for name in sorted(manifest.attachments.keys() - known):
            yield f"The attachment {name} is no part of such a report."
        if evidence.records["sources"].to_dicts() != manifest.sources:
            yield f"The source files in {MANIFEST} are not those of the evidence."
        if manifest.number != evidence.new_number():
            yield f"The report's number is “{manifest.number}”, where the evidence gives “{evidence.new_number()}”."
        if bool(manifest.letterhead.keys() - {"logo"}) != bool(report.templates):
            yield f"{MANIFEST} and the settings disagree on whether the issuer has templates of its own."

    def _results(self) -> Iterator[str]:
        recomputed = recompute(self._evidence)
        yield from table_differences(self._evidence.results, recomputed, "results", "recomputing gives")

    def _pages(self) -> Iterator[str]:
        seal, remarks = Seal.model_validate_json(self._files[SEAL]), self._verdict.remarks
        root = self._reader.root_object
        scripts = ["/JavaScript"] * ("/JavaScript" in root.get("/Names", {}))
        for key in [key for key in _ACTIVE if key in root] + scripts + ["/XFA"] * ("/XFA" in root.get("/AcroForm", {})):
            yield f"The file has been given {key}, which can change what a viewer shows."
        for number in annotated_pages(self._reader):
            yield f"Sheet {number} of the file has an annotation or a form field, which may cover its text."
        found = page_digests(self._reader)
        numbers, changes = _match_pages(seal.pages, found)
        yield from changes
        texts = {number: self._reader.pages[at].extract_text() for number, at in sorted(numbers.items())}
        differences, own = self._document.page_differences(self._manifest, sha256(self._files[MANIFEST]), seal, texts)
        yield from differences
        if own:
            listed = ", ".join(map(str, own))
            remarks.append(f"These pages are from the issuer's own templates, and their text is not checked: {listed}.")
        if STYLE in self._manifest.letterhead:
            remarks.append("The issuer has its own style sheet, which decides how the text looks.")
        if n_signatures := count_signatures(self._reader):
            remarks.append(f"Signature fields: {n_signatures}. Neither they nor what they show is checked here.")

    def _workbook(self) -> Iterator[str]:
        attached, expected = self._files[WORKBOOK], self._document.workbook()
        # Another version of a library packs the same cells differently.
        if attached != expected:
            found, wanted = ({grid.sheet: grid.cells for grid in read_workbook(book)} for book in (attached, expected))
            for name in dict.fromkeys([*wanted, *found]):
                if name not in found or name not in wanted or not found[name].equals(wanted[name]):
                    yield f"The sheet '{name}' of {WORKBOOK} is not what the results give."
            with ZipFile(io.BytesIO(attached)) as book:
                if any(re.search(rb"<(\w+:)?f[\s>]", book.read(part)) for part in book.namelist()):
                    yield f"{WORKBOOK} has been given a formula."

    def _stored_run(self, workspace: Workspace) -> Iterator[str]:
        manifest, remarks = self._manifest, self._verdict.remarks
        stored = {path.name: path for path in workspace.originals.glob("*")}
        for source in manifest.sources:
            if source["sha256"] not in stored or file_hash(stored[source["sha256"]]) != source["sha256"]:
                yield f"The workspace does not hold the source file {source['file']} as the report names it."
        remarks += [f"Its source file {name} has since been withdrawn." for name in self._withdrawn(workspace)]
        receipt = receipt_path(workspace, manifest.subject, self._files)
        try:
            now = self._gather(workspace)
        except MetrospanError:
            now = None
        if now and now.subject.run_id == manifest.subject.run_id:
            yield from self._evidence_differences(now, is_issued=receipt.exists())
        elif receipt.exists():
            remarks.append("The workspace has had other runs since, so its receipt for this report was used.")
            if now and (n_changed := _count_changed(self._evidence, now)):
                remarks.append(f"Its recommendations that the workspace no longer makes: {n_changed:,}.")
        else:
            yield "The workspace did not write this report, and its results are not from the report's run."
            return
        if not receipt.exists() and receipt.parent.exists():
            yield "The workspace wrote this report with other pages or attachments, or only in other languages."
        elif not receipt.exists():
            remarks.append(
                "The workspace has the same run, but wrote no such report, and so does not vouch for its drawings."
            )

    def _withdrawn(self, workspace: Workspace) -> list[str]:
        try:
            inventory = read_inventory(workspace)
        except MetrospanError as error:
            self._verdict.remarks.append(f"Whether its source files have been withdrawn is not known. {error}")
            return []
        withdrawn = inventory.withdrawn if inventory else {}
        return [str(source["file"]) for source in self._manifest.sources if source["sha256"] in withdrawn]

    def _gather(self, workspace: Workspace) -> Evidence:
        database, subject = published.readable(workspace), self._manifest.subject
        if subject.kind == "sampling":
            return campaign_evidence(database, workspace.originals, str(subject.name), self._evidence.settings)
        if subject.kind == "passport":
            return passport_evidence(database, str(subject.name))
        return interval_evidence(database, subject.region, subject.level, subject.name)

    def _evidence_differences(self, now: Evidence, *, is_issued: bool) -> Iterator[str]:
        if now.subject != self._evidence.subject or now.settings != self._evidence.settings:
            yield "The date, the scope or the settings are not those of the stored run."
        # Some records change when a run is repeated, and the receipt has already vouched for them.
        for role in ROLES[:2] if is_issued else ROLES:
            yield from table_differences(getattr(self._evidence, role), getattr(now, role), role, "the workspace has")


def _count_changed(then: Evidence, now: Evidence) -> int:
    if then.subject.kind in ("passport", "sampling"):
        return 0
    before, after = (evidence.frames["recommendations"].select(_RECOMMENDED) for evidence in (then, now))
    return len(set(before.rows()) - set(after.rows()))


def _match_pages(sealed: list[str], found: list[str]) -> tuple[dict[int, int], list[str]]:
    """The place in the file of each page by the number that it should have, and what has happened to pages."""
    places: dict[int, int] = {}
    changes = []
    for change, start, end, found_start, found_end in SequenceMatcher(
        None, sealed, found, autojunk=False
    ).get_opcodes():
        paired = dict(zip(range(start + 1, end + 1), range(found_start, found_end), strict=False))
        places |= paired
        changes += [f"Page {number} has been changed since it was written." for number in paired if change != "equal"]
        for number in range(start + 1 + len(paired), end + 1):
            changes.append(
                f"Page {number} of {len(sealed)} is {'out of order' if sealed[number - 1] in found else 'missing'}."
            )
        changes += [
            f"Sheet {at + 1} of the file does not belong there." for at in range(found_start + len(paired), found_end)
        ]
    return places, changes
