"""A fleet's records, and the same placed in its hierarchy of groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy, build_hierarchy
from metrospan.transforms.splitting import ByCell

PARTIES = ("technician", "laboratory", "owner")


@dataclass(frozen=True)
class Fleet:
    """The rows of the `core` tables of these names. `drift_trends` come from the readings, if any.

    Assignments and unknown states have their instrument's group names, and a span has the row number of its
    `assignment`, and its `PARTIES` as categories.
    An instrument's assignments are together, and so are its spans, in order of time.
    """

    assignments: pl.DataFrame
    spans: pl.DataFrame
    unknown_states: pl.DataFrame
    as_of: date
    drift_trends: pl.DataFrame | None = None


@dataclass(frozen=True)
class Located:
    """Each row has its `cell`. With `regions`, the hierarchy has no groups of the other regions."""

    regions: Sequence[str]
    hierarchy: Hierarchy
    assignments: pl.DataFrame
    spans: ByCell
    unknown_states: ByCell


def locate(fleet: Fleet, regions: Sequence[str] = ()) -> Located:
    hierarchy = build_hierarchy(fleet.assignments, fleet.unknown_states, regions)
    assignments = hierarchy.locate(fleet.assignments)
    spans = fleet.spans.with_columns(cell=assignments["cell"].gather(fleet.spans["assignment"]))
    rows = (ByCell.of(frame, hierarchy.cells.height) for frame in (spans, hierarchy.locate(fleet.unknown_states)))
    return Located(regions, hierarchy, assignments, *rows)
