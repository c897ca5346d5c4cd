"""Filling the templates, with users' text escaped."""

import re
from collections import Counter
from dataclasses import dataclass, field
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
from metrospan.reports.language import interval_sentences, margin_sentences, sampling_sentences, worked_formulas
from metrospan.reports.language.marks import marked, unmarked
from metrospan.reports.language.wording import ABSENT, Wording
from metrospan.reports.pdf.fonts import cut_to_width, drawable, text_width
from metrospan.reports.pdf.letterhead import Letterhead
from metrospan.reports.ties import source_of

# Templates can call the `describe_` functions of these modules.
_SENTENCES = (interval_sentences, margin_sentences, sampling_sentences, worked_formulas)
_OPTIONS: dict[str, Any] = {
    "autoescape": True,
    "undefined": StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
}


@dataclass(frozen=True)
class Heading:
    number: str
    title: str
    is_part: bool

    @property
    def anchor(self) -> str:
        return f"section-{self.number}"


@dataclass
class Outline:
    """Numbers the sections, tables and figures as the template is filled, and keeps the headings for the contents."""

    headings: list[Heading] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)

    def next(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]

    def heading(self, title: str, is_part: bool) -> Heading:
        if is_part:
            section = self._counts["section"]
            number = f"{section}.{self.next(f'part of {section}')}"
        else:
            number = str(self.next("section"))
        self.headings.append(Heading(number, title, is_part))
        return self.headings[-1]


def render_html(
    template: str, language: Language, cover: dict[str, Any], content: dict[str, Any], letterhead: Letterhead
) -> str:
    """The HTML, with the marks of its tied figures still in it. The issuer's own templates see only `cover`."""
    wording = Wording(language)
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
    templates, wording = files("metrospan.report_templates"), Wording(language)
    environment = Environment(
        loader=FunctionLoader(lambda name: templates.joinpath(name).read_text(encoding="utf-8")),
        finalize=partial(_printed, wording),
        **_OPTIONS,
    )
    environment.globals |= {"text_width": text_width, "cut_to_width": cut_to_width}
    environment.globals |= {
        name: partial(function, wording)
        for module in _SENTENCES
        for name, function in vars(module).items()
        if name.startswith("describe_")
    }
    return environment


def _printed(wording: Wording, value: object) -> object:
    if isinstance(value, date):
        return wording.written(value)
    return marked(str(value), value) if isinstance(value, int | str) and source_of(value) else value
