"""The sampling-inspection report (RSE-STD-2828, 5.5), or the first plan. Frames in, PDF out."""

from metrospan.config.settings import Language
from metrospan.reports.html import render_html
from metrospan.reports.pdf import render_pdf
from metrospan.reports.sampling_content import CampaignEvidence, content


def render_sampling_report(evidence: CampaignEvidence, language: Language) -> bytes:
    return render_pdf(render_html("sampling/report.html.jinja", language, content(evidence)))
