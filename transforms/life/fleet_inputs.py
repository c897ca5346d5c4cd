"""The entry point of the life analysis: prepares a fleet's spans, hours of use and readings, and starts the tasks."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from metrospan.transforms.fleet import Located
from metrospan.transforms.hierarchy import CELL_KEY
from metrospan.transforms.life.analysis import analyse_life
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy
from metrospan.transforms.splitting import ByCell, GroupWork
from metrospan.transforms.tasks import Runner, Tables

_COSTS = ("verification_cost", "out_of_tolerance_cost_per_day")
_HOURS = ("hours_start", "hours_end")
_NO_CHANGES = pl.Schema(
    {"cell": pl.UInt32, "instrument": pl.UInt32, "day": pl.Int32, "elapsed_days": pl.Int32, "change_share": pl.Float64}
)
# Spans are merged into bands before anything is fitted, so a task can take many.
_TASK_SPANS = 3_000_000


def start_life(
    located: Located, hours: pl.DataFrame, margins: pl.DataFrame | None, policy: Policy, run: Runner
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Start the tasks, and return an iterator of the tables of `results` with their names.

    A group's costs are the means of its instruments' costs, if all of them have costs.
    """
    hierarchy = located.hierarchy
    mean_costs = (pl.when(~pl.col(name).has_nulls()).then(steady_sum(pl.col(name)) / pl.len()) for name in _COSTS)
    costs = (
        located.assignments.select("cell", *_COSTS).join(hierarchy.members, on="cell").group_by("group").agg(mean_costs)
    )
    groups = hierarchy.groups.join(costs, on="group", how="left", maintain_order="left")
    sources = {"spans": _with_hours(located, hours), "changes": _changes(located, margins)}
    work = GroupWork(fit_lives, ("reliability_target", "max_days", *_COSTS), sources, _TASK_SPANS)
    wait = work.start(groups, hierarchy.members, hierarchy.cells, policy, run)

    def tables() -> Iterator[tuple[str, pl.DataFrame]]:
        for name, table in wait().items():
            yield name, hierarchy.named(table)

    return tables()


def fit_lives(inputs: Tables, policy: Policy) -> Tables:
    """The task that applies the life methods to some groups."""
    spans = inputs["spans"]
    unmetered = {name: pl.lit(None, pl.Float64) for name in _HOURS if name not in spans}
    return analyse_life(inputs["groups"], inputs["members"], spans.with_columns(**unmetered), inputs["changes"], policy)


def _with_hours(located: Located, hours: pl.DataFrame) -> ByCell:
    spans, columns = located.spans, ["days", "age_start_days", "age_end_days", "in_tolerance", "is_renewed"]
    if hours.is_empty():
        return spans.select(*columns)
    own = located.assignments.select("serial_group").with_row_index("assignment").join(hours, on="serial_group")
    metered = spans.frame.join(own, on=["assignment", "ended_on"], how="left", maintain_order="left")
    return replace(spans, frame=metered.select(*columns, *_HOURS))


def _changes(located: Located, margins: pl.DataFrame | None) -> ByCell:
    changes = _NO_CHANGES.to_frame()
    if margins is not None:
        # A change from an assumed error of zero was not measured.
        measured = margins.filter(pl.col("stage") == "as_found", ~pl.col("is_baseline_assumed")).select(
            *CELL_KEY, "instrument", "day", "elapsed_days", change_share=pl.col("change").abs() / pl.col("limit")
        )
        changes = located.hierarchy.locate(measured.drop_nulls("change_share")).select(_NO_CHANGES.names())
        # Instruments are numbered within their cell, so that adding one leaves the other cells' tasks cached.
        changes = changes.with_columns(pl.col("instrument").rank("dense").over("cell"))
    return ByCell.of(changes, located.hierarchy.cells.height)
