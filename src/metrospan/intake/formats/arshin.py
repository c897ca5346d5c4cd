"""A record card of Arshin, Russia's registry of verifications, as a flat record.

The registry returns such cards in JSON, and laboratories upload them in XML. A card also lists the standards that were
used, with serials of their own, and it gives its result only by which of two parts it has.
"""

from typing import Any

# The keys of a card, by the header that each gets. The first headers are those of the registry's own list.
_OF_INSTRUMENT = {
    "mi_number": ("manufactureNum",),
    "mit_number": ("mitypeNumber",),
    "mit_title": ("mitypeTitle", "crtmitypeTitle", "milmitypeTitle"),
    "mi_modification": ("modification",),
    # An upload may name a standard by this number alone.
    "regNumber": ("regNumber",),
}
_OF_VERIFICATION = {
    "verification_date": ("vrfDate",),
    "valid_date": ("validDate",),
    "org_title": ("organization",),
    "kind": ("vriType", "type"),
    "procedure": ("docTitle",),
    "technician": ("metrologist",),
    "owner": ("miOwner",),
}
_OF_RESULT = {"result_docnum": ("certNum", "noticeNum"), "failure_cause": ("reasons",)}
_KINDS = {"1": "initial", "2": "periodic"}
_RESULTS = {"applicable": "pass", "inapplicable": "fail"}


def card_in(value: dict[str, Any]) -> dict[str, Any] | None:
    """The card that this object is, or has as its `result`."""
    for found in (value, value.get("result")):
        if isinstance(found, dict) and "miInfo" in found:
            return found
    return None


def flat_card(card: dict[str, Any]) -> dict[str, Any]:
    """A card with neither result or with both gets none, so that its row is rejected."""
    verification = card["vriInfo"] if isinstance(card.get("vriInfo"), dict) else card
    stated = [key for key in _RESULTS if verification.get(key) not in (None, False, "false")]
    # Some programs write both parts, and leave one of them empty.
    results = [key for key in stated if any(_within(verification[key], 1).values())] or stated
    result = results[0] if len(results) == 1 else ""
    record = {
        # The instrument is one level down, in `singleMI`, `etaMI` or `partyMI`, and a new standard's is two.
        **_picked(_within(card["miInfo"], 3), _OF_INSTRUMENT),
        **_picked(verification, _OF_VERIFICATION),
        "applicability": _RESULTS.get(result),
        **_picked(_within(verification.get(result), 1), _OF_RESULT),
    }
    record["kind"] = _KINDS.get(str(record["kind"]), record["kind"])
    return {header: text for header, text in record.items() if text or header != "regNumber"}


def _within(value: Any, n_levels: int) -> dict[str, Any]:
    """The filled values of an object and of the objects in it."""
    found: dict[str, Any] = {}
    for key, inner in value.items() if isinstance(value, dict) and n_levels else ():
        found |= _within(inner, n_levels - 1) if isinstance(inner, dict) else {key: inner} if inner else {}
    return found


def _picked(values: dict[str, Any], keys: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    return {header: next(filter(None, map(values.get, names)), None) for header, names in keys.items()}
