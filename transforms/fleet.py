"""A fleet's cleaned records, and the same records placed in the hierarchy of groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from metrospan.transforms.hierarchy import Hierarchy, build_hierarchy
from metrospan.transforms.splitting import ByCell

PARTIES = ("technician", "laboratory", "owner")


@dataclass(frozen=True)
class Fleet:
    """The rows of the `core` tables of the same names. `drift_trends` are computed from the readings, if any.
    `losses` counts, by cell, the rows that the cleaning rules have kept out of the spans. `standing_advice` has the
    changes that the last earlier run advised: each group's interval then (`then_days`), and its `advised_days`.
    `attributes` are the users' own columns that are worth comparing.

    An assignment is one instrument in one region, with its assigned interval. Assignments and unknown states carry
    their instrument's group names. A span carries the row number of its `assignment`, and its `PARTIES` as categories.

    An instrument's assignments are in adjacent rows. So are its spans, in order of time.
    """

    assignments: pl.DataFrame
    spans: pl.DataFrame
    unknown_states: pl.DataFrame
    as_of: date
    drift_trends: pl.DataFrame | None = None
    losses: pl.DataFrame | None = None
    standing_advice: pl.DataFrame | None = None
    attributes: pl.DataFrame | None = None


@dataclass(frozen=True)
class Located:
    """A fleet whose rows each have their `cell` in the hierarchy.

    If `regions` are named, the other regions have no groups of their own.
    """

    regions: Sequence[str]
    hierarchy: Hierarchy
    assignments: pl.DataFrame
    spans: ByCell
    unknown_states: ByCell


def locate(fleet: Fleet, regions: Sequence[str] = ()) -> Located:
    """Build the fleet's hierarchy, and give each of its rows a cell."""
    others = [frame for frame in (fleet.unknown_states, fleet.losses) if frame is not None]
    hierarchy = build_hierarchy(fleet.assignments, others, regions)
    assignments = hierarchy.locate(fleet.assignments)
    spans = fleet.spans.with_columns(cell=assignments["cell"].gather(fleet.spans["assignment"]))
    rows = (ByCell.of(frame, hierarchy.cells.height) for frame in (spans, hierarchy.locate(fleet.unknown_states)))
    return Located(regions, hierarchy, assignments, *rows)
