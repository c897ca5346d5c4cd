"""JSON and JSON Lines: records, by themselves or within the pages that a registry returns."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import COLUMNS, NESTING, TABLES, PastLimitError, require_within
from metrospan.intake.formats.grid import LIST_TEXT, Grid, frame_rows, record_names
from metrospan.intake.layout.header_names import candidate_columns, count_fields, fields_of
from metrospan.intake.values.vocabulary import Vocabulary

Keys = tuple[str, ...]
_TEXT_TYPES = {str, type(None)}
_SPACE = re.compile(r"[\s\ufeff\x1e]*")
_BETWEEN = re.compile(r"\s*([,\]])\s*")


def read_json(content: bytes, encoding: str, vocabulary: Vocabulary) -> list[Grid]:
    """One grid for each place in the document that holds records. Numbers keep the digits that they were written in."""
    tables: dict[Keys, _Records] = defaultdict(_Records)
    try:
        for value in _values(content.decode()):
            for path, records in _find_records(value, (), vocabulary):
                tables[path].add(records)
            require_within(len(tables), TABLES, "tables", "the document")
        return [records.grid(".".join(path) if len(tables) > 1 else None, encoding) for path, records in tables.items()]
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} in line {error.lineno}, column {error.colno}"
        raise RefusedFileError(f"not readable JSON: it is damaged or cut short ({cause})") from None
    except RecursionError:
        raise PastLimitError("its nesting", NESTING, "levels") from None
    except UnicodeEncodeError:
        raise RefusedFileError("not readable JSON: a text in it has half of a character") from None


class _Records:
    """Objects, or else rows that are lists with a header among them."""

    def __init__(self) -> None:
        self._positions: dict[Keys, int] = {}
        self._flat_keys: list[str | None] = []
        self._frames: list[pl.DataFrame] = []
        self._rows: list[list[str | None]] = []

    def add(self, records: Iterable[Any]) -> None:
        for record in records:
            self._rows.append(self._row(record) if isinstance(record, dict) else list(map(_text, _listed(record))))
            if len(self._rows) == 2_000:
                self._frames.append(frame_rows(self._rows))
                self._rows = []

    def grid(self, name: str | None, encoding: str) -> Grid:
        header = [frame_rows([record_names(list(self._positions))])] if self._positions else []
        cells = pl.concat([*header, *self._frames, frame_rows(self._rows)], how="diagonal", rechunk=True)
        return Grid(cells, "JSON", name or None, encoding, first_row=1 - len(header))

    def _row(self, record: dict[str, Any]) -> list[str | None]:
        values = list(record.values())
        if list(record) == self._flat_keys and dict not in (kinds := set(map(type, values))):
            return values if kinds <= _TEXT_TYPES else list(map(_text, values))
        cells = {self._positions.setdefault(path, len(self._positions)): text for path, text in _leaves(record, ())}
        require_within(len(self._positions), COLUMNS, "columns", "the number of its fields")
        self._flat_keys = [path[0] if len(path) == 1 else None for path in self._positions]
        return [cells.get(at) for at in range(len(self._positions))]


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


def _find_records(value: Any, path: Keys, vocabulary: Vocabulary) -> Iterator[tuple[Keys, Iterable[Any]]]:
    require_within(len(path), NESTING, "levels", "its nesting")
    if not isinstance(value, dict) or {dict, list}.isdisjoint(map(type, value.values())):
        yield path, [value]
    elif isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        yield path, [value["columns"], *value["data"]]
    elif columns := _as_columns(value, vocabulary):
        yield path, (dict(zip(value, cells, strict=True)) for cells in zip(*columns, strict=True))
    elif not _holds_records(value, 0) or _is_record(value, vocabulary):
        yield path, [value]
    else:
        # An instrument may hold its visits, and a page may name the laboratory.
        shared = {key: inner for key, inner in value.items() if isinstance(inner, str) and _is_shared(key, vocabulary)}
        for key, inner in value.items():
            if _is_table(inner):
                yield (*path, key), (shared | record if isinstance(record, dict) else record for record in inner)
            elif isinstance(inner, dict) and _holds_records(inner, len(path)):
                yield from _find_records(shared | inner, (*path, key), vocabulary)


def _is_record(value: dict[str, Any], vocabulary: Vocabulary) -> bool:
    """For an object with lists in it: whether those are only its attachments."""
    own = candidate_columns([keys[-1] for keys, text in _leaves(value, ()) if text != LIST_TEXT], vocabulary)
    listed = (
        record for inner in value.values() if _is_table(inner) for record in inner[:1] if isinstance(record, dict)
    )
    has_visits = any("date" in candidate_columns(list(record), vocabulary) for record in listed)
    return len(own) > 2 and ("result" in own or not has_visits)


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
