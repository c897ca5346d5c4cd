"""JSON and JSON Lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import NESTING, PastLimitError
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.records import record_grids
from metrospan.intake.values.vocabulary import Vocabulary

_SPACE = re.compile(r"[\s\ufeff\x1e]*")
_BETWEEN = re.compile(r"\s*([,\]])\s*")


def read_json(content: bytes, encoding: str, vocabulary: Vocabulary) -> list[Grid]:
    """Numbers keep the digits that they were written in."""
    try:
        return record_grids(_values(content.decode()), "JSON", encoding, vocabulary)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} in line {error.lineno}, column {error.colno}"
        raise RefusedFileError(f"not readable JSON: it is damaged or cut short ({cause})") from None
    except RecursionError:
        raise PastLimitError("its nesting", NESTING, "levels") from None
    except UnicodeEncodeError:
        raise RefusedFileError("not readable JSON: a text in it has half of a character") from None


def _values(text: str) -> Iterator[Any]:
    """The documents one after the other. An array at the top is taken apart, so that it is never held whole."""
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=str, parse_float=str, parse_constant=str)
    at = _skip(text, 0)
    while at < len(text):
        if text[at] == "[" and text.startswith(("{", "["), first := _skip(text, at + 1)):
            at, mark = first, ","
            while mark == ",":
                value, at = decoder.raw_decode(text, at)
                yield value
                if not (between := _BETWEEN.match(text, at)):
                    raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
                at, mark = between.end(), between[1]
        else:
            value, at = decoder.raw_decode(text, at)
            yield value
        at = _skip(text, at)


def _skip(text: str, at: int) -> int:
    return space.end() if (space := _SPACE.match(text, at)) else at


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        for key in (key for key, value in pairs if found[key] != value):
            raise RefusedFileError(f"a record has the key {key[:60]!r} twice, and either value could be meant")
    return found
