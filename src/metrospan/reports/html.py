"""Filling a template, with users' text escaped."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from metrospan import __version__
from metrospan.config.settings import Language
from metrospan.reports.charts import Row
from metrospan.reports.messages import ABSENT
from metrospan.reports.sampling_wording import SamplingWording


def render_html(template: str, language: Language, content: dict[str, Any]) -> str:
    wording = SamplingWording(language)
    html = (
        _environment()
        .get_template(template)
        .render(language=language, say=wording.say, show=wording, absent=ABSENT, version=__version__, **content)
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
