"""The interval report, for one region or for all. Frames in, PDF out; it never opens the store."""

from metrospan.config.settings import Language
from metrospan.reports.html import render_html
from metrospan.reports.interval_content import Evidence, content
from metrospan.reports.measured_content import measured_content
from metrospan.reports.pdf import render_pdf


def render_interval_report(evidence: Evidence, language: Language) -> bytes:
    return render_pdf(interval_report_html(evidence, language))


def interval_report_html(evidence: Evidence, language: Language) -> str:
    return render_html("intervals/report.html.jinja", language, content(evidence) | measured_content(evidence))
