"""Comparing the text on a PDF's pages with that of the HTML it should come from, wherever the lines and pages break."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html.parser import HTMLParser

from metrospan.reports.fonts import glyph_twins

# Only Russian headers are hyphenated.
_IGNORED = re.compile(r"\s+|(?<=[а-яё])\N{HYPHEN}(?=\s*[а-яё])", re.IGNORECASE)
_CONTEXT = 36
_ANCHOR = 24


@dataclass(frozen=True)
class _Text:
    """`squeezed` is `given` less what a layout adds and takes away; `places` leads back to `given`."""

    given: str
    squeezed: str
    places: list[int]

    @classmethod
    def of(cls, given: str, twins: Mapping[int, str]) -> "_Text":
        kept = _IGNORED.sub(lambda found: " " * len(found[0]), given)
        places = [at for at, character in enumerate(kept) if character != " "]
        return cls(given, kept.replace(" ", "").translate(twins), places)

    def around(self, position: int) -> str:
        at = self.places[position] if position < len(self.places) else len(self.given)
        return f"“{' '.join(self.given[max(at - _CONTEXT, 0) : at + _CONTEXT].split())}”"


class _Expected(HTMLParser):
    """The text of the body. `headers` has, for each table, its header's start and end and its own end."""

    def __init__(self, html: str, anchors: Mapping[str, int]) -> None:
        super().__init__()
        self._anchors = anchors
        self._pieces: list[str] = []
        self._length = 0
        self._header: list[int] = []
        self.margins: dict[str, str] = {}
        self.headers: list[tuple[int, ...]] = []
        self.feed(html[html.index("<body") :])
        self.text = "".join(self._pieces)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        if tag == "body":
            self.margins = {key.removeprefix("data-"): value for key, value in given.items()}
        elif tag == "thead":
            self._header = [self._length]
        elif given.get("class") == "page-of":
            self.handle_data(str(self._anchors.get(given["href"][1:])))
        self._pieces.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == "thead":
            self._header.append(self._length)
        elif tag == "table" and self._header:
            self.headers.append((*self._header, self._length))
            self._header = []

    def handle_data(self, data: str) -> None:
        self._pieces.append(re.sub(r"\s+", " ", data))
        self._length += len(_IGNORED.sub("", data))

    def margin(self, number: int, n_pages: int) -> str:
        """As print.css sets the running heads and feet."""
        parts = self.margins
        page = f"{parts['page-before']}{number}{parts['page-between']}{n_pages}{parts['page-after']}"
        return " ".join([parts["title"] if number > 1 else "", parts["mark"], parts["source"], page])


def text_differences(
    html: str, pages: Mapping[int, str], n_pages: int, anchors: Mapping[str, int], *, own_cover: bool, own_closing: bool
) -> tuple[list[str], list[int]]:
    """What differs, and the numbers of the issuer's own pages, for which `html` has no text.

    `pages` has the text of each page by its number.
    """
    expected, twins = _Expected(html, anchors), glyph_twins(html)
    whole, position, is_lost = _Text.of(expected.text, twins), 0, False
    differences, own = [], []
    for number, given in pages.items():
        page, margin = _Text.of(given, twins), _Text.of(expected.margin(number, n_pages), twins)
        text = page.squeezed.removesuffix(margin.squeezed)
        if text == page.squeezed:
            differences.append(f"Page {number} does not end with its running head and foot, “{margin.given.strip()}”.")
            text = _without_margin(text, margin.squeezed)
        if (own_cover and number == 1) or (own_closing and position == len(whole.squeezed)):
            own.append(number)
            continue
        if is_lost or (number > 1 and number - 1 not in pages):
            position = _find_again(text, whole.squeezed, position, expected.headers)
        skipped = _repeated_header(text, whole.squeezed, position, expected.headers)
        n_same = _same_length(text[skipped:], whole.squeezed[position:])
        position, is_lost = position + n_same, skipped + n_same < len(text)
        if is_lost:
            found, wanted = page.around(skipped + n_same), whole.around(position)
            differences.append(f"Page {number} reads {found}, where the evidence gives {wanted}.")
    if position < len(whole.squeezed) and not is_lost and n_pages in pages:
        differences.append(f"The text ends early, at {whole.around(position)}.")
    return differences, own


def _same_length(text: str, other: str) -> int:
    pairs = enumerate(zip(text, other, strict=False))
    return next((at for at, (one, another) in pairs if one != another), min(len(text), len(other)))


def _without_margin(text: str, margin: str) -> str:
    start = text.rfind(margin[:_ANCHOR])
    return text[:start] if start >= 0 else text


def _repeated_header(text: str, whole: str, position: int, headers: Sequence[tuple[int, ...]]) -> int:
    """Its length, where a page starts within a table."""
    for start, end, table_end in headers:
        if end <= position < table_end and text.startswith(whole[start:end]):
            return end - start
    return 0


def _find_again(text: str, whole: str, position: int, headers: Sequence[tuple[int, ...]]) -> int:
    """Where a page starts, after one that differs or is missing."""
    bodies = {text[end - start :] for start, end, _ in headers if text.startswith(whole[start:end])} or {text}
    for length in (len(text), _ANCHOR):
        if places := [at for body in bodies if (at := whole.find(body[:length], position)) >= 0]:
            return min(places)
    return position
