"""The spans that the model is fitted to: as recorded, and as they may have been where the log leaves a doubt.

Only the first can shorten an interval. Each of the others must also allow a longer one.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammainc

from metrospan.transforms.fleet import Located
from metrospan.transforms.hierarchy import has_vanished, latest_day
from metrospan.transforms.intervals.constants import (
    EARLY,
    FEW_LEAVING,
    HABIT_SIGNIFICANCE,
    VANISHING_ALLOWANCE,
    VANISHING_SIGNIFICANCE,
)
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy

RECORDED = "recorded"
DOUBTS = ("day_for_day", "assumed_ages", "unknown_states", "vanished")
# The length that a span counts with where there is no fit to bias: a failure that came in early failed by its due date.
DAYS_UNTIL_DUE = pl.when("in_tolerance").then("days").otherwise(pl.max_horizontal("days", "assigned_days"))
_COLUMNS = ("cell", "age_start_days", "age_end_days", "in_tolerance", "is_renewed", "weight")
_POOLS = (("class_node",), ("model_node",), ("class_node", "region"), ("cell",))


@dataclass(frozen=True)
class Scenario:
    """`n_doubts` counts, by cell, where it differs from the record. `scales` are the cells' time scales."""

    spans: pl.DataFrame
    scales: Floats
    n_doubts: Floats


def scenarios(located: Located, cells: pl.DataFrame, policy: Policy) -> dict[str, Scenario]:
    """`RECORDED`, and those of the `DOUBTS` that the log gives cause for. `cells` have their nodes."""
    recorded = _failed_by_due_date(located.spans.frame, cells)
    is_assumed = ~pl.col("is_age_recorded")
    spans, scales = recorded.select(_COLUMNS), cells["scale"].to_numpy()
    found = {RECORDED: Scenario(spans, scales, np.zeros(cells.height))}
    # A model on a longer interval than its class may in fact wear as fast as the others.
    if policy.borrow and (scales > 1).any():
        found["day_for_day"] = Scenario(spans, np.minimum(scales, 1), (scales > 1).astype(float))
    # If instruments were in fact adjusted at each visit, wear looks like a constant rate, which flatters a longer step.
    if (assumed := recorded.filter(is_assumed)).height:
        has_assumed = pl.col("cell").is_in(assumed["cell"].unique().implode())
        start = pl.when(is_assumed).then("age_start_days").otherwise(0)
        renewed = recorded.with_columns(
            pl.col("age_start_days", "age_end_days") - start, is_renewed=pl.col("is_renewed") | has_assumed
        )
        found["assumed_ages"] = Scenario(renewed.select(_COLUMNS), scales, _by_cell(assumed, pl.col("weight"), cells))
    for name, failures in (("unknown_states", _unknown(located)), ("vanished", _vanished(located, cells, policy))):
        if failures.height:
            failures = failures.with_columns(in_tolerance=False, is_renewed=True).select(_COLUMNS).cast(spans.schema)
            spans = pl.concat([spans, failures])
            found[name] = Scenario(spans, scales, _by_cell(failures, pl.col("weight"), cells))
    return found


def _by_cell(rows: pl.DataFrame, value: pl.Expr, cells: pl.DataFrame) -> Floats:
    values = rows.with_columns(value=value.cast(pl.Float64))["value"].to_numpy()
    return np.bincount(rows["cell"].to_numpy(), values, cells.height).astype(float)


def _pooled_sums(cells: pl.DataFrame, *by_cell: Floats) -> list[list[Floats]]:
    """For each way of pooling, each of the figures summed over every cell's pool."""
    pools = (np.asarray(cells.select(pl.struct(keys).rank("dense")).to_series()) for keys in _POOLS)
    return [[np.bincount(pool, values)[pool] for values in by_cell] for pool in pools]


def _excess_share(seen: Floats, expected: Floats, significance: Floats | float = HABIT_SIGNIFICANCE) -> Floats:
    """The share of the events that is more than expected, where chance does not explain it."""
    is_clear = (seen > 0) & (gammainc(np.maximum(seen, 1), expected) < significance)
    return np.where(is_clear, 1 - expected / np.maximum(seen, 1), 0)


def _failed_by_due_date(spans: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """A failure that came in early, because it had failed, counts as failed by its due date.

    At its own date it would say that young instruments fail most, since their passing peers were not called in. Early
    visits that passed show how many early failures are chance, and those stay where they are.
    """
    spans = spans.select(*_COLUMNS[:-1], "days", "assigned_days", "is_age_recorded", weight=pl.lit(1.0))
    is_early, passed = (pl.col("days") < EARLY * pl.col("assigned_days")).fill_null(False), pl.col("in_tolerance")
    if (early := spans.filter(is_early, ~passed)).is_empty():
        return spans
    kinds = (is_early & ~passed, is_early & passed, ~is_early & ~passed, ~is_early & passed)
    shares = [
        _excess_share(failures, passes * (due_failures + 1) / (due_passes + 1))
        for failures, passes, due_failures, due_passes in _pooled_sums(
            cells, *(_by_cell(spans, k, cells) for k in kinds)
        )
    ]
    moved = pl.Series(np.max(shares, axis=0)[early["cell"].to_numpy()])
    at_due_date = early.with_columns(age_end_days=pl.col("age_start_days") + pl.col("assigned_days"), weight=moved)
    return pl.concat([spans.filter(~is_early | passed), early.with_columns(weight=1 - moved), at_due_date])


def _unknown(located: Located) -> pl.DataFrame:
    """Each unknown state as a failure by its due date."""
    usual = located.assignments.group_by("cell").agg(pl.col("assigned_days").quantile(0.5, "lower").cast(pl.Int32))
    return (
        located.unknown_states.frame.select("cell", "age_start_days", "days")
        .join(usual, on="cell", how="left", maintain_order="left")
        .with_columns(age_end_days=pl.col("age_start_days") + pl.max_horizontal("days", "assigned_days"), weight=1.0)
        .drop_nulls("age_end_days")
    )


def _vanished(located: Located, cells: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """The instruments that vanished beyond what the service life explains, each as a failure at its next visit."""
    assignments = located.assignments.with_columns(latest_day=latest_day("region"))
    gone = assignments.filter(has_vanished("region"))
    if gone.is_empty():
        return gone
    spans = located.spans.frame.select("assignment", "cell", "ended_on", "days", "assigned_days")
    # An instrument is missed only after two intervals, so later spans could not have been lost yet.
    missed_on = pl.col("ended_on").cast(pl.Int32) - pl.col("days") + 2 * pl.col("assigned_days")
    at_stake = spans.filter(missed_on < assignments["latest_day"].gather(spans["assignment"]))
    days = _by_cell(at_stake, pl.col("days"), cells) + _by_cell(gone, pl.col("assigned_days"), cells)
    sums = _pooled_sums(cells, _by_cell(gone, pl.lit(1), cells), VANISHING_ALLOWANCE * days / policy.service_life_days)
    excess = np.max(
        [
            _excess_share(seen, due, np.where(due >= FEW_LEAVING, VANISHING_SIGNIFICANCE, HABIT_SIGNIFICANCE))
            for seen, due in sums
        ],
        axis=0,
    )
    return gone.select(
        "cell",
        age_start_days="age_days",
        age_end_days=pl.col("age_days") + pl.col("assigned_days"),
        weight=pl.Series(excess[gone["cell"].to_numpy()]),
    ).filter(pl.col("weight") > 0)
