"""The rest of the first verdict: whether a workspace issued this very report."""

from collections.abc import Iterator
from contextlib import suppress

from metrospan.errors import MetrospanError
from metrospan.files import file_hash
from metrospan.report_format.container import failing_as
from metrospan.report_format.format_1 import ROLES
from metrospan.report_format.reader import IssuedReport, receipt_name
from metrospan.reports.evidence import Evidence
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_evidence, passport_evidence
from metrospan.reports.pdf.attachments import evidence_in
from metrospan.store import published
from metrospan.store.inventory import read_inventory
from metrospan.verify.decisions import changed_decisions
from metrospan.verify.findings import Finding, differences_in
from metrospan.verify.table_comparison import table_differences
from metrospan.workspace import Workspace


def check_receipt(report: IssuedReport, workspace: Workspace, finding: Finding) -> None:
    finding.differences += differences_in("The source files", lambda: _sources(report, workspace, finding.remarks))
    finding.differences += differences_in("The workspace", lambda: _receipt(report, workspace, finding))


def _sources(report: IssuedReport, workspace: Workspace, remarks: list[str]) -> Iterator[str]:
    sources, stored = report.manifest.sources, {path.name: path for path in workspace.originals.glob("*")}
    for source in sources:
        if source["sha256"] not in stored or file_hash(stored[source["sha256"]]) != source["sha256"]:
            yield f"The workspace does not hold the source file {source['file']} as the report names it."
    try:
        inventory = read_inventory(workspace)
    except MetrospanError as error:
        remarks.append(f"Whether its source files have been withdrawn is not known. {error}")
        return
    withdrawn = [source["file"] for source in sources if inventory and source["sha256"] in inventory.withdrawn]
    remarks += [f"Its source file {name} has since been withdrawn." for name in withdrawn]


def _receipt(report: IssuedReport, workspace: Workspace, finding: Finding) -> Iterator[str]:
    """A receipt is proof enough. Today's code reads the evidence only for the remarks, or if there is no receipt."""
    subject = report.manifest.subject
    receipt, both = workspace.receipts / receipt_name(subject, report.files), _then_and_now(report, workspace)
    is_same_run = both is not None and both[1].subject.run_id == subject.run_id
    if receipt.exists():
        finding.statement += f" The workspace {workspace.root} holds its receipt and its source files."
        if both and not is_same_run:
            finding.remarks.append("The workspace has had other runs since.")
            with suppress(MetrospanError), failing_as("They cannot be compared"):
                if changes := changed_decisions(both[0], both[1].results):
                    finding.remarks.append(f"Decisions that its latest run makes differently: {len(changes):,}.")
    elif both and is_same_run:
        yield from _evidence_differences(*both)
        if receipt.parent.exists():
            yield "The workspace wrote this report with other pages or attachments, or only in other languages."
        else:
            finding.statement += f" Its evidence is that of the run in the workspace {workspace.root}."
            finding.remarks.append("The workspace wrote no such report, and so does not vouch for its pages.")
    else:
        yield "The workspace did not write this report, and its results are not from the report's run."


def _then_and_now(report: IssuedReport, workspace: Workspace) -> tuple[Evidence, Evidence] | None:
    """The report's evidence, and what the workspace has on its subject today."""
    subject = report.manifest.subject
    with suppress(MetrospanError), failing_as("The evidence cannot be gathered"):
        then, database = evidence_in(subject, report.files, report.tables), published.readable(workspace)
        if subject.kind == "sampling":
            return then, campaign_evidence(database, workspace.originals, str(subject.name), then.settings)
        if subject.kind == "passport":
            return then, passport_evidence(database, str(subject.name))
        return then, interval_evidence(database, subject.region, subject.level, subject.name)
    return None


def _evidence_differences(then: Evidence, now: Evidence) -> Iterator[str]:
    if now.subject != then.subject or now.settings != then.settings:
        yield "The date, the scope or the settings are not those of the stored run."
    for role in ROLES:
        yield from table_differences(getattr(then, role), getattr(now, role), role, "the workspace has")
