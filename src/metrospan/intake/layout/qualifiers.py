"""The words in a header that tell several columns of one field apart: a stage, a direction and a repeat's number."""

import re
from functools import lru_cache
from typing import NamedTuple

from metrospan.config.fields import fold
from metrospan.intake.values.built_in import built_in_pattern

_CHINESE_DIGITS = {word: str(number) for number, word in enumerate("一二三四五六七八九十", 1)}
_NUMBER = re.compile(
    r"(?:#|№|no\.?|第)? ?(?<![\d.,])0?([1-9]\d?|(?<=第)[一二三四五六七八九十])(?![\d.,])(?:st|nd|rd|th|次|-?[ея]\b)?",
    re.IGNORECASE,
)


class Qualified(NamedTuple):
    """`rest` is the name without its `qualifiers`. It is empty for a name such as "As left" or "Run 2"."""

    rest: str
    qualifiers: tuple[str, ...]


@lru_cache(20_000)
def split_qualifiers(name: str) -> Qualified:
    """`name` is a header without its unit."""
    rest, found = name, []
    for choices in (("as_found", "as_left"), ("up", "down")):
        for word in choices:
            rest, n_found = built_in_pattern("qualifiers", word).subn(" ", rest, 1)
            if n_found:
                found.append(word)
                break
    if number := _NUMBER.search(rest):
        is_repeat = number[0].endswith("次") or built_in_pattern("qualifiers", "repeat").search(rest)
        rest = built_in_pattern("qualifiers", "repeat").sub(" ", rest[: number.start()] + " " + rest[number.end() :])
        # A number alone is a cell of data.
        if not (found or is_repeat or any(map(str.isalpha, rest))):
            return Qualified(name, ())
        found.append(_CHINESE_DIGITS.get(number[1], number[1]))
    if not found:
        return Qualified(name, ())
    is_bare = not any(map(str.isalnum, rest)) or built_in_pattern("qualifiers", "plain").fullmatch(fold(rest))
    return Qualified("" if is_bare else re.sub(r"\(\s*\)", "", rest).strip(" ,-_:/"), tuple(found))
