"""The interval report, for one region or for all. Frames in, PDF out; it never opens the store."""

import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from metrospan.config.settings import Language
from metrospan.reports.charts import Row
from metrospan.reports.interval_content import Evidence, content
from metrospan.reports.messages import ABSENT, Wording
from metrospan.reports.pdf import render_pdf


def render_interval_report(evidence: Evidence, language: Language) -> bytes:
    return render_pdf(interval_report_html(evidence, language))


def interval_report_html(evidence: Evidence, language: Language) -> str:
    wording = Wording(language)
    html = (
        _environment()
        .get_template("intervals/report.html.jinja")
        .render(language=language, say=wording.say, show=wording, absent=ABSENT, **content(evidence))
    )
    # A line break in a template becomes a space, and Chinese has none between sentences.
    return re.sub(r"(。(?:</strong>)?)\s*\n\s*", r"\1", html)


@cache
def _environment() -> Environment:
    templates = files("metrospan.report_templates")
    environment = Environment(
        loader=FunctionLoader(lambda name: templates.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["swayed_by_unknown_states"] = _is_swayed
    return environment


def _is_swayed(group: Row) -> bool:
    """Whether the second reading is worth a mention beside the first."""
    is_visible = group["n_spans"] and group["observed_share"] - group["cautious_share"] >= 0.005
    return bool(is_visible or group["reason_code"].startswith("unknown_states"))
