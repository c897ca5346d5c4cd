"""The text that a report carries, taken from its HTML."""

import re
from html.parser import HTMLParser

from metrospan.report_format.figures import Figure, Notation
from metrospan.report_format.text import CarriedText, Margins, Mark
from metrospan.reports.language.marks import FINGERPRINT, parts_of, unmarked
from metrospan.reports.pdf.fonts import glyph_twins


def carried_text(html: str, notation: Notation) -> CarriedText:
    """`html` must still have the marks of its tied figures."""
    body = _Body()
    body.feed(html[html.index("<body") :])
    given = body.attributes
    margins = Margins(
        title=given["data-title"],
        mark=given["data-mark"],
        source=given["data-source"],
        page=f"{given['data-page-before']}{{page}}{given['data-page-between']}{{pages}}{given['data-page-after']}",
    )
    twins = {chr(one): twin for one, twin in sorted(glyph_twins(unmarked(html)).items())}
    parts = [re.sub(r"\s+", " ", part) if isinstance(part, str) else part for part in body.parts]
    return CarriedText(notation=notation, margins=margins, twins=twins, body=parts)


class _Body(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str | Figure | Mark] = []
        self.attributes: dict[str, str] = {}
        self._has_header = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        if tag == "body":
            self.attributes = {key: unmarked(value) for key, value in given.items()}
        elif tag == "thead":
            self._has_header = True
            self._add(Mark(mark="header"))
        elif given.get("class") == "page-of":
            self._add(Mark(mark="page_of", anchor=given["href"][1:]))
        self._add(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == "thead":
            self._add(Mark(mark="end_of_header"))
        elif tag == "table" and self._has_header:
            self._has_header = False
            self._add(Mark(mark="end_of_table"))

    def handle_data(self, data: str) -> None:
        for part in [Mark(mark="fingerprint")] if data == FINGERPRINT else parts_of(data):
            self._add(part)

    def _add(self, part: str | Figure | Mark) -> None:
        if isinstance(part, str) and self.parts and isinstance(self.parts[-1], str):
            self.parts[-1] += part
        elif part:
            self.parts.append(part)
