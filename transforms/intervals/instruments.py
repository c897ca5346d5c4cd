"""The results for single instruments: their intervals by A1 to A3, and the outliers of each region."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from metrospan.transforms.fleet import PARTIES, Located
from metrospan.transforms.intervals.batches import HISTORY_COLUMNS, by_target, history_of
from metrospan.transforms.intervals.diagnostics.outliers import find_outliers
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.intervals.fit.span_counts import Lengths
from metrospan.transforms.intervals.methods.a1_a2 import RESPONSE_COLUMNS
from metrospan.transforms.intervals.methods.estimates import a3_estimate
from metrospan.transforms.intervals.tables import reactive_rows
from metrospan.transforms.numerics.arrays import Integers
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Runner, Tables, Task

_SETTINGS = (*HISTORY_COLUMNS, "reliability_target")
_RESULTS = ("days", "in_tolerance", *RESPONSE_COLUMNS.values())


def assess_instruments(
    located: Located, chosen: pl.DataFrame, policy: Policy, run: Runner
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Rows of `intervals` and of `outliers`, one region at a time. `chosen` has each group's selected fit.

    An instrument that never moved has the same rows for all regions together as for its own region.
    """
    instruments = (
        located.assignments.with_row_index("assignment")
        .with_columns(has_moved=pl.col("instrument_id").is_duplicated(), current_days="assigned_days")
        .select("assignment", "region", "cell", "finest", "serial_group", "has_moved", "is_latest_region", *_SETTINGS)
        .sort("region", "serial_group")
    )
    wanted = instruments.filter(pl.col("region").is_in(located.regions)) if located.regions else instruments
    scopes: list[tuple[str | None, pl.DataFrame]] = [
        (region, own) for (region,), own in wanted.group_by("region", maintain_order=True)
    ]
    moved = instruments.filter("has_moved").sort("serial_group", "is_latest_region")
    if moved.height and not located.regions:
        scopes.append((None, moved.filter("is_latest_region")))
    outputs = run(
        Task(None, assess_moved, _moved_inputs(located, moved), policy)
        if region is None
        else Task(region, assess_region, _regional_inputs(located, own, chosen), policy)
        for region, own in scopes
    )
    for (region, own), found in zip(scopes, outputs, strict=True):
        names = own.select("has_moved", group_name="serial_group")[found["intervals"]["group"]]
        rows = names.hstack(found["intervals"]).with_columns(
            region=pl.lit(region, pl.String),
            level=pl.lit("serial"),
            **dict.fromkeys(("lower_days", "upper_days"), pl.lit(None, pl.Float64)),
        )
        if region is not None:
            yield "outliers", found["outliers"].with_columns(region=pl.lit(region))
            if not located.regions:
                rows = pl.concat(
                    [rows, rows.filter(~pl.col("has_moved")).with_columns(region=None)], how="vertical_relaxed"
                )
        yield "intervals", rows


def assess_region(inputs: Tables, policy: Policy) -> Tables:
    """The task for the instruments of one region."""
    instruments, spans = inputs["instruments"], inputs["spans"]
    group = instruments["group"].gather(spans["instrument"])
    start, end = (spans[column].to_numpy() for column in ("age_start_days", "age_end_days"))
    modelled = SelectedFits(inputs["chosen"]).expected_failing(start, end, group.to_numpy().astype(np.int64))
    expected = spans.with_columns(group, modelled=modelled)
    return {
        "intervals": _serial_rows(instruments, spans, policy),
        "outliers": find_outliers(expected, instruments["serial_group"], policy.false_discovery_rate),
    }


def assess_moved(inputs: Tables, policy: Policy) -> Tables:
    """The task for instruments that have been in several regions, on their whole histories."""
    return {"intervals": _serial_rows(inputs["instruments"], inputs["spans"], policy)}


def _regional_inputs(located: Located, instruments: pl.DataFrame, chosen: pl.DataFrame) -> Tables:
    groups, cells = (instruments[column].unique().sort() for column in ("finest", "cell"))
    columns = ("assignment", *_RESULTS, "age_start_days", "age_end_days", *PARTIES)
    spans = located.spans.select(*columns).take(cells.to_numpy()).drop("cell")
    return {
        "instruments": instruments.select(
            "serial_group", *_SETTINGS, group=groups.search_sorted(instruments["finest"])
        ),
        "spans": _numbered(spans, instruments["assignment"], np.arange(instruments.height)),
        "chosen": chosen[groups].drop("group"),
    }


def _moved_inputs(located: Located, assignments: pl.DataFrame) -> Tables:
    spans = located.spans.frame.select("assignment", *_RESULTS)
    spans = spans.filter(pl.col("assignment").is_in(assignments["assignment"].implode()))
    return {
        "instruments": assignments.filter("is_latest_region").select(_SETTINGS),
        "spans": _numbered(spans, assignments["assignment"], assignments["serial_group"].rle_id().to_numpy()),
    }


def _numbered(spans: pl.DataFrame, assignments: pl.Series, instruments: Integers) -> pl.DataFrame:
    """The spans with their `assignment` replaced by the `instrument` at the same position in `instruments`."""
    numbers = np.zeros(assignments.to_numpy().max() + 1, dtype=np.uint32)
    numbers[assignments.to_numpy()] = instruments
    return spans.with_columns(instrument=numbers[spans["assignment"].to_numpy()]).drop("assignment")


def _serial_rows(instruments: pl.DataFrame, spans: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """The rows of A1 to A3, the only methods that a single instrument gets (JJF 1139 draft, E.1.4)."""
    tables = []
    for alike, own_policy in by_target(instruments.with_row_index("instrument"), policy):
        positions = alike.select("instrument").with_row_index("group")
        own = spans.select("instrument", *_RESULTS).join(positions, on="instrument", maintain_order="left")
        a3 = a3_estimate(Lengths.of(own, alike.height), history_of(alike), own_policy)
        rows = reactive_rows(own.filter(pl.col("group").is_last_distinct()), a3)
        tables.append(rows.with_columns(group=alike["instrument"].gather(rows["group"])))
    return pl.concat(tables).drop("lower_days", "upper_days").sort("group", maintain_order=True)
