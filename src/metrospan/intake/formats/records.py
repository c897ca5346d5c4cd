"""Finding the records in nested objects and lists: by themselves, or within the pages that a registry returns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import polars as pl

from metrospan.config.fields import fold
from metrospan.intake.formats.arshin import card_in, flat_card
from metrospan.intake.formats.capacity import COLUMNS, NESTING, TABLES, require_within
from metrospan.intake.formats.grid import LIST_TEXT, Grid, frame_rows, record_names
from metrospan.intake.layout.header_names import candidate_columns, count_fields, fields_of
from metrospan.intake.values.vocabulary import Vocabulary

Keys = tuple[str, ...]
_TEXT_TYPES = {str, type(None)}
_IDENTITIES = {"serial", "asset_id"}
# Keys of a response, as `fold` gives them. Those of its size are in order of preference.
_HEADER_KEYS = ("header", "responseheader", "head", "meta", "metadata", "pagination", "paging")
_SIZE_KEYS = ("numfound", "totalcount", "totalelements", "totalrecords", "totalitems", "total", "count")
_START_KEYS = ("start", "offset")


def record_grids(values: Iterable[Any], container: str, encoding: str, vocabulary: Vocabulary) -> list[Grid]:
    """One grid for each place in the `values` that holds records. All numbers in them are text."""
    document = _Document(vocabulary)
    remaining = iter(values)
    first = list(islice(remaining, 2))
    if len(first) == 2 and _is_header_of(first[0], first[1], vocabulary):
        document.note_size(first.pop(0))
        document.notes.append("its first record describes the response, and is passed over")
    for value in chain(first, remaining):
        document.add(value, ())
    tables = document.tables
    grids = [records.grid(container, ".".join(path) * (len(tables) > 1), encoding) for path, records in tables.items()]
    n_records = max((records.count for records in tables.values()), default=0)
    if n_records < document.size:
        document.notes.append(
            f"it holds {n_records:,} of the {document.size:,} records that it counts. Load the other pages too, "
            "or the verifications that they hold will be missing from the instruments' histories"
        )
    return [replace(grid, notes=tuple(document.notes)) for grid in grids[:1]] + grids[1:]


class _Document:
    """The records found so far, by their place, and what the pages around them say."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.tables: dict[Keys, _Records] = defaultdict(_Records)
        self.notes: list[str] = []
        self._vocabulary = vocabulary
        self._largest_size = self._sizes_of_first_pages = 0

    @property
    def size(self) -> int:
        """How many records there are said to be. Each first page starts the answer to another query."""
        return max(self._largest_size, self._sizes_of_first_pages)

    def note_size(self, page: dict[str, Any]) -> None:
        texts = {fold(key): text for key, text in page.items() if isinstance(text, str)}
        numbers = {key: int(text) for key, text in texts.items() if text.isdecimal() and len(text) < 16}
        size = next((numbers[key] for key in _SIZE_KEYS if key in numbers), 0)
        self._largest_size = max(self._largest_size, size)
        self._sizes_of_first_pages += size * (0 in map(numbers.get, _START_KEYS))

    def add(self, value: Any, path: Keys) -> None:
        require_within(len(path), NESTING, "levels", "its nesting")
        vocabulary = self._vocabulary
        if isinstance(value, list) and value and all(isinstance(record, dict) for record in value):
            self._add_listed(value, {}, path)
        elif not isinstance(value, dict) or {dict, list}.isdisjoint(map(type, value.values())) or card_in(value):
            self._keep(path, [value])
        elif isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            self._keep(path, [value["columns"], *value["data"]])
        elif columns := _as_columns(value, vocabulary):
            self._keep(path, (dict(zip(value, cells, strict=True)) for cells in zip(*columns, strict=True)))
        elif not _holds_records(value, 0) or _is_record(value, vocabulary):
            self._keep(path, [value])
        else:
            self._add_page(value, path)

    def _add_page(self, page: dict[str, Any], path: Keys) -> None:
        """An instrument may hold its visits, and a page may name the laboratory."""
        headers = {key: header for key, inner in page.items() if (header := _as_header(key, inner, self._vocabulary))}
        stated = dict(chain(*(header.items() for header in headers.values()), page.items()))
        is_instrument = any(fields_of(key, self._vocabulary) & _IDENTITIES for key in stated)
        if not is_instrument:
            self.note_size(stated)
        texts = ((key, text) for key, text in (stated if is_instrument else page).items() if isinstance(text, str))
        shared = {key: text for key, text in texts if _is_shared(key, self._vocabulary)}
        for key, inner in page.items():
            if key in headers:
                continue
            if _is_table(inner):
                self._add_listed(inner, shared, (*path, key))
            elif isinstance(inner, dict) and _holds_records(inner, len(path)):
                self.add(shared | inner, (*path, key))
            elif isinstance(inner, dict) and _is_complete(shared | inner, self._vocabulary):
                # XML writes a list of one record so.
                self._keep((*path, key), [shared | inner])

    def _add_listed(self, records: list[Any], shared: dict[str, str], path: Keys) -> None:
        for record in records:
            if not isinstance(record, dict):
                self._keep(path, [record])
            elif list in map(type, record.values()) and _has_visits(record, self._vocabulary):
                self.add(shared | record, path)
            else:
                self._keep(path, [shared | record])

    def _keep(self, path: Keys, records: Iterable[Any]) -> None:
        if path not in self.tables:
            require_within(len(self.tables) + 1, TABLES, "tables", "the document")
        self.tables[path].add(records)


