"""Which rows at the top of a grid are its header, and each column's name from all of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from metrospan.config.fields import LIMIT_PAIR, MEASURED_FIELDS, STAGES, base_field, fold
from metrospan.intake.layout.header_names import candidate_columns, count_fields, fields_of, known_spelling
from metrospan.intake.layout.qualifiers import split_qualifiers
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.units import is_known_unit
from metrospan.intake.values.vocabulary import Vocabulary

_MOST_ROWS = 3
_DASHES = ("-", "–", "—", "/")
_VALUE = re.compile(r"[-+±'\s]*[.,]?\d")
_LABEL = re.compile("[:：]")
_OCCASION = re.compile(r"\w{0,3}(?: ?(?:cal\w*|verification|visit|检定|校准|поверк\w|калибровк\w))?", re.IGNORECASE)
_PLAIN_NAME = re.compile("name|value|no\\.?|名称|编号|数?值|наименование|значение|номер|№", re.IGNORECASE)
_KEY_FIELDS = {"serial", "asset_id", "date", "result", "unit", "work_order", "certificate"}
_OWN_SUBJECTS = {
    *("manufacturer", "owner", "laboratory", "technician", "certificate", "procedure", "valid_until", "limit", "range"),
    "reference",
}

Rows = list[list[str]]


@dataclass(frozen=True)
class HeaderRows:
    """Those from `top` to before `end`. `spellings` are what the vocabulary knows of each column's `parts`."""

    top: int
    end: int
    parts: list[list[str]]
    spellings: list[str | None]
    candidates: dict[str, list[int]]

    @property
    def merit(self) -> int:
        """Without measured values beside them, "High" and "Low" are more likely a register's cells than limits."""
        idle = LIMIT_PAIR if set(map(base_field, self.candidates)).isdisjoint(MEASURED_FIELDS) else ()
        return sum(2 if len(columns) == 1 else 1 for field, columns in self.candidates.items() if field not in idle)


