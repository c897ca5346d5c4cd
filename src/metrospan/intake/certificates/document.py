"""What one certificate says of each instrument: who it is, the state it was found in, and its readings."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.points import Row, is_table, name_points, roles_of, series_in
from metrospan.intake.formats.xml_events import ended_elements

CERTIFICATE_ROOT = "digitalCalibrationCertificate"
_FOUND, _LEFT = "as_found", "as_left"
# A conditional verdict has the measured value on that side of the limit, though not by its whole uncertainty.
_VERDICTS = {"pass": "pass", "conditionalPass": "pass", "fail": "fail", "conditionalFail": "fail"}
_SERIAL_NAME = re.compile(r"serial|serien|s/n|fabrikationsn|заводской|серийный|出厂编号|序列号", re.IGNORECASE)
_OTHER_NAME = re.compile(r"\b(?:order|auftrag|type?\b|typen|model|part|arti[ck])", re.IGNORECASE)
_NO_ERROR = "some values give no error, for lack of a reference in their unit, and are not read"
_NO_TABLE = "no quantity is marked as a measured value or an error by its refType, so no readings are read"
_ONE_OF_ITEMS = "several items were calibrated together, and the first is taken for the instrument"


@dataclass
class Certificate:
    """`visits` are rows of a log. A visit whose readings alone can judge it has none."""

    visits: list[Row] = field(default_factory=list)
    readings: list[Row] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Part:
    """An element of the results, with its stage and the ids of the items that it is about, if it names any."""

    element: Element
    stage: str
    item_ids: frozenset[str]


def read_certificate(text: bytes) -> Certificate:
    ((root, _),) = deque(ended_elements(text), maxlen=1)
    if (facts := root.find("administrativeData")) is None or not (items := facts.findall("items/item")):
        raise RefusedFileError("it is a Digital Calibration Certificate that names no item")
    ids = frozenset(filter(None, (item.get("id") for item in items)))
    parts = list(_parts(root.findall("measurementResults/measurementResult"), ids))
    tables = [part for part in parts if is_table(part.element)]
    certificate = Certificate(notes=set() if tables else {_NO_TABLE})
    # A display and its sensor have one table between them, and each weight of a set has its own.
    if len(items) > 1 and tables and all(len(table.item_ids) == 1 for table in tables):
        own = [(item, [part for part in parts if part.item_ids == {item.get("id")}]) for item in items]
        own = [(item, found) for item, found in own if found]
    else:
        own = [(items[0], parts)]
        certificate.notes.update([_ONE_OF_ITEMS] if len(items) > 1 else [])
    stated = _verdict(statement for statement in facts.findall("statements/statement") if _is_conformity(statement))
    for item, found in own:
        # A set fails if any of its items does.
        _add_visit(certificate, _described(facts, item), found, stated if len(own) == 1 or stated == "pass" else "")
    return certificate


def _add_visit(certificate: Certificate, visit: Row, parts: list[_Part], stated: str) -> None:
    """After an adjustment, the `stated` verdict is the state as left, and says nothing of the time before."""
    stages = {part.stage for part in parts}
    visit["adjusted"] = "yes" if _LEFT in stages else ""
    read = set()
    for stage in (_FOUND, _LEFT):
        series = [
            rows for part in parts if part.stage == stage and is_table(part.element) for rows in series_in(part.element)
        ]
        name_points(series)
        certificate.readings += (visit | row | {"stage": stage} for rows in series for row in rows)
        certificate.notes.update([] if all(series) else [_NO_ERROR])
        read |= {stage} if any(series) else set()
    found, left = (_verdict(part.element for part in parts if part.stage == stage) for stage in (_FOUND, _LEFT))
    if result := found if _LEFT in stages or found == "fail" else stated or found:
        certificate.visits.append(visit | {"result": result})
    elif _LEFT in stages and _FOUND not in read and (stated or left):
        certificate.visits.append(visit | {"result": stated or left, "kind": "after_repair"})
    elif not read:
        # Its row is rejected for lack of a result, so that the certificate does not go missing.
        certificate.visits.append(visit)


def _parts(results: list[Element], ids: frozenset[str]) -> Iterator[_Part]:
    marked = [_stage_of(result, is_alone=len(results) == 1) for result in results]
    # Beside results from before an adjustment, the others are from after it.
    unmarked = _LEFT if _FOUND in marked else _FOUND
    for result, stage in zip(results, marked, strict=True):
        yield from _descend(result, stage or unmarked, frozenset(), ids)


def _descend(element: Element, stage: str, item_ids: frozenset[str], ids: frozenset[str]) -> Iterator[_Part]:
    named = (name for holder in (element, *element.findall("quantity")) for name in holder.get("refId", "").split())
    item_ids = ids.intersection(named) or item_ids
    yield _Part(element, stage, item_ids)
    for inner in element:
        if inner.tag == "influenceConditions":
            # Any other condition, such as the room's temperature, has measured values that are not the instrument's.
            for condition in filter(_tells_of_adjustment, inner):
                is_after = condition.findtext("status", "").strip().startswith("after")
                if condition.find(".//quantity") is not None:
                    yield from _descend(condition, _LEFT if is_after else _FOUND, item_ids, ids)
        elif inner.tag in ("results", "result", "data", "list", "quantity", "measurementMetaData", "metaData"):
            yield from _descend(inner, _stage_of(inner, is_alone=False) or stage, item_ids, ids)


def _stage_of(holder: Element, *, is_alone: bool) -> str | None:
    """That of the values to which these conditions apply, if they tell it. In doubt, the values are as left."""
    conditions = list(filter(_tells_of_adjustment, holder.findall("influenceConditions/influenceCondition")))
    for condition in conditions:
        is_before = condition.findtext("status", "").strip().startswith("before")
        # The condition may itself hold or describe the state before, and then the results are those after.
        is_own_account = condition.find(".//quantity") is not None or (is_alone and _is_adjustment(condition))
        if is_own_account or not is_before:
            return _LEFT
    return _FOUND if conditions else None


def _tells_of_adjustment(condition: Element) -> bool:
    return condition.find("status") is not None or _is_adjustment(condition)


def _is_adjustment(condition: Element) -> bool:
    return not roles_of(condition).isdisjoint(("adjustment", "repair"))


def _is_conformity(statement: Element) -> bool:
    return "conformity" in roles_of(statement) or not statement.get("refType")


def _verdict(holders: Iterable[Element]) -> str:
    """Any failure fails the whole. It passes only if every verdict is a pass."""
    stated = (part.text or "" for holder in holders for part in holder if part.tag.startswith("conformity"))
    verdicts = {_VERDICTS.get(word) for text in stated for word in text.split()}
    return "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else ""


def _described(facts: Element, item: Element) -> Row:
    """The customer's own number identifies only without a serial, since two customers may use the same one."""
    serial, number = _identification(item, ("manufacturer",)), _identification(item, ("customer", "owner"))
    due = (statement for statement in facts.findall("statements/statement") if "recalibration" in roles_of(statement))
    return {
        "serial": serial,
        "customer_number" if serial else "asset_id": number,
        "manufacturer": _name(item.find("manufacturer")) or _name(facts.find("items/manufacturer")),
        "model": _text(item, "model"),
        "instrument_class": _name(item),
        "date": _text(facts, "coreData/endPerformanceDate") or _text(facts, "coreData/beginPerformanceDate"),
        "certificate": _text(facts, "coreData/uniqueIdentifier"),
        "valid_until": next((_text(statement, "date") for statement in due), ""),
        "laboratory": _name(facts.find("calibrationLaboratory/contact")),
        "owner": _name(facts.find("customer")),
    }


def _identification(item: Element, issuers: tuple[str, ...]) -> str:
    """The one that is called a serial, or else the only one that is not called something else."""
    labelled = [
        (" ".join([found.get("refType", ""), *(name.text or "" for name in found.findall("name/content"))]), value)
        for found in item.findall("identifications/identification")
        if _text(found, "issuer") in issuers and (value := _text(found, "value"))
    ]
    serials = [value for label, value in labelled if _SERIAL_NAME.search(label)]
    others = {value for label, value in labelled if not _OTHER_NAME.search(label.replace("_", " "))}
    return serials[0] if serials else others.pop() if len(others) == 1 else ""


def _name(holder: Element | None) -> str:
    """In English if it is given so, since laboratories list their languages in any order."""
    names = [] if holder is None else holder.findall("name/content")
    return next((_text(name, ".") for name in sorted(names, key=lambda name: name.get("lang") != "en")), "")


def _text(holder: Element, path: str) -> str:
    return " ".join(holder.findtext(path, "").split())