class _Records:
    """Objects, or else rows that are lists with a header among them."""

    def __init__(self) -> None:
        self.count = 0
        self._positions: dict[Keys, int] = {}
        self._flat_keys: list[str | None] = []
        self._frames: list[pl.DataFrame] = []
        self._rows: list[list[str | None]] = []

    def add(self, records: Iterable[Any]) -> None:
        for record in records:
            self.count += 1
            self._rows.append(self._row(record) if isinstance(record, dict) else list(map(_text, _listed(record))))
            if len(self._rows) == 2_000:
                self._frames.append(frame_rows(self._rows))
                self._rows = []

    def grid(self, container: str, name: str, encoding: str) -> Grid:
        header = [frame_rows([record_names(list(self._positions))])] if self._positions else []
        cells = pl.concat([*header, *self._frames, frame_rows(self._rows)], how="diagonal", rechunk=True)
        return Grid(cells, container, name or None, encoding, first_row=1 - len(header))

    def _row(self, record: dict[str, Any]) -> list[str | None]:
        values = list(record.values())
        if list(record) == self._flat_keys and dict not in (kinds := set(map(type, values))):
            return values if kinds <= _TEXT_TYPES else list(map(_text, values))
        if card := card_in(record):
            record = flat_card(card)
        cells = {self._positions.setdefault(path, len(self._positions)): text for path, text in _leaves(record, ())}
        require_within(len(self._positions), COLUMNS, "columns", "the number of its fields")
        self._flat_keys = [path[0] if len(path) == 1 else None for path in self._positions]
        return [cells.get(at) for at in range(len(self._positions))]


def _is_header_of(first: Any, second: Any, vocabulary: Vocabulary) -> bool:
    """Whether an object that comes before the records only tells of them, as by their number or the time of asking."""
    if not isinstance(first, dict) or card_in(first) or _holds_records(first, 0):
        return False
    is_unlike = len(second) > 1 and first.keys().isdisjoint(second) if isinstance(second, dict) else _is_table(second)
    named = candidate_columns([keys[-1] for keys, _ in _leaves(first, ())], vocabulary)
    return bool(first) and is_unlike and len(named) < 3 and named.keys().isdisjoint({*_IDENTITIES, "unit"})


def _as_header(key: str, value: Any, vocabulary: Vocabulary) -> dict[str, Any] | None:
    """The one object under a key such as "Header", unless it is a visit itself."""
    found = value[0] if isinstance(value, list) and len(value) == 1 else value
    if fold(key) not in _HEADER_KEYS or not isinstance(found, dict) or any(map(_is_table, found.values())):
        return None
    named = candidate_columns(list(found), vocabulary).keys()
    return None if "date" in named and named & _IDENTITIES else found


def _is_record(value: dict[str, Any], vocabulary: Vocabulary) -> bool:
    """For an object with lists in it: whether those are only its attachments."""
    own = candidate_columns([keys[-1] for keys, text in _leaves(value, ()) if text != LIST_TEXT], vocabulary)
    if len(own) <= 2 or ("result" not in own and _has_visits(value, vocabulary)):
        return False
    # Its fields may be those of a lone record that stands beside a list of others.
    has_lone = any(isinstance(inner, dict) and _is_complete(inner, vocabulary) for inner in value.values())
    return not (has_lone and _lists_complete_records(value, vocabulary))


def _lists_complete_records(value: dict[str, Any], vocabulary: Vocabulary) -> bool:
    return any(
        _lists_complete_records(inner, vocabulary)
        if isinstance(inner, dict)
        else _is_table(inner) and isinstance(inner[0], dict) and _is_complete(inner[0], vocabulary)
        for inner in value.values()
    )


def _is_complete(record: dict[str, Any], vocabulary: Vocabulary) -> bool:
    named = candidate_columns([keys[-1] for keys, _ in _leaves(record, ())], vocabulary).keys()
    return bool(vocabulary.required) and all(named & set(choice) for choice in vocabulary.required)


def _has_visits(value: dict[str, Any], vocabulary: Vocabulary) -> bool:
    listed = (
        record for inner in value.values() if _is_table(inner) for record in inner[:1] if isinstance(record, dict)
    )
    return any("date" in candidate_columns(list(record), vocabulary) for record in listed)


def _is_shared(key: str, vocabulary: Vocabulary) -> bool:
    return bool(fields := fields_of(key, vocabulary)) and fields.isdisjoint(("date", "result"))


def _as_columns(value: dict[str, Any], vocabulary: Vocabulary) -> list[Iterable[Any]]:
    """A table saved column by column, as data frames are."""
    first = next(iter(value.values()), None)
    if not isinstance(first, list | dict) or count_fields(list(value), vocabulary) < 2:
        return []
    if not all(type(column) is type(first) and len(column) == len(first) for column in value.values()):
        return []
    if isinstance(first, list):
        return list(value.values())
    is_aligned = all(column.keys() == first.keys() for column in value.values())
    return [[column[key] for key in first] for column in value.values()] if is_aligned else []


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(record, dict | list) for record in value)


def _holds_records(value: dict[str, Any], depth: int) -> bool:
    require_within(depth, NESTING, "levels", "its nesting")
    # A page past the last has no records, and is none itself.
    return any(
        _holds_records(inner, depth + 1) if isinstance(inner, dict) else inner == [] or _is_table(inner)
        for inner in value.values()
        if not isinstance(inner, str)
    )


def _leaves(record: dict[str, Any], path: Keys) -> Iterator[tuple[Keys, str | None]]:
    require_within(len(path), NESTING, "levels", "its nesting")
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), _text(value)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any) -> str | None:
    if isinstance(value, bool):
        return str(value)
    if value is None or isinstance(value, str):
        return value
    level, depth = [value], 1
    while level := [inner for outer in level for inner in _members(outer) if isinstance(inner, list | dict)]:
        require_within(depth := depth + 1, NESTING, "levels", "its nesting")
    return LIST_TEXT


def _members(value: list[Any] | dict[str, Any]) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value
