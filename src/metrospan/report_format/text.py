"""The text that a report carries, and how it compares with the pages, wherever their lines and pages break."""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from metrospan.report_format.container import Record
from metrospan.report_format.figures import Attached, Figure, Notation, agrees
from metrospan.report_format.format_1 import CLOSING, COVER

# Only Russian headers are hyphenated.
_IGNORED = re.compile(r"\s+|(?<=[а-яё])\N{HYPHEN}(?=\s*[а-яё])", re.IGNORECASE)
_CONTEXT = 36
_ANCHOR = 24


class Mark(Record):
    """A table's header, which a new page repeats, or text that is known only later.

    That is the manifest's hash, and the page of the contents' entry `anchor`.
    """

    mark: Literal["header", "end_of_header", "end_of_table", "fingerprint", "page_of"]
    anchor: str | None = None


class Margins(Record):
    """The running heads and feet. The cover has no `title`, and `page` has {page} and {pages}."""

    title: str
    mark: str
    source: str
    page: str

    def of(self, number: int, n_pages: int) -> str:
        page = self.page.replace("{page}", str(number)).replace("{pages}", str(n_pages))
        return " ".join([self.title if number > 1 else "", self.mark, self.source, page])


class CarriedText(Record):
    """text.json. `twins` are characters that share a glyph, which the text of a PDF cannot tell apart."""

    notation: Notation
    margins: Margins
    twins: dict[str, str]
    body: list[str | Figure | Mark]

    @property
    def figures(self) -> list[Figure]:
        return [part for part in self.body if isinstance(part, Figure)]


@dataclass(frozen=True)
class _Text:
    """`squeezed` is `given` without white space and hyphenation. `places` has each character's index in `given`."""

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


@dataclass
class Reading:
    """Compares the carried text with the pages. `own_pages` are the issuer's, for which no text is carried."""

    text: CarriedText
    fingerprint: str
    anchors: Mapping[str, int]
    own_pages: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        pairs = self.text.twins.items()
        self._twins = {ord(one): twin for one, twin in pairs if len(twin) == 1 and not re.search("[0-9]", one + twin)}
        pieces = list(map(self._printed, self.text.body))
        self._whole = _Text.of("".join(pieces), self._twins)
        self._figures: list[tuple[int, Figure]] = []
        # For each table, where its header starts and ends, and where it ends itself.
        self._headers: list[list[int]] = []
        self._page_starts: dict[int, int] = {}
        length = 0
        for part, piece in zip(self.text.body, pieces, strict=True):
            position, length = bisect_right(self._whole.places, length - 1), length + len(piece)
            if isinstance(part, Figure):
                self._figures.append((position, part))
            elif isinstance(part, Mark) and part.mark == "header":
                self._headers.append([position])
            elif isinstance(part, Mark) and part.mark in ("end_of_header", "end_of_table"):
                self._headers[-1].append(position)

    def _printed(self, part: str | Figure | Mark) -> str:
        if isinstance(part, Mark):
            texts = {"fingerprint": self.fingerprint, "page_of": str(self.anchors.get(str(part.anchor)))}
            return texts.get(part.mark, "")
        return part.text if isinstance(part, Figure) else part

    def page_differences(self, pages: Mapping[int, str], n_pages: int, own_templates: Collection[str]) -> Iterator[str]:
        """`pages` has the text of each page by its number."""
        own_cover, own_closing = COVER in own_templates, CLOSING in own_templates
        whole, position, is_lost = self._whole, 0, False
        for number, given in pages.items():
            page, margin = (_Text.of(each, self._twins) for each in (given, self.text.margins.of(number, n_pages)))
            text = page.squeezed.removesuffix(margin.squeezed)
            if text == page.squeezed:
                yield f"Page {number} does not end with its running head and foot, “{margin.given.strip()}”."
                text = _without_margin(text, margin.squeezed)
            if (own_cover and number == 1) or (own_closing and position == len(whole.squeezed)):
                self.own_pages.append(number)
                continue
            if is_lost or (number > 1 and number - 1 not in pages):
                position = _find_again(text, whole.squeezed, position, self._headers)
            self._page_starts[number] = position
            skipped = _repeated_header(text, whole.squeezed, position, self._headers)
            n_same = _same_length(text[skipped:], whole.squeezed[position:])
            position, is_lost = position + n_same, skipped + n_same < len(text)
            if is_lost:
                found, wanted = page.around(skipped + n_same), whole.around(position)
                yield f"Page {number} reads {found}, where it should read {wanted}."
        if position < len(whole.squeezed) and not is_lost and n_pages in pages:
            yield f"The text ends early, at {whole.around(position)}."

    def figure_differences(self, attached: Attached) -> Iterator[str]:
        """After `page_differences`, it can name the pages."""
        for position, figure in self._figures:
            if not agrees(figure, value := attached.value(figure.source), self.text.notation):
                page = max((number for number, start in self._page_starts.items() if start <= position), default=None)
                yield (
                    f"{f'Page {page}' if page else 'The text'} has “{figure.text}” in {self._whole.around(position)}, "
                    f"where {attached.described(figure.source)} is {f'{value:g}' if type(value) is float else value}."
                )


def _same_length(text: str, other: str) -> int:
    pairs = enumerate(zip(text, other, strict=False))
    return next((at for at, (one, another) in pairs if one != another), min(len(text), len(other)))


def _without_margin(text: str, margin: str) -> str:
    start = text.rfind(margin[:_ANCHOR])
    return text[:start] if start >= 0 else text


def _repeated_header(text: str, whole: str, position: int, headers: Sequence[Sequence[int]]) -> int:
    """The length of the header that a page repeats if it starts within a table, and otherwise 0."""
    for start, end, table_end in headers:
        if end <= position < table_end and text.startswith(whole[start:end]):
            return end - start
    return 0


def _find_again(text: str, whole: str, position: int, headers: Sequence[Sequence[int]]) -> int:
    """Where a page starts, after one that differs or is missing."""
    bodies = {text[end - start :] for start, end, _ in headers if text.startswith(whole[start:end])} or {text}
    for length in (len(text), _ANCHOR):
        if places := [at for body in bodies if (at := whole.find(body[:length], position)) >= 0]:
            return min(places)
    return position
