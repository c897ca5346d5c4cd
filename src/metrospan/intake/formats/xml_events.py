"""Parsing an XML file within the limits. No entity is expanded, and nothing that the file refers to is fetched."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, ParseError, iterparse

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import NESTING, PastLimitError

_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>")
# Either would let a short file stand for a long one.
_DEFINITION = re.compile(rb"<!(?:ENTITY|ATTLIST)")
_PROLOGUE = rb"(?:\s|<\?[^>]*>|<!--.*?-->|<![A-Za-z][^>\[]*(?:\[.*?\]\s*)?>)*+"
_ROOT = re.compile(_PROLOGUE + rb"<(?:[-.\w]+:)?([-.\w\x80-\xff]+)[\s/>]", re.DOTALL)


def root_name(text: bytes) -> str:
    """The name of the first element without its prefix, or nothing if the text does not start as markup does."""
    return found[1].decode(errors="replace") if (found := _ROOT.match(text)) else ""


def ended_elements(text: bytes) -> Iterator[tuple[Element, list[Element]]]:
    """Each element once it is complete, with those that it is in. Tags lose their namespace. `text` is UTF-8."""
    if _DEFINITION.search(text):
        raise RefusedFileError("it defines XML entities or default values, which are not read; export it without them")
    source = io.BytesIO(text)
    # The declaration names the encoding that the text had before it was decoded.
    source.seek(declaration.end() if (declaration := _DECLARATION.match(text)) else 0)
    parents: list[Element] = []
    try:
        for event, element in iterparse(source, ("start", "end")):
            if event == "start":
                element.tag = local_name(element.tag)
                parents.append(element)
                if len(parents) > NESTING:
                    raise PastLimitError("its nesting", NESTING, "levels")
            else:
                yield parents.pop(), parents
    except ParseError as error:
        raise RefusedFileError(f"not readable XML: it is damaged or cut short ({error})") from None


@lru_cache(2_000)
def local_name(name: str) -> str:
    return name.rpartition("}")[2]
