"""The tasks that apply the standard's methods to each group's own spans. Groups with one target share a batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from metrospan.transforms.intervals.diagnostics.backtest import backtest, mark_latest_year
from metrospan.transforms.intervals.diagnostics.observed_shares import bin_spans
from metrospan.transforms.intervals.fit.selected_fits import or_constant_rate, selected_fit_rows
from metrospan.transforms.intervals.group_summary import summary_rows
from metrospan.transforms.intervals.methods.a1_a2 import RESPONSE_COLUMNS
from metrospan.transforms.intervals.methods.a3 import History
from metrospan.transforms.intervals.methods.estimates import (
    MODELLED_COLUMNS,
    A3Estimate,
    Modelled,
    a3_estimate,
    as_if_renewed,
    model_samples,
)
from metrospan.transforms.intervals.tables import classical_rows, ladder_rows, model_rows, reactive_rows
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.grouped_arrays import ranges
from metrospan.transforms.numerics.tallies import stable_order
from metrospan.transforms.policy import Policy
from metrospan.transforms.splitting import ByCell, GroupWork
from metrospan.transforms.tasks import Tables

HISTORY_COLUMNS = ("current_days", "tried_shorter_days", "tried_longer_days")
# Bounds a task's memory. Much smaller tasks would spend their time in Python and not in NumPy.
_TASK_SPANS = 750_000


@dataclass(frozen=True)
class Batch:
    """Groups to assess. `unknown_states` each may have been a failure that the log does not show."""

    spans: pl.DataFrame
    unknown_states: pl.DataFrame
    current_days: Floats


def assessment_work(spans: ByCell, unknown_states: ByCell) -> GroupWork:
    """The work that gives each `group` every method's figures, its `summaries` and its selected fit (`chosen`)."""
    fitted = MODELLED_COLUMNS[1:]
    sources = {
        "spans": spans.select(*fitted, "ended_on", *RESPONSE_COLUMNS.values()),
        "unknown_states": unknown_states.select(*fitted, "cause"),
    }
    return GroupWork(assess_groups, (*HISTORY_COLUMNS, "reliability_target"), sources, _TASK_SPANS)


def assess_groups(inputs: Tables, policy: Policy) -> Tables:
    """The task."""
    parts = []
    for groups, own_policy in by_target(inputs["groups"], policy):
        batch = _gather(inputs, groups)
        modelled, *others = model_samples([batch.spans, *_other_samples(batch)], batch.current_days, own_policy)
        a3 = a3_estimate(modelled.lengths, history_of(groups), own_policy)
        tables = {
            "summaries": summary_rows(modelled, a3, batch.unknown_states, own_policy),
            "chosen": selected_fit_rows(modelled),
            **_figures(batch, a3, modelled, others, own_policy),
        }
        tables = {name: t.with_columns(group=groups["group"].gather(t["group"])) for name, t in tables.items()}
        parts.append(tables | {"cell_counts": _cell_counts(batch.spans, modelled, inputs["members"])})
    return {name: pl.concat(tables[name] for tables in parts) for name in parts[0]}


def by_target(groups: pl.DataFrame, policy: Policy) -> Iterator[tuple[pl.DataFrame, Policy]]:
    """The groups of each reliability target, with the policy for that target."""
    for (target,), alike in groups.group_by("reliability_target", maintain_order=True):
        yield alike, replace(policy, reliability_target=target)


def history_of(groups: pl.DataFrame) -> History:
    return History(*(groups[column].cast(pl.Float64).to_numpy() for column in HISTORY_COLUMNS))


def _gather(inputs: Tables, groups: pl.DataFrame) -> Batch:
    members = inputs["members"].with_row_index("member").filter(pl.col("group").is_in(groups["group"].implode()))
    members = members.with_columns(group=groups["group"].search_sorted(members["group"])).sort("cell", "group")
    spans, unknown_states = (_by_group(inputs[name], members) for name in ("spans", "unknown_states"))
    return Batch(mark_latest_year(spans), unknown_states, groups["current_days"].to_numpy())


def _by_group(rows: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The rows once for each group that holds their cell, sorted by group, age at the end and age at the start."""
    cell, end, start = (rows[column].to_numpy() for column in ("cell", "age_end_days", "age_start_days"))
    by_age = stable_order(end, start)
    sizes = np.bincount(members["cell"].to_numpy(), minlength=cell.max(initial=0) + 1)
    copies = sizes[cell[by_age]]
    member = ranges((np.cumsum(sizes) - sizes)[cell[by_age]], copies)
    order = stable_order(members["group"].to_numpy()[member])
    return rows.drop("cell")[np.repeat(by_age, copies)[order]].hstack(members.select("group", "member")[member[order]])


def _other_samples(batch: Batch) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The spans that method S2 fits, and those that the backtest fits.

    A group whose spans all start at age 0 is left out of the first, since its S2 is its S3.
    """
    spans, has_aged = batch.spans.select(MODELLED_COLUMNS), np.zeros(len(batch.current_days), dtype=bool)
    group = spans["group"].to_numpy()
    has_aged[group[spans["age_start_days"].to_numpy() > 0]] = True
    return as_if_renewed(spans.filter(has_aged[group])), spans.filter(~batch.spans["is_recent"])


def _figures(batch: Batch, a3: A3Estimate, modelled: Modelled, others: Sequence[Modelled], policy: Policy) -> Tables:
    recent, current = batch.spans.filter("is_recent"), batch.current_days
    renewed, earlier = others
    s1, s3 = classical_rows(modelled.summary, policy), model_rows("S3", modelled, policy)
    intervals, fits = zip(s1, _binomial_rows(renewed, s3, policy), s3, strict=True)
    reactive = (ladder_rows(a3, current, policy), reactive_rows(recent, a3))
    return {
        "intervals": pl.concat([*reactive, *intervals]),
        "model_fits": pl.concat(fits),
        "observed": bin_spans(modelled, current),
        "backtests": backtest(recent, earlier, current),
    }


def _cell_counts(spans: pl.DataFrame, modelled: Modelled, members: pl.DataFrame) -> pl.DataFrame:
    """The spans and failures in each cell of each group, and the failures that the group's fit expects (`modelled`)."""
    pairs, failing = modelled.model.pairs, modelled.model.failing_of_pairs()
    failing = or_constant_rate(failing, modelled.summary.rate_per_day[pairs.group], pairs.end - pairs.start)
    member, passed = spans["member"].to_numpy(), spans["in_tolerance"].to_numpy()
    return members.with_columns(
        n_spans=np.bincount(member, minlength=members.height),
        n_failures=np.bincount(member[~passed], minlength=members.height),
        # The spans are in the order of the pairs.
        modelled=np.bincount(member, np.repeat(failing, pairs.n_spans), members.height).astype(float),
    ).filter(pl.col("n_spans") > 0)


def _binomial_rows(renewed: Modelled, s3_rows: Sequence[pl.DataFrame], policy: Policy) -> list[pl.DataFrame]:
    """The rows of method S2. A group that was not fitted again takes its rows of S3."""
    has_aged = renewed.summary.counts.trials > 0
    tables = [rows.with_columns(method=pl.lit("S2")) for rows in s3_rows]
    if not has_aged.any():
        return tables
    own = model_rows("S2", renewed, policy)
    return [
        pl.concat([same.filter(~is_aged), rows.filter(is_aged)])
        for same, rows in zip(tables, own, strict=True)
        for is_aged in [has_aged[rows["group"].to_numpy()]]
    ]