def choose_header_rows(rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    """Around the first row that completes a header. Failing that, the one with the most fields, or else the fullest."""
    if vocabulary.required:
        rows = [rows[0], *(_as_level(upper, lower, vocabulary) for upper, lower in pairwise(rows))]
    counts = [count_fields(row, vocabulary) for row in rows]
    found = [_around(at, rows, vocabulary) for at in _anchors(counts, rows)]
    complete = [
        header
        for header in found
        if vocabulary.required
        and all(set(map(base_field, header.candidates)) & set(choice) for choice in vocabulary.required)
    ]
    # Of those that share a row, the lowest has no title in it.
    rivals = [header for header in complete if header.top < complete[0].end] or found
    if any(header.candidates for header in rivals):
        return max(rivals, key=lambda header: (header.merit, header.end * bool(complete), header.top * bool(complete)))
    fullest = max(range(len(rows)), key=lambda at: sum(map(bool, rows[at])))
    return _joined(fullest, fullest + 1, rows, vocabulary)


def _as_level(upper: list[str], row: list[str], vocabulary: Vocabulary) -> list[str]:
    """A row of units without its label, and one that numbers repeats with "#1" for 1, so that it may join a header."""
    for at, cells in enumerate(pairwise(row)):
        if cells == ("1", "2") and upper[at + 1] in ("", upper[at]) and _heads_values(upper[at], vocabulary):
            numbered = [f"#{cell}" if cell.isdecimal() and len(cell) < 3 else cell for cell in row]
            # A row that numbers all the columns leaves none of the header reaching through.
            if _is_wordy(numbered) and any(
                cell in ("", above) for above, cell in zip(upper, row, strict=True) if above
            ):
                return numbered
    first = next((at for at, cell in enumerate(row) if cell), 0)
    if built_in_pattern("layout", "unit_labels").fullmatch(fold(row[first])) and not _heads_values(
        upper[first], vocabulary
    ):
        units = [cell.strip("()[]") for cell in row[first + 1 :] if any(map(str.isalpha, cell))]
        if 2 * sum(map(is_known_unit, units)) > len(units):
            return ["" if at == first else cell for at, cell in enumerate(row)]
    return row


def _heads_values(text: str, vocabulary: Vocabulary) -> bool:
    fields = set(map(base_field, fields_of(text, vocabulary)))
    return not fields.isdisjoint(MEASURED_FIELDS) or split_qualifiers(text).qualifiers[:1] == STAGES[:1]


def _anchors(counts: list[int], rows: Rows) -> list[int]:
    """A header may be known only once its rows are joined."""
    return [at for at, count in enumerate(counts) if count] or [at for at, row in enumerate(rows) if _is_wordy(row)]


def _around(anchor: int, rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    """A row joins if it shares a header with this one; from below if it spoils no name; from above if it adds one."""
    has_upper = anchor > 0 and (_names_other_subjects(rows[anchor - 1]) or _are_levels(anchor - 1, rows, vocabulary))
    has_lower = _are_levels(anchor, rows, vocabulary)
    choices = [
        _joined(top, end, rows, vocabulary)
        for top in range(anchor - has_upper, max(anchor - _MOST_ROWS, -1), -1)
        if all(map(_is_wordy, rows[top:anchor]))
        for end in range(min(top + _MOST_ROWS, len(rows)), anchor + has_lower, -1)
        if all(map(_is_wordy, rows[anchor + 1 : end]))
    ]
    return max(choices, key=lambda header: header.merit)


def _are_levels(top: int, rows: Rows, vocabulary: Vocabulary) -> bool:
    """Whether this row has a cell over several of the next, and a known one that reaches through both."""
    if top + 1 == len(rows) or not all(map(_is_wordy, rows[top : top + 2])):
        return False
    columns = list(zip(rows[top], rows[top + 1], strict=True))
    return any(all(left) and not upper and lower for left, (upper, lower) in pairwise(columns)) and _reach_through(
        [upper for upper, lower in columns if lower in ("", upper)], vocabulary
    )


def _reach_through(names: list[str], vocabulary: Vocabulary) -> bool:
    """Whether names with nothing below them are headers. A lone "Customer" is as likely a label above the table."""
    known = [fields for name in names if (fields := fields_of(name, vocabulary))]
    return len(known) > 1 or any(fields & _KEY_FIELDS for fields in known)


def _is_wordy(row: list[str]) -> bool:
    """Neither a record nor a line such as "Institute: North"."""
    return any(row) and not any(_VALUE.match(cell) or _LABEL.search(cell) for cell in row)


def _names_other_subjects(row: list[str]) -> bool:
    """A cell with more words than "Next calibration" is a title, and so is a lone one at the left."""
    subject = built_in_pattern("layout", "other_subjects")
    groups = (text for text in row if subject.search(text) and _OCCASION.fullmatch(subject.sub("", text)))
    return _is_wordy(row) and any(row[1:]) and any(groups)


def _joined(top: int, end: int, rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    levels = [list(row) for row in rows[top:end]]
    # A cell merged across has its text in the first column only. It ends where the cell above it does.
    for level, (upper, lower) in reversed(list(enumerate(pairwise(levels)))):
        for at in range(1, len(upper)):
            is_edge = any(row[at] not in ("", row[at - 1]) for row in levels[:level])
            if not is_edge and not upper[at] and lower[at] and lower[at - 1] not in ("", upper[at - 1]):
                upper[at] = upper[at - 1]
    # In a row of units a dash stands for none. Beside a plus it is the sign of a limit.
    levels[1:] = [row if "+" in row else ["" if cell in _DASHES else cell for cell in row] for row in levels[1:]]
    parts = [list(dict.fromkeys(filter(None, column))) for column in zip(*levels, strict=True)]
    pairs = (texts for texts in parts if len(texts) == 2)
    is_translated = sum(bool(fields_of(one, vocabulary) & fields_of(other, vocabulary)) for one, other in pairs) >= 2
    readings = (_readings(texts, vocabulary, is_translated=is_translated) for texts in parts)
    spellings = [next(filter(None, (known_spelling(text, vocabulary) for text in texts)), None) for texts in readings]
    hanging = [at for at, text in enumerate(rows[end - 1]) if not text]
    if not _reach_through([spellings[at] or "" for at in hanging], vocabulary):
        spellings = [None if at in hanging else spelling for at, spelling in enumerate(spellings)]
    return HeaderRows(top, end, parts, spellings, candidate_columns(spellings, vocabulary))


def _readings(parts: list[str], vocabulary: Vocabulary, *, is_translated: bool) -> Iterator[str]:
    yield " ".join(parts)
    if len(parts) < 2 or any(map(built_in_pattern("layout", "other_subjects").search, parts[:-1])):
        return
    yield " ".join(reversed(parts))
    if built_in_pattern("layout", "other_subjects").search(parts[-1]) and not fields_of(parts[-1], vocabulary):
        return
    # The name under "Customer" is the customer's, and the model under "Instrument" the instrument's.
    is_own_subject = not fields_of(parts[0], vocabulary).isdisjoint(_OWN_SUBJECTS)
    if not is_own_subject:
        yield from (" ".join(parts[start:]) for start in range(1, len(parts)))
    if is_translated or (is_own_subject and _PLAIN_NAME.fullmatch(parts[-1])):
        yield parts[0]
