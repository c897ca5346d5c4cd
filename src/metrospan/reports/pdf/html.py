"""Filling the templates, with users' text escaped."""

import re
from datetime import date
from functools import cache, partial
from importlib.resources import files
from traceback import extract_tb
from typing import Any

from jinja2 import DictLoader, Environment, FunctionLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.report_format.format_1 import CLOSING, COVER, STYLE
from metrospan.reports.charts.reliability import Row
from metrospan.reports.language.marks import marked, unmarked
from metrospan.reports.language.sampling_wording import SamplingWording
from metrospan.reports.language.wording import ABSENT
from metrospan.reports.outline import Outline
from metrospan.reports.pdf.fonts import cut_to_width, drawable, text_width
from metrospan.reports.pdf.letterhead import Letterhead
from metrospan.reports.ties import source_of

_OPTIONS: dict[str, Any] = {
    "autoescape": True,
    "undefined": StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
}


def render_html(
    template: str, language: Language, cover: dict[str, Any], content: dict[str, Any], letterhead: Letterhead
) -> str:
    """With the marks of its figures. `cover` holds plain text, and is all that the issuer's own templates see."""
    wording = SamplingWording(language)
    common = {"language": language, "say": wording.say, **cover}
    plain = {slot: unmarked(value) if isinstance(value, str) else value for slot, value in common.items()}
    own = {name: _fill_own(name, text, plain) for name, text in letterhead.templates.items() if name != STYLE}
    html = (
        _environment(language)
        .get_template(template)
        .render(
            common | content,
            show=wording,
            absent=ABSENT,
            outline=Outline(),
            own_cover=own.get(COVER),
            own_closing=own.get(CLOSING),
            own_style=Markup(letterhead.templates.get(STYLE, "").replace("</", r"<\/")),
        )
    )
    # A line break in a template becomes a space, and Chinese has none between sentences.
    return drawable(re.sub(r"(。(?:</strong>)?)\s*\n\s*", r"\1", html))


def _fill_own(name: str, text: str, slots: dict[str, Any]) -> Markup:
    try:
        return Markup(
            SandboxedEnvironment(loader=DictLoader({name: text}), **_OPTIONS).get_template(name).render(slots)
        )
    except Exception as error:
        lines = [
            frame.lineno for frame in extract_tb(error.__traceback__) if frame.filename in ("<template>", "<unknown>")
        ]
        place = f"{name}, line {lines[-1]}" if lines else name
        raise MetrospanError(f"The template {place} cannot be filled: {type(error).__name__}: {error}") from None


@cache
def _environment(language: Language) -> Environment:
    templates, wording = files("metrospan.report_templates"), SamplingWording(language)
    environment = Environment(
        loader=FunctionLoader(lambda name: templates.joinpath(name).read_text(encoding="utf-8")),
        finalize=partial(_printed, wording),
        **_OPTIONS,
    )
    environment.globals |= {"text_width": text_width, "cut_to_width": cut_to_width}
    environment.tests["swayed_by_unknown_states"] = _is_swayed
    return environment


def _printed(wording: SamplingWording, value: object) -> object:
    if isinstance(value, date):
        return wording.written(value)
    return marked(str(value), value) if isinstance(value, int | str) and source_of(value) else value


def _is_swayed(group: Row) -> bool:
    """Whether the second reading is worth a mention beside the first."""
    is_visible = group["n_spans"] and group["observed_share"] - group["cautious_share"] >= 0.005
    return bool(is_visible or group["reason_code"].startswith("unknown_states"))
