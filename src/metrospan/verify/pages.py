"""The second verdict: whether the pages say what the attached results say. It uses only what the PDF carries."""

from collections.abc import Iterator

from metrospan.report_format.figures import Attached
from metrospan.report_format.format_1 import STYLE
from metrospan.report_format.format_2 import TEXT
from metrospan.report_format.reader import IssuedReport
from metrospan.report_format.text import CarriedText, Reading
from metrospan.verify.findings import Finding, differences_in


def check_pages(report: IssuedReport) -> Finding:
    manifest = report.manifest
    if TEXT not in manifest.required_files:
        return Finding(
            f"A report in format {manifest.format} does not say where its figures come from. "
            "Metrospan 0.1.0 compares its pages with its results, and --workspace shows that they are those issued.",
            is_checked=False,
        )
    finding = Finding()
    finding.differences = differences_in("The pages' text", lambda: _text(report, finding))
    if STYLE in manifest.letterhead:
        finding.remarks.append("The issuer has its own style sheet, which decides how the text looks.")
    return finding


def _text(report: IssuedReport, finding: Finding) -> Iterator[str]:
    text = CarriedText.model_validate_json(report.files[TEXT])
    reading = Reading(text, report.fingerprint, report.seal.anchors)
    yield from reading.page_differences(report.page_texts, len(report.seal.pages), report.manifest.letterhead)
    yield from reading.figure_differences(Attached(report.tables, report.settings))
    if not text.figures:
        yield "No figure on the pages is tied to the results."
    finding.statement = (
        f"The pages have the text that the report carries, and its {len(text.figures):,} tied figures, dates and names "
        "are those of the attached tables. Its other numbers, such as clauses and the scales of charts, are not tied."
    )
    if reading.own_pages:
        listed = ", ".join(map(str, reading.own_pages))
        finding.remarks.append(
            f"These pages are from the issuer's own templates, and their text is not checked: {listed}."
        )
