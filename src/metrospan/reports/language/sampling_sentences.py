"""Sentences and figures about a sampling campaign."""

import json
from collections.abc import Sequence
from datetime import date

import polars as pl

from metrospan.reports.evidence import Row
from metrospan.reports.language.wording import ABSENT, Wording
from metrospan.transforms.sampling.design import Note
from metrospan.transforms.sampling.risk import risk_level
from metrospan.transforms.sampling.weights import as_judgement


def describe_judgement(wording: Wording, ratio: float) -> str:
    """An expert's comparison of two indices, as a number or a fraction."""
    return wording.localised(as_judgement(ratio))


def describe_note(wording: Wording, row: Row) -> str:
    """A row of results.sampling_notes."""
    slots = json.loads(row["slots"])
    dates = {key: date.fromisoformat(slots[key]) for key in slots if key == "as_of" or key.endswith("_on")}
    return wording.say(f"sampling_note.{row['code']}", round=row["round"], **slots | dates)


def describe_risk(wording: Wording, risk: float | None, bands: Sequence[float] = ()) -> str:
    """A risk in per cent, with enough digits that it is not rounded into another of the `bands`, or to 100%."""
    if risk is None:
        return ABSENT
    if risk < 0.0001 <= min(bands, default=1):
        return wording.localised("<0.01%", risk)
    edges = [*bands, 1]
    shown = (digits for digits in range(2, 7) if risk_level(round(risk, digits + 2), edges) == risk_level(risk, edges))
    return wording.localised(">99.99%" if 0.9999 < risk < 1 else f"{risk:.{next(shown, 6)}%}", risk)


def note_table(notes: Sequence[Note]) -> pl.DataFrame:
    """The rows of results.sampling_notes, each with its message in English."""
    english = Wording("en")
    rows = [note._asdict() | {"slots": json.dumps(note.slots, ensure_ascii=False)} for note in notes]
    return pl.DataFrame([row | {"message": describe_note(english, row)} for row in rows], infer_schema_length=None)
