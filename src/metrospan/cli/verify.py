"""`metrospan verify`: the three verdicts on a report."""

import json
from collections.abc import Iterator
from pathlib import Path

from metrospan.cli.console import console_progress, printable
from metrospan.errors import MetrospanError
from metrospan.verify.findings import Finding
from metrospan.verify.verdicts import Verdicts, verify
from metrospan.workspace import Workspace

_MOST_LISTED, _LONGEST_LINE = 20, 600
_ANSWERS = {"yes": "yes", "no": "NO", "not_checked": "NOT CHECKED"}


def verify_report(path: Path, workspace: Workspace | None, *, is_strict: bool, as_json: bool) -> int:
    """The exit status."""
    try:
        with console_progress() as progress:
            verdicts = verify(path, workspace, progress)
    except MetrospanError as error:
        raise MetrospanError(printable(f"{path}: NOT VERIFIED. {error}")) from None
    if as_json:
        print(json.dumps(_as_json(verdicts), indent=1))
    else:
        for line in (*_lines(verdicts), _conclusion(verdicts, has_workspace=bool(workspace), is_strict=is_strict)):
            print(printable(line[:_LONGEST_LINE]))
    return int(bool(verdicts.differences) or (is_strict and verdicts.reproduced.answer != "yes"))


def _lines(verdicts: Verdicts) -> Iterator[str]:
    manifest = verdicts.manifest
    yield f"Report {manifest.number}, as of {manifest.subject.as_of}, from run {manifest.subject.run_id}"
    yield (
        f"It names Metrospan {manifest.software.get('metrospan')}, method {manifest.method} "
        f"and report format {manifest.format}."
    )
    findings = {
        "Intact": verdicts.intact,
        "Pages match results": verdicts.pages_match,
        "Reproduced": verdicts.reproduced,
    }
    for title, finding in findings.items():
        yield f"{title}: {_ANSWERS[finding.answer]}. {'' if finding.differences else finding.statement}".rstrip()
        yield from _listed("Differs", finding.differences)
        yield from _listed("Would change", verdicts.reproduced.changes if finding is verdicts.reproduced else [])
        yield from _listed("Note", finding.remarks)


def _listed(label: str, items: list[str]) -> Iterator[str]:
    yield from (f"  {label}: {item}" for item in items[:_MOST_LISTED])
    if items[_MOST_LISTED:]:
        yield f"  There are {len(items) - _MOST_LISTED:,} more, which --json lists."


def _conclusion(verdicts: Verdicts, *, has_workspace: bool, is_strict: bool) -> str:
    if verdicts.differences:
        return "NOT VERIFIED."
    limit = (
        "This is not a signature: it holds as far as the workspace is trusted."
        if has_workspace
        else "This is not a signature, and does not show that the evidence is genuine; --workspace checks that."
    )
    if verdicts.reproduced.answer != "yes":
        start = "NOT VERIFIED, as --strict asks for reproduction. The report is intact" if is_strict else "Intact"
        return f"{start}, but NOT REPRODUCED: its results have not been shown to follow from its data. {limit}"
    if has_workspace:
        return f"Verified against the workspace. {limit}"
    if verdicts.pages_match.answer != "yes":
        return f"Verified, except that its pages were NOT COMPARED with its results. {limit}"
    if not verdicts.reproduced.is_rewritten:
        return f"Verified, except that its wording and its untied numbers were NOT COMPARED with its results. {limit}"
    return f"Verified: the report agrees with its own evidence. {limit}"


def _as_json(verdicts: Verdicts) -> dict[str, object]:
    def keys(finding: Finding) -> dict[str, object]:
        statement = None if finding.differences else finding.statement
        return {
            "answer": finding.answer,
            "statement": statement,
            "differences": finding.differences,
            "notes": finding.remarks,
        }

    manifest = verdicts.manifest
    return {
        "number": manifest.number,
        "format": manifest.format,
        "version": manifest.software.get("metrospan"),
        "method_version": manifest.method,
        "intact": keys(verdicts.intact),
        "pages_match": keys(verdicts.pages_match),
        "reproduced": keys(verdicts.reproduced) | {"changed_decisions": verdicts.reproduced.changes},
    }
