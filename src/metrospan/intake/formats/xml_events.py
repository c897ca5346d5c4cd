"""Parsing an XML file within the limits. No entity is expanded, and nothing that the file refers to is fetched."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import NESTING, PastLimitError

_BLOCK_BYTES = 2**16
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
    parents: list[Element] = []
    try:
        for event, element in _events(text):
            if event == "start":
                element.tag = local_name(element.tag)
                parents.append(element)
                if len(parents) > NESTING:
                    raise PastLimitError("its nesting", NESTING, "levels")
            else:
                yield parents.pop(), parents
    except ParseError as error:
        raise RefusedFileError(f"not readable XML: it is damaged or cut short ({error})") from None


def _events(text: bytes) -> Iterator[Any]:
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    # The declaration names the encoding that the text had before it was decoded.
    at, size = declaration.end() if (declaration := _DECLARATION.match(text)) else 0, _BLOCK_BYTES
    while at < len(text):
        parser.feed(text[at : at + size])
        events = list(parser.read_events())
        # The parser starts an unfinished tag anew with each block, so the blocks grow until it ends.
        at, size = at + size, _BLOCK_BYTES if events else 2 * size
        yield from events
    parser.close()
    yield from parser.read_events()


@lru_cache(2_000)
def local_name(name: str) -> str:
    return name.rpartition("}")[2]
