"""All that a report is made from. It is attached to the report, which can be made again from it."""

import json
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from metrospan.config.settings import Settings
from metrospan.report_format.format_1 import ROLES, Subject
from metrospan.report_format.format_2 import report_number

Frames = dict[str, pl.DataFrame]
Row = dict[str, Any]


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
        """The tables that a report prints from, by name."""
        return self.records | self.results

    @property
    def tables(self) -> Frames:
        """All the tables by role and name, as in "results.recommendations"."""
        return {f"{role}.{name}": frame for role in ROLES for name, frame in getattr(self, role).items()}

    @property
    def settings_json(self) -> str:
        return self.settings.model_dump_json(by_alias=True, indent=1)

    @property
    def number(self) -> str:
        """The number of its report, which is the same in every language."""
        return report_number(self.subject, json.loads(self.settings_json))
