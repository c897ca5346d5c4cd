"""Which rows at the top of a grid are its header, and each column's name from all of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from metrospan.intake.built_in import built_in_pattern
from metrospan.intake.header_names import candidate_columns, count_fields, fields_of, known_spelling
from metrospan.intake.vocabulary import Vocabulary

_MOST_ROWS = 3
_VALUE = re.compile(r"[-+±'\s]*[.,]?\d")
_LABEL = re.compile("[:：]")

Rows = list[list[str]]


@dataclass(frozen=True)
class HeaderRows:
    """Those from `top` to before `end`. `spellings` are what the vocabulary knows of the `names`."""

    top: int
    end: int
    names: list[str]
    spellings: list[str | None]
    candidates: dict[str, list[int]]

    @property
    def merit(self) -> int:
        return sum(2 if len(columns) == 1 else 1 for columns in self.candidates.values())


def choose_header_rows(rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    """Around the first row that completes a header. Failing that, the one with the most fields, or else the fullest."""
    counts = [count_fields(row, vocabulary) for row in rows]
    found = [_around(at, rows, vocabulary) for at in _anchors(counts, rows)]
    complete = [
        header
        for header in found
        if vocabulary.required and all(header.candidates.keys() & choice for choice in vocabulary.required)
    ]
    # Of those that share a row, the lowest has no title in it.
    rivals = [header for header in complete if header.top < complete[0].end] or found
    if any(header.candidates for header in rivals):
        return max(rivals, key=lambda header: (header.merit, header.end * bool(complete), header.top * bool(complete)))
    fullest = max(range(len(rows)), key=lambda at: sum(map(bool, rows[at])))
    return _joined(fullest, fullest + 1, rows, vocabulary)


def _anchors(counts: list[int], rows: Rows) -> list[int]:
    """A header may be known only once its rows are joined."""
    return [at for at, count in enumerate(counts) if count] or [at for at, row in enumerate(rows) if _is_wordy(row)]


def _around(anchor: int, rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    """A row below joins if it spoils no name, and one above if it adds a name or says whose the columns are."""
    lowest_top = anchor - 1 if anchor and _names_other_subjects(rows[anchor - 1]) else anchor
    choices = [
        _joined(top, end, rows, vocabulary)
        for top in range(lowest_top, max(anchor - _MOST_ROWS, -1), -1)
        if all(map(_is_wordy, rows[top:anchor]))
        for end in range(min(top + _MOST_ROWS, len(rows)), anchor, -1)
        if all(map(_is_wordy, rows[anchor + 1 : end]))
    ]
    return max(choices, key=lambda header: header.merit)


def _is_wordy(row: list[str]) -> bool:
    """Neither a record nor a line such as "Institute: North"."""
    return any(row) and not any(_VALUE.match(cell) or _LABEL.search(cell) for cell in row)


def _names_other_subjects(row: list[str]) -> bool:
    is_title = bool(row[0]) and not any(row[1:])
    return _is_wordy(row) and not is_title and any(map(built_in_pattern("layout", "other_subjects").search, row))


def _joined(top: int, end: int, rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    levels = [list(row) for row in rows[top:end]]
    # A cell merged across has its text in the first column only.
    for upper, lower in reversed(list(pairwise(levels))):
        for at in range(1, len(upper)):
            if not upper[at] and lower[at] and lower[at - 1] not in ("", upper[at - 1]):
                upper[at] = upper[at - 1]
    parts = [list(dict.fromkeys(filter(None, column))) for column in zip(*levels, strict=True)]
    is_translated = (
        sum(
            len(texts) == 2 and bool(fields_of(texts[0], vocabulary) & fields_of(texts[1], vocabulary))
            for texts in parts
        )
        >= 2
    )
    spellings = [
        next(filter(None, (known_spelling(text, vocabulary) for text in _readings(texts, is_translated))), None)
        for texts in parts
    ]
    return HeaderRows(top, end, list(map(" ".join, parts)), spellings, candidate_columns(spellings, vocabulary))


def _readings(parts: list[str], is_translated: bool) -> Iterator[str]:
    yield " ".join(parts)
    if len(parts) > 1 and not any(map(built_in_pattern("layout", "other_subjects").search, parts)):
        yield " ".join(reversed(parts))
        yield from (" ".join(parts[start:]) for start in range(1, len(parts)))
        if is_translated:
            yield parts[0]
