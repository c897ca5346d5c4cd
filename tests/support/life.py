"""Ways to put spans through the life analysis."""

from datetime import date

import polars as pl

from metrospan.simulation.logs import SimulatedFleet, SimulatedModel
from metrospan.transforms.life.analysis import analyse_life
from metrospan.transforms.policy import Policy

CHANGES = {"cell": pl.UInt32, "instrument": pl.Int64, "day": pl.Int32, "elapsed_days": pl.Int32, "change_share": float}


def band(passes, failures, days=365, start=0, renewed=True, hours=None, cell=0):
    """Spans that differ only in their result."""
    return pl.DataFrame({"in_tolerance": pl.Series([True] * passes + [False] * failures, dtype=pl.Boolean)}).select(
        "in_tolerance",
        cell=pl.lit(cell, pl.UInt32),
        days=pl.lit(days, pl.Int32),
        age_start_days=pl.lit(start, pl.Int32),
        age_end_days=pl.lit(start + days, pl.Int32),
        is_renewed=pl.lit(renewed) | ~pl.col("in_tolerance"),
        hours_start=pl.lit(None if hours is None else 0, pl.Float64),
        hours_end=pl.lit(hours, pl.Float64),
    )


def simulated_spans(law, instruments, *, cells=1, seed=1, **options):
    """A simulated model, verified yearly, with that many instruments in each cell."""
    model = SimulatedModel("M", law, 365, instruments * cells, **options)
    log = SimulatedFleet([model], {"R": 1}, date(2026, 1, 1)).log(seed).sort("serial", "date")
    day, unit = pl.col("date").cast(pl.Int32), pl.col("serial").str.slice(3).cast(pl.Int64)
    is_renewed = pl.col("adjusted") == "yes"
    renewed_on = pl.when(is_renewed).then(day).forward_fill().shift()
    return log.select(
        "kind",
        cell=(unit % cells).cast(pl.UInt32),
        instrument=unit,
        days=day.diff(),
        age_start_days=day.shift() - renewed_on,
        age_end_days=day - renewed_on,
        in_tolerance=pl.col("result") == "pass",
        is_renewed=is_renewed,
        hours_start=pl.lit(None, pl.Float64),
        hours_end=pl.lit(None, pl.Float64),
    ).filter(kind="periodic")


def analysed(*parts, changes=(), cells=((0,),), target=0.9, costs=(None, None), max_days=None, **policy):
    """`cells` has the cells of each group, and `changes` are rows."""
    groups = pl.select(group=pl.int_range(len(cells), dtype=pl.UInt32)).with_columns(
        reliability_target=target,
        max_days=pl.lit(max_days, pl.Int32),
        verification_cost=pl.lit(costs[0], pl.Float64),
        out_of_tolerance_cost_per_day=pl.lit(costs[1], pl.Float64),
    )
    pairs = [(group, cell) for group, own in enumerate(cells) for cell in own]
    members = pl.DataFrame(pairs, {"group": pl.UInt32, "cell": pl.UInt32}, orient="row")
    spans = pl.concat(parts) if parts else band(1, 0).clear()
    return analyse_life(groups, members, spans, pl.DataFrame(list(changes), CHANGES, orient="row"), Policy(**policy))


def method(tables, name, group=0):
    return tables["life"].filter(method=name, group=group).row(named=True)
