"""A fleet's spans, hours of use and readings, put in the terms of the life analysis."""

from collections.abc import Sequence

import polars as pl

from metrospan.transforms.grouping import CELL_KEY, build_hierarchy, name_groups
from metrospan.transforms.intervals.analysis import Fleet
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.life.analysis import analyse_life

_COSTS = ("verification_cost", "out_of_tolerance_cost_per_day")
_NO_CHANGES = pl.Schema(
    {"cell": pl.UInt32, "instrument": pl.UInt32, "day": pl.Int32, "elapsed_days": pl.Int32, "change_share": pl.Float64}
)


def fleet_life(
    fleet: Fleet, hours: pl.DataFrame, margins: pl.DataFrame | None, policy: Policy, regions: Sequence[str] = ()
) -> dict[str, pl.DataFrame]:
    """Tables of `results` by name. A group's costs are the means of its instruments', if all have them."""
    if fleet.assignments.is_empty():
        return {}
    hierarchy = build_hierarchy(fleet.assignments, fleet.unknown_states, regions)
    costs = (
        hierarchy.locate(fleet.assignments.select(*CELL_KEY, *_COSTS))
        .join(hierarchy.members, on="cell")
        .group_by("group")
        .agg(pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sort().mean()).alias(name) for name in _COSTS)
    )
    spans = hierarchy.locate(fleet.spans).join(
        hours, on=["serial_group", "ended_on"], how="left", maintain_order="left"
    )
    changes = _NO_CHANGES.to_frame()
    if margins is not None:
        # A change from an assumed error of zero was not measured.
        measured = margins.filter(pl.col("stage") == "as_found", ~pl.col("is_baseline_assumed")).select(
            *CELL_KEY, "instrument", "day", "elapsed_days", change_share=pl.col("change").abs() / pl.col("limit")
        )
        changes = hierarchy.locate(measured.drop_nulls("change_share"))
    groups = hierarchy.groups.join(costs, on="group", how="left", maintain_order="left")
    tables = analyse_life(groups, hierarchy.members, spans, changes, policy)
    return {name: name_groups(table, hierarchy.groups) for name, table in tables.items()}
