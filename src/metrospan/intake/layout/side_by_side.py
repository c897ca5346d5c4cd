"""Several readings in one row: as found and as left, repeats, and up and down.

Their fields carry qualifiers, as in "reading as_left 2". A column serves every reading that has all of its qualifiers,
so one nominal value serves the whole row.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from metrospan.config.fields import LIMIT_PAIR, MEASURED_FIELDS, READING_FIELDS, STAGES, base_field


class Slot(NamedTuple):
    """One reading of each row. `sources` has the column's field for each plain one.

    `own` are the measured fields that this reading shares with no other.
    """

    qualifiers: frozenset[str]
    sources: dict[str, str]
    own: list[str]

    @property
    def stage(self) -> str | None:
        return next((stage for stage in STAGES if stage in self.qualifiers), None)


def slots_of(fields: Collection[str]) -> list[Slot]:
    """Those of a header with these fields. A table with one reading a row has one."""
    marks = {field: frozenset(field.split()[1:]) for field in fields if base_field(field) in READING_FIELDS}
    marks = {field: own for field, own in marks.items() if _is_counted_from_one(field, marks)}
    bases = set(map(base_field, marks))
    # With nothing to compare them with, the repeats behind a mean error say less than it does.
    # An error of no stage stands for neither: it may be that as left.
    if "error" in bases and bases.isdisjoint(("reference", *LIMIT_PAIR)):
        means = {own.intersection(STAGES) for field, own in marks.items() if base_field(field) == "error"}
        marks = {
            field: own
            for field, own in marks.items()
            if base_field(field) != "reading" or own.issubset(STAGES) or own.intersection(STAGES) not in means
        }
    measured = [field for field in marks if base_field(field) in MEASURED_FIELDS]
    stages = {stage for field in measured for stage in marks[field] if stage in STAGES}
    keys = list(dict.fromkeys(marks[field] for field in measured))
    if stages == {"as_left"}:
        keys = [key if "as_left" in key else key | {"as_found"} for key in keys]
    keys = [key for key in keys if not any(key < other for other in keys)]
    slots = (_slot(key, marks, is_found_implied=stages == {"as_left"}) for key in keys)
    return sorted(
        (slot for slot in slots if slot.sources.keys() & {"error", "reading"}), key=lambda slot: slot.stage == "as_left"
    )


def fields_in_use(slots: Iterable[Slot]) -> set[str]:
    return {field for slot in slots for field in slot.sources.values()}


def _slot(key: frozenset[str], marks: dict[str, frozenset[str]], *, is_found_implied: bool) -> Slot:
    exact = key - {"as_found"} if is_found_implied else key
    sources: dict[str, str] = {}
    for field in sorted(marks, key=lambda field: len(marks[field])):
        base = base_field(field)
        # An error that is stated once for several readings is their mean, or their worst.
        is_shared = base != "error" and not (base == "reading" and "as_left" in key - marks[field])
        if marks[field] == exact or (is_shared and marks[field] <= key):
            sources[base] = field
    return Slot(key, sources, [base for base in MEASURED_FIELDS if base in sources and marks[sources[base]] == exact])


def _is_counted_from_one(field: str, fields: Collection[str]) -> bool:
    """Repeats are numbered without gaps. The numbers in "Error 1 V" and "Error 10 V" are test points."""
    start, _, number = field.rpartition(" ")
    parts = (other.rpartition(" ") for other in fields)
    numbers = {int(end) for before, _, end in parts if before == start and end.isdecimal()}
    return not number.isdecimal() or max(numbers) == len(numbers)
