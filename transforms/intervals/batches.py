"""Estimates and first decisions, each group on its own spans. Groups with one target share a batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.intervals.a3 import History
from metrospan.transforms.intervals.backtest import backtest, mark_latest_year
from metrospan.transforms.intervals.estimates import Estimates, Modelled, as_if_renewed, estimate, model_spans
from metrospan.transforms.intervals.evidence import SPAN_COUNTS
from metrospan.transforms.intervals.observed import bin_spans
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.recommend import Batch, recommend
from metrospan.transforms.intervals.tables import classical_rows, curve_rows, ladder_rows, model_rows, reactive_rows
from metrospan.transforms.sums import steady_sum

# Bounds the memory; a larger group has a batch to itself.
_BATCH_SPANS = 1_000_000


@dataclass(frozen=True)
class Located:
    """Spans and unknown states, each with its `cell`."""

    spans: pl.DataFrame
    unknown_states: pl.DataFrame


@dataclass(frozen=True)
class Assessed:
    """A batch's model, with the number that each of its groups has outside the batch."""

    numbers: Integers
    modelled: Modelled


Tables = dict[str, pl.DataFrame]


def by_target(groups: pl.DataFrame, policy: Policy) -> Iterator[tuple[pl.DataFrame, Policy]]:
    for (target,), alike in groups.group_by("reliability_target", maintain_order=True):
        yield alike, replace(policy, reliability_target=target)


def history_of(groups: pl.DataFrame) -> History:
    columns = ("current_days", "tried_shorter_days", "tried_longer_days")
    return History(*(groups[column].cast(pl.Float64).to_numpy() for column in columns))


def assess(
    located: Located, groups: pl.DataFrame, members: pl.DataFrame, policy: Policy, *, in_full: bool
) -> tuple[list[Assessed], Tables]:
    """Tables keyed by `group`: `recommendations`, and with `in_full` each method's figures as well."""
    sizes = members.join(located.spans.group_by("cell").len(), on="cell").group_by("group").agg(pl.col("len").sum())
    groups = groups.join(sizes, on="group", how="left", maintain_order="left")
    assessed, parts = [], []
    for alike, own_policy in by_target(groups, policy):
        number = pl.col("len").fill_null(0).cast(pl.Int64).cum_sum() // _BATCH_SPANS
        for _, rows in alike.group_by(number, maintain_order=True):
            batch, history = _gather(located, rows, members), history_of(rows)
            estimates = estimate(batch.spans, history, own_policy)
            tables = {"recommendations": recommend(batch, estimates, own_policy).with_row_index("group")}
            if in_full:
                tables |= _figures(batch, rows["group"], estimates, own_policy)
            assessed.append(Assessed(rows["group"].to_numpy(), estimates.modelled))
            parts.append({name: t.with_columns(group=rows["group"].gather(t["group"])) for name, t in tables.items()})
    return assessed, {name: pl.concat(tables[name] for tables in parts) for name in parts[0]}


def evaluate(
    assessed: Sequence[Assessed], numbers: Integers, figure: Callable[[Modelled, Integers, Integers], Floats]
) -> Floats:
    """`figure(modelled, groups in its batch, positions in numbers)` for the groups with these numbers; else NaN."""
    figures = np.full(len(numbers), np.nan)
    for batch in assessed:
        if (positions := np.flatnonzero(np.isin(numbers, batch.numbers))).size:
            figures[positions] = figure(batch.modelled, np.searchsorted(batch.numbers, numbers[positions]), positions)
    return figures


def _gather(located: Located, groups: pl.DataFrame, members: pl.DataFrame) -> Batch:
    positions = groups.select(number="group").with_row_index("group")
    pairs = members.rename({"group": "number"}).join(positions, on="number").select("cell", "group")
    spans, unknown_states = (
        frame.join(pairs, on="cell", maintain_order="left") for frame in (located.spans, located.unknown_states)
    )
    limits = (groups[column].to_numpy() for column in ("current_days", "max_days"))
    return Batch(mark_latest_year(spans), unknown_states, *limits)


def _figures(batch: Batch, numbers: pl.Series, estimates: Estimates, policy: Policy) -> Tables:
    spans, current, modelled = batch.spans, batch.current_days, estimates.modelled
    group, start, end = (spans[column].to_numpy() for column in ("group", "age_start_days", "age_end_days"))
    failing = modelled.model.failing(start, end, group)
    s1, s3 = classical_rows(modelled.evidence, policy), model_rows("S3", spans, modelled, policy)
    intervals, fits = zip(s1, _binomial_rows(spans, current, s3, policy), s3, strict=True)
    reactive = (ladder_rows(estimates.a3, current, policy), reactive_rows(spans.filter("is_recent"), estimates.a3))
    axes = {"length": "days", "age": "age_end_days"}

    # Where no family serves, a constant rate still allows for the spans' lengths.
    rate = modelled.evidence.counts.failures / np.maximum(modelled.evidence.total_days, 1)
    expected = spans.with_columns(modelled=np.where(np.isnan(failing), -np.expm1(rate[group] * (start - end)), failing))
    return {
        "intervals": pl.concat([*reactive, *intervals]),
        "model_fits": pl.concat(fits),
        "observed": pl.concat(
            bin_spans(spans, column, current, failing).with_columns(axis=pl.lit(axis)) for axis, column in axes.items()
        ),
        "curves": curve_rows(modelled, current, policy),
        "backtests": backtest(spans, current, policy),
        "cell_counts": expected.group_by("group", "cell").agg(*SPAN_COUNTS, steady_sum(pl.col("modelled"))),
        "span_risks": expected.filter(pl.col("finest") == numbers.gather(group)).select("group", "span", "modelled"),
    }


def _binomial_rows(
    spans: pl.DataFrame, current_days: Floats, s3_rows: Sequence[pl.DataFrame], policy: Policy
) -> list[pl.DataFrame]:
    """Method S2. Where every span starts at age 0 it is S3, and is not fitted again."""
    is_aged = pl.col("group").is_in(spans.filter(pl.col("age_start_days") > 0)["group"].unique().implode())
    tables = [rows.with_columns(method=pl.lit("S2")) for rows in s3_rows]
    renewed = as_if_renewed(spans.filter(is_aged))
    if renewed.is_empty():
        return tables
    own = model_rows("S2", renewed, model_spans(renewed, current_days, policy), policy)
    return [pl.concat([same.filter(~is_aged), rows.filter(is_aged)]) for same, rows in zip(tables, own, strict=True)]
