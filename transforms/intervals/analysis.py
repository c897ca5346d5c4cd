"""The interval analysis of a fleet: frames in, frames out."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from metrospan.transforms.grouping import LEVEL_COLUMNS, Grouping, group_instruments
from metrospan.transforms.intervals.estimates import estimate, react
from metrospan.transforms.intervals.observed import bin_spans
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.pooling import hold_mixed_pools
from metrospan.transforms.intervals.recommend import Batch, recommend
from metrospan.transforms.intervals.tables import curve_rows, fit_rows, interval_rows

SPAN_COLUMNS = ("days", "age_start_days", "age_end_days", "in_tolerance", "is_renewed", "is_age_recorded")
RESULT_TABLES = ("intervals", "model_fits", "recommendations", "observed", "curves")


@dataclass(frozen=True)
class Fleet:
    """The rows of the `core` tables of these names, each with its instrument's group names."""

    assignments: pl.DataFrame
    spans: pl.DataFrame
    unknown_states: pl.DataFrame


def analyse(
    fleet: Fleet, policy: Policy, *, with_overall: bool = True, on_level: Callable[[str], None] | None = None
) -> dict[str, pl.DataFrame]:
    """The `RESULT_TABLES` by name; one with no rows may be absent. A batch holds all groups of a level."""
    parts: dict[str, list[pl.DataFrame]] = {}
    for level in LEVEL_COLUMNS:
        if on_level:
            on_level(level)
        for by_region in (True, False) if with_overall else (True,):
            grouping = group_instruments(fleet.assignments, level, by_region=by_region)
            if grouping.groups.height:
                for table, rows in _analyse_level(fleet, grouping, policy).items():
                    parts.setdefault(table, []).append(grouping.name(rows))
    tables = {table: pl.concat(frames) for table, frames in parts.items()}
    if tables:
        tables["recommendations"] = hold_mixed_pools(tables["recommendations"], fleet.assignments, policy)
    return tables


def _analyse_level(fleet: Fleet, grouping: Grouping, policy: Policy) -> dict[str, pl.DataFrame]:
    groups = grouping.groups
    spans, current = grouping.number(fleet.spans, SPAN_COLUMNS), groups["current_days"].to_numpy()
    if grouping.level == "serial":
        return {"intervals": interval_rows("A3", react(spans, current, policy).stated)}

    estimates = estimate(spans, current, policy)
    unknown_states = grouping.number(fleet.unknown_states, (*SPAN_COLUMNS, "cause"))
    decisions = recommend(Batch(spans, unknown_states, current, groups["max_days"].to_numpy()), estimates, policy)
    bins = {
        "length": bin_spans(spans, "days", current, estimates.modelled.curve.model),
        "age": estimates.modelled.age_bins,
    }
    answers = {"A3": estimates.a3.stated, "S1": estimates.s1, "S3": estimates.s3}
    return {
        "intervals": pl.concat(interval_rows(method, stated) for method, stated in answers.items()),
        "model_fits": fit_rows(estimates, policy),
        "recommendations": groups.select("group", "n_instruments", "is_pooled").hstack(decisions),
        "observed": pl.concat(rows.with_columns(axis=pl.lit(axis)) for axis, rows in bins.items()).fill_nan(None),
        "curves": curve_rows(estimates.modelled, current, policy),
    }
