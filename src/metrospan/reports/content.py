"""What a kind of report gives to its template and its workbook. Each kind has a `content` function that makes it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from metrospan.reports.evidence import Row


@dataclass(frozen=True)
class Content:
    """The facts for the cover, and the template's variables (`slots`). A `Listing` among them is also a worksheet."""

    title: str
    scope: str
    basis: str
    first_on: date | None
    last_on: date | None
    slots: dict[str, Any]
    is_simulated: bool


@dataclass(frozen=True)
class Listing:
    """A table of a report. At `most` so many rows are printed, and the workbook has them all.

    Long tables take minutes to lay out, and nobody reads them on paper.
    """

    frame: pl.DataFrame
    most: int = 40

    @cached_property
    def rows(self) -> list[Row]:
        return self.frame.head(self.most).to_dicts()

    @property
    def n_omitted(self) -> int:
        return max(self.frame.height - self.most, 0)
