"""The third verdict: whether the attached results follow from the attached data, by the method that it names."""

from dataclasses import dataclass, field

from pydantic import ValidationError

from metrospan import __version__
from metrospan.errors import MetrospanError
from metrospan.method import EARLIER_METHODS, METHOD_VERSION
from metrospan.report_format.container import failing_as
from metrospan.report_format.reader import IssuedReport
from metrospan.reports.evidence import Evidence, Frames
from metrospan.reports.pdf.attachments import evidence_in
from metrospan.reports.sampling.content import recorded_keys
from metrospan.verify.decisions import changed_decisions
from metrospan.verify.findings import Finding, differences_in
from metrospan.verify.recomputation import recompute
from metrospan.verify.reference import computes_its_method
from metrospan.verify.rewritten_text import is_written_by_this_code, rewriting_differences
from metrospan.verify.table_comparison import table_differences

_NOT_CONFIRMED = "so nothing here confirms its results"


@dataclass
class Reproduction(Finding):
    """`changes` are the decisions that would differ today. They are given only if the verdict is "not checked".

    `is_rewritten` says that its text and its workbook were written again too.
    """

    changes: list[str] = field(default_factory=list)
    is_rewritten: bool = False


def check_reproduction(report: IssuedReport) -> Reproduction:
    finding = Reproduction()
    finding.differences = differences_in("The results", lambda: _differences(report, finding))
    return finding


def _differences(report: IssuedReport, finding: Reproduction) -> list[str]:
    method, is_own = report.manifest.method, is_written_by_this_code(report)
    try:
        evidence = evidence_in(report.manifest.subject, report.files, report.tables)
        if evidence.subject.kind == "sampling":
            recorded_keys(evidence.results["campaigns"])
    except ValidationError as error:
        if is_own:
            raise
        key = ".".join(map(str, error.errors()[0]["loc"])) or "its settings"
        _decline(report, finding, f"Metrospan {__version__} does not accept the value of {key} that it was issued with")
        return []
    if method != METHOD_VERSION:
        if is_own:
            return [
                f"It names method {method}, but also the files of this Metrospan, which has method {METHOD_VERSION}."
            ]
        _decline(
            report, finding, f"It was issued under method {method}, and this Metrospan has method {METHOD_VERSION}"
        )
        _compare_decisions(evidence, finding)
        return []
    recomputed: Frames = {}

    def results() -> list[str]:
        recomputed.update(recompute(evidence))
        return table_differences(evidence.results, recomputed, "results", "recomputing gives")

    differences = differences_in("The results", results)
    # Before a report is called false, this installation must show that it still computes the method itself.
    if differences and not computes_its_method(evidence.subject.kind):
        cause = (
            f"This installation gets other results, but it also departs from the reference that comes with "
            f"method {method}, as happens when its code or its libraries have been changed"
        )
        _decline(report, finding, cause)
        _compare_decisions(evidence, finding, recomputed)
        return []
    finding.statement = f"Recomputed from the attached data and settings by method {method}, every result agrees."
    if is_own:
        finding.is_rewritten = True
        finding.statement += " Its text and its workbook, written again from those results, are the same."
        return differences + differences_in("Its wording", lambda: rewriting_differences(report, evidence))
    finding.remarks.append(
        "Its sentences and its workbook were not written again, since it names other code than this Metrospan's."
    )
    return differences


def _decline(report: IssuedReport, finding: Reproduction, cause: str) -> None:
    """Answer "not checked", and name the release to use: from our own list if possible, since a report may lie."""
    release, named = EARLIER_METHODS.get(report.manifest.method), report.manifest.software.get("metrospan")
    remedy = f"Metrospan {release}" if release else f"the Metrospan that it names, {named}"
    finding.is_checked = False
    finding.statement = f"{cause}, {_NOT_CONFIRMED}. To reproduce them, verify it with {remedy}."


def _compare_decisions(evidence: Evidence, finding: Reproduction, recomputed: Frames | None = None) -> None:
    try:
        with failing_as("Which decisions today's method would change is not known"):
            finding.changes = changed_decisions(evidence, recomputed or recompute(evidence))
    except MetrospanError as error:
        finding.remarks.append(str(error))
    else:
        count = f"{len(finding.changes):,}" if finding.changes else "none"
        finding.statement += f" Today's method would change {count} of its decisions."
