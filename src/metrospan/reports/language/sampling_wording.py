"""A campaign's notes and figures in the reader's language."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from metrospan.reports.language.measured_wording import MeasuredWording
from metrospan.reports.language.wording import ABSENT
from metrospan.transforms.sampling.design import Note
from metrospan.transforms.sampling.risk import risk_level
from metrospan.transforms.sampling.weights import as_judgement


class SamplingWording(MeasuredWording):
    def judgement(self, ratio: float) -> str:
        return self._localised(as_judgement(ratio))

    def note(self, row: Mapping[str, Any]) -> str:
        """A row of results.sampling_notes."""
        slots = json.loads(row["slots"])
        dates = {key: date.fromisoformat(slots[key]) for key in slots if key == "as_of" or key.endswith("_on")}
        return self.say(f"sampling_note.{row['code']}", round=row["round"], **slots | dates)

    def risk(self, risk: float | None, bands: Sequence[float] = ()) -> str:
        """Never rounded into another level, or to certainty."""
        if risk is None:
            return ABSENT
        if risk < 0.0001 <= min(bands, default=1):
            return self._localised("<0.01%", risk)
        edges = [*bands, 1]
        shown = (
            digits for digits in range(2, 7) if risk_level(round(risk, digits + 2), edges) == risk_level(risk, edges)
        )
        return self._localised(">99.99%" if 0.9999 < risk < 1 else f"{risk:.{next(shown, 6)}%}", risk)

    def exact(self, value: float | None) -> str:
        """A measured value or a limit, as it was written."""
        return self.number(value, "z.12g")


def note_table(notes: Sequence[Note]) -> pl.DataFrame:
    """The rows of results.sampling_notes."""
    rows = [note._asdict() | {"slots": json.dumps(note.slots, ensure_ascii=False)} for note in notes]
    return pl.DataFrame([row | {"message": SamplingWording("en").note(row)} for row in rows], infer_schema_length=None)
