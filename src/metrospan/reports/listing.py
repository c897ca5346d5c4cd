"""A table of a report."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from metrospan.reports.charts.reliability import Row


@dataclass(frozen=True)
class Listing:
    """Its first rows are printed, and the workbook has it whole. Long tables take minutes to lay out, and go unread."""

    frame: pl.DataFrame
    most: int = 40

    @cached_property
    def rows(self) -> list[Row]:
        return self.frame.head(self.most).to_dicts()

    @property
    def n_omitted(self) -> int:
        return max(self.frame.height - self.most, 0)
