"""All that a report is made from. It is attached to the report, which can be made again from it."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import polars as pl
from pydantic import Field

from metrospan.config.sections import Section
from metrospan.config.settings import Settings

Frames = dict[str, pl.DataFrame]
Kind = Literal["intervals", "passport", "sampling"]


class Subject(Section):
    """`name` is that of a group, an instrument's id or a campaign's name. No region means all."""

    kind: Kind
    as_of: date
    run_id: str
    run_regions: list[str] = Field(default_factory=list)
    region: str | None = None
    level: Literal["class", "similar_group", "model"] | None = None
    name: str | None = None


@dataclass(frozen=True)
class Evidence:
    """The `results` follow from the `inputs` and `originals`. The `records` are taken from the store as they are.

    The record `sources` has the `file` and `sha256` of all that the run read, and `originals` are by that hash.
    """

    subject: Subject
    settings: Settings
    inputs: Frames
    results: Frames
    records: Frames
    originals: dict[str, bytes] = field(default_factory=dict)

    @property
    def frames(self) -> Frames:
        return self.records | self.results

    def new_number(self) -> str:
        """For its report, in every language."""
        identity = self.subject.model_dump_json() + self.settings.model_dump_json(exclude_defaults=True)
        code, day = hashlib.sha256(identity.encode()).hexdigest()[:8].upper(), self.subject.as_of.isoformat()
        return self.settings.report.number.format(code=code, date=day.replace("-", ""), year=day[:4])
