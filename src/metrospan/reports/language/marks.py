"""Marks in a report's text that say where a figure comes from. They pass through messages and templates unharmed.

They are made of lone surrogates, which no text from a file or a database can hold.
"""

import json
import math
import re
from base64 import b64decode, b64encode
from collections.abc import Iterator

from metrospan.report_format.figures import Figure
from metrospan.reports.ties import source_of

_START, _MIDDLE, _END = "\ud800", "\ud801", "\ud802"
# It stands for the manifest's hash, which cannot be known before the text is.
FINGERPRINT = "\ud803"
MARKS = frozenset((_START, _MIDDLE, _END, FINGERPRINT))
_MARKED = re.compile(f"{_START}([^{_MIDDLE}]*){_MIDDLE}([^{_END}]*){_END}")


def marked(text: str, value: object, *, is_code: bool = False) -> str:
    """Put a mark around `text` if `value` is tied. `text` is the printed value, or the words for it if it is a code."""
    source = source_of(value)
    if source is None or (isinstance(value, float) and not math.isfinite(value)):
        return text
    tie = {"source": source, "code": value if is_code else None}
    return f"{_START}{b64encode(json.dumps(tie).encode()).decode()}{_MIDDLE}{unmarked(text)}{_END}"


def unmarked(text: str) -> str:
    return _MARKED.sub(r"\2", text)


def parts_of(text: str) -> Iterator[str | Figure]:
    """Split marked text into its plain parts and its tied figures."""
    end = 0
    for found in _MARKED.finditer(text):
        yield text[end : found.start()]
        yield Figure(text=found[2], **json.loads(b64decode(found[1])))
        end = found.end()
    yield text[end:]
