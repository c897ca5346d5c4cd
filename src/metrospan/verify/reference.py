"""The method's reference results: the evidence of a few reports on a simulated fleet, frozen with its version.

scripts/freeze-method writes them. Each folder of the archive is one report's attachments.
"""

from importlib.resources import files
from zipfile import ZipFile

from metrospan.audit.recomputing import recompute
from metrospan.report_format.format_1 import Subject
from metrospan.report_format.reader import tables_in
from metrospan.reports.attachments import evidence_in
from metrospan.reports.evidence import Evidence
from metrospan.verify.comparing import table_differences
from metrospan.verify.findings import differences_in

ARCHIVE = files("metrospan.verify") / "reference.zip"
SUBJECT = "subject.json"


def reference_files(folder: str) -> dict[str, bytes]:
    with ARCHIVE.open("rb") as content, ZipFile(content) as archive:
        names = (name for name in archive.namelist() if name.startswith(f"{folder}/"))
        return {name.removeprefix(f"{folder}/"): archive.read(name) for name in names}


def reference_evidence(folder: str) -> Evidence:
    attached = reference_files(folder)
    return evidence_in(Subject.model_validate_json(attached[SUBJECT]), attached, tables_in(attached))


def computes_its_method(kind: str) -> bool:
    """Whether this installation gets the reference results of that kind of report."""

    def differences() -> list[str]:
        evidence = reference_evidence(kind)
        return table_differences(evidence.results, recompute(evidence), "results", "recomputing gives")

    return not differences_in("The reference results", differences)
