"""Records in XML. The elements become objects and lists, in which the records are found as they are in JSON."""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.records import Keys, record_grids
from metrospan.intake.formats.xml_events import ended_elements, local_name
from metrospan.intake.values.vocabulary import Vocabulary

_ABOUT_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}"
# A database's export may describe its tables first, and a signed file ends with its signature.
_NO_DATA = ("schema", "Schema", "Signature")


def read_xml(text: bytes, encoding: str, vocabulary: Vocabulary) -> list[Grid]:
    # The finished children of the open element at each depth.
    children: dict[int, list[tuple[str, Any]]] = defaultdict(list)
    for element, parents in ended_elements(text):
        members = _members(element, children.pop(len(parents) + 1, []))
        children[len(parents)] += members if element.tag not in _NO_DATA or not parents else []
        if parents:
            del parents[-1][0]
    root = children[0][0][1]
    repeated: set[Keys] = set()
    _find_repeated(root, (), repeated)
    root = _with_lists(root, (), repeated)
    return record_grids(root if isinstance(root, list) else [root], "XML", encoding, vocabulary)


def _members(element: Element, children: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """The keys and values that an element gives to the object that it is in."""
    own = {local_name(key): text for key, text in element.items() if not key.startswith(_ABOUT_SCHEMA)}
    text = (element.text or "").strip()
    if element.get(f"{_ABOUT_SCHEMA}nil") in ("true", "1"):
        return [(own.get("name", element.tag), None)]
    if children or (own and not text and own.keys() - {"name", "unit"}):
        grouped = defaultdict(list)
        for key, value in (*own.items(), *children):
            grouped[key].append(value)
        return [(element.tag, {key: values if len(values) > 1 else values[0] for key, values in grouped.items()})]
    # As in <field name="serial">007</field> and <error unit="mg">0.2</error>.
    name, unit = own.pop("name", element.tag), own.pop("unit", "")
    return [(name, text and f"{text} {unit}".strip()), *((f"{name} {key}", value) for key, value in own.items())]


def _find_repeated(value: Any, path: Keys, repeated: set[Keys]) -> None:
    if isinstance(value, list):
        repeated.add(path)
        for inner in value:
            _find_repeated(inner, path, repeated)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if isinstance(inner, dict | list):
                _find_repeated(inner, (*path, key), repeated)


def _with_lists(value: Any, path: Keys, repeated: set[Keys]) -> Any:
    """XML cannot tell a list of one from an object, so an element that repeats anywhere is a list everywhere.

    An element that holds nothing but such a list is that list.
    """
    if not isinstance(value, dict):
        return value
    for key, inner in value.items():
        if isinstance(inner, dict | list):
            place = (*path, key)
            settled = [_with_lists(each, place, repeated) for each in (inner if isinstance(inner, list) else [inner])]
            value[key] = settled if place in repeated else settled[0]
            if len(value) == 1 and place in repeated:
                return settled
    return value
