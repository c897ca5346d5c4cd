"""What a header's text names, through its unit, its hints and its translation."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from metrospan.config.fields import LIMIT_PAIR, MEASURED_FIELDS, base_field, fold
from metrospan.intake.layout.qualifiers import split_qualifiers
from metrospan.intake.values.built_in import built_in_pattern, built_in_words
from metrospan.intake.values.limits import is_limit_suffix
from metrospan.intake.values.numbers import plain_text
from metrospan.intake.values.vocabulary import Vocabulary, without_as_found

_LONGEST = 200
_FIELDS_WITH_UNITS = (*MEASURED_FIELDS, "point", "limit", *LIMIT_PAIR, "range", "uncertainty")
# A header that is only a stage, a direction or a repeat gives way to one that also says what it holds.
_BARE_RANK = 1_000
# That of the exact headers, such as "As Found Result".
_EXACT_RANK = 1
_SUFFIX_START = re.compile(r"(?:[ ,/_(\[]|(?=%))+(?:in (?=\S))?(?:± ?)?")
_CHOICES = re.compile(r"[(\[]([^()\[\]]+/[^()\[\]]+)[)\]]")
_SIGN = re.compile(r"^[-+] ?(?=[^\W\d])|(?<![+/ ]) ?(?:\([-+]\)|[-+](?=$| [(\[]))")
_CHINESE, _RUSSIAN = "\u4e00-\u9fff", "а-яё№"
_TWO_LANGUAGES = [
    re.compile(rf"([^{second}]*[{first}][^{second}]*?)[ /(]*([{second}][^{first}]*?)\)?", re.IGNORECASE)
    for own in (_CHINESE, _RUSSIAN)
    for first, second in ((own, "a-z"), ("a-z", own))
]


@lru_cache(20_000)
def split_unit(name: str) -> tuple[str, str]:
    """A header without its unit, and that unit."""
    plain = plain_text(name[:_LONGEST]).rstrip("* ")
    for gap in _SUFFIX_START.finditer(plain, 1):
        if (suffix := plain[gap.end() :].rstrip(")] ")) and is_limit_suffix(suffix):
            return plain[: gap.start()], suffix
    return name, ""


def split_header(spelling: str) -> tuple[str, tuple[str, ...], str]:
    """A header's name, its qualifiers and its unit, which may stand before them."""
    name, unit = split_unit(spelling)
    rest, qualifiers = split_qualifiers(plain_text(name))
    if not qualifiers:
        return name, (), unit
    if not unit:
        # The underscore lets a unit be all that is left, as in "As found (mm) 2".
        rest, unit = split_unit(f"_ {rest}") if rest[:1] in ("(", "[") else split_unit(rest)
    return rest.strip("_ "), qualifiers, unit


def known_spelling(text: str | None, vocabulary: Vocabulary) -> str | None:
    """The part of a header by which the vocabulary knows it, with its unit."""
    if not text or len(text) > _LONGEST:
        return None
    return next((spelling for spelling in _spellings(text, vocabulary) if _meanings(spelling, vocabulary)), None)


def fields_of(text: str | None, vocabulary: Vocabulary) -> set[str]:
    return {field for _, field in _meanings(known_spelling(text, vocabulary) or "", vocabulary)}


def candidate_columns(row: Sequence[str | None], vocabulary: Vocabulary) -> dict[str, list[int]]:
    """For each field, the columns that name it at the best rank. A column serves at one rank only."""
    offers = sorted(
        {
            (rank, field, at)
            for at, cell in enumerate(row)
            if (spelling := known_spelling(cell, vocabulary))
            for rank, field in _meanings(spelling, vocabulary)
        }
    )
    found: dict[str, list[int]] = {}
    field_ranks: dict[str, float] = {}
    column_ranks: dict[int, float] = {}
    for rank, field, at in offers:
        if field_ranks.get(field, rank) == rank == column_ranks.get(at, rank):
            field_ranks[field] = column_ranks[at] = rank
            found.setdefault(field, []).append(at)
    return dict(sorted(found.items(), key=lambda item: (vocabulary.fields.index(base_field(item[0])), item[1])))


def count_fields(row: Sequence[str | None], vocabulary: Vocabulary) -> int:
    return len(candidate_columns(row, vocabulary))


def rank_as_found(spelling: str, vocabulary: Vocabulary) -> float | None:
    """That of a header such as "As Found In Tol": after the exact ones, and before any that may be the final result."""
    known, rest = vocabulary.header_meanings, without_as_found(spelling)
    if not rest or not vocabulary.required or any(rank <= _EXACT_RANK for rank, _ in known.get(fold(spelling), ())):
        return None
    # "Result before adjustment" may stand over numbers, so its cells decide.
    if built_in_pattern("qualifiers", "plain").fullmatch(rest):
        return None
    ranks = [rank for rank, field in known.get(rest, ()) if field == "result"]
    if word := {"pass": "passed", "fail": "failed"}.get(built_in_words("result").get(rest, "")):
        ranks += [rank for rank, field in known[word] if field == "result"]
    return _EXACT_RANK + (1 + min(ranks)) / _BARE_RANK if ranks else None


def _meanings(spelling: str, vocabulary: Vocabulary) -> Sequence[tuple[float, str]]:
    known = vocabulary.header_meanings
    if as_found := rank_as_found(spelling, vocabulary):
        return [(as_found, "result")]

    def with_units(name: str) -> list[tuple[int, str]]:
        return [meaning for meaning in known.get(fold(name), ()) if base_field(meaning[1]) in _FIELDS_WITH_UNITS]

    if (found := known.get(fold(spelling)) or with_units(split_unit(spelling)[0])) or not vocabulary.required:
        return found
    name, qualifiers, _ = split_header(spelling)
    plain = (with_units(name) if name else [(_BARE_RANK, "reading")]) if qualifiers else []
    return [(rank, " ".join((field, *qualifiers))) for rank, field in plain if field == base_field(field)]


def _spellings(text: str, vocabulary: Vocabulary) -> Iterator[str]:
    # Folding drops a minus, and would take "Tolerance -" for the limit on both sides.
    if (sign := _SIGN.search(plain := plain_text(text))) and not vocabulary.is_named(text):
        yield f"{'minus' if '-' in sign[0] else 'plus'} {plain[: sign.start()]} {plain[sign.end() :]}".strip()
    yield text
    plain = built_in_pattern("layout", "hints").sub("", plain_text(text))
    choices = _CHOICES.search(plain)
    if choices and all(fold(word) in vocabulary.everything for word in choices[1].split("/")):
        plain = plain.replace(choices[0], "")
    if (plain := re.sub(r"\(\W*\)|[?*]", "", plain).strip(" ,")) != text:
        yield plain
    if plain.isascii():
        return
    name, unit = split_unit(plain)
    for halves in filter(None, (pattern.fullmatch(name) for pattern in _TWO_LANGUAGES)):
        first, second = ({field for _, field in _meanings(half, vocabulary)} for half in halves.groups())
        # Beside a measured value, an unknown half may be its unit.
        if first & second or (first and not second and first.isdisjoint(_FIELDS_WITH_UNITS) and len(halves[2]) > 3):
            yield f"{halves[1]} ({unit})" if unit else halves[1]
