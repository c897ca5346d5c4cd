"""The entry point of the interval analysis: from a fleet's spans to the result tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from metrospan.transforms.fleet import Fleet, Located
from metrospan.transforms.hierarchy import GROUP_KEY, Hierarchy
from metrospan.transforms.intervals.batches import assessment_work
from metrospan.transforms.intervals.decision.figures import group_figures, step_figures
from metrospan.transforms.intervals.decision.lost_rows import misleading_cells
from metrospan.transforms.intervals.decision.overrides import Override
from metrospan.transforms.intervals.decision.recommendation import recommend
from metrospan.transforms.intervals.decision.starting_intervals import starting_rows
from metrospan.transforms.intervals.diagnostics.factors import compare_factors
from metrospan.transforms.intervals.diagnostics.homogeneity import parts_of_pools, split_pools
from metrospan.transforms.intervals.instruments import assess_instruments
from metrospan.transforms.intervals.methods.a1_a2 import with_responses
from metrospan.transforms.intervals.pooled.estimates import curve_rows
from metrospan.transforms.intervals.pooled.fleet_fits import pool_fleet
from metrospan.transforms.intervals.pooled.frailty import own_records
from metrospan.transforms.intervals.pooled.samples import find_samples, place_cells, with_time_scales
from metrospan.transforms.intervals.schedule import schedule, workload
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Runner, Tables

# These tables depend on a group's own spans alone, so no later step revises them.
_OWN_TABLES = ("model_fits", "observed", "backtests")


def start_intervals(
    fleet: Fleet,
    located: Located,
    policy: Policy,
    overrides: Sequence[Override],
    run: Runner,
    on_step: Callable[[str], None] = lambda _: None,
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Start the tasks, and return an iterator of table names and rows of `results`, as they become ready.

    A table may come in several pieces. The regions that `located` leaves out get no rows of their own, but still count
    in the all-regions groups.
    """
    hierarchy = located.hierarchy
    responded = with_responses(located.spans.frame, located.assignments, policy)
    located = replace(located, spans=replace(located.spans, frame=responded))
    on_step(f"Fitting {hierarchy.groups.height:,} groups")
    work = assessment_work(located.spans, located.unknown_states)
    wait = work.start(hierarchy.groups, hierarchy.members, hierarchy.cells, policy, run)

    def tables() -> Iterator[tuple[str, pl.DataFrame]]:
        assessed = wait()
        for name in _OWN_TABLES:
            yield name, hierarchy.named(assessed.pop(name))
        # The instruments come next, so that their many rows can be stored while the groups are pooled.
        on_step("Assessing single instruments")
        yield from assess_instruments(located, assessed["chosen"].sort("group"), policy, run)
        on_step("Pooling and deciding")
        yield from _pooled_tables(fleet, located, assessed, policy, overrides)

    return tables()


def _pooled_tables(
    fleet: Fleet, located: Located, assessed: Tables, policy: Policy, overrides: Sequence[Override]
) -> Iterator[tuple[str, pl.DataFrame]]:
    """The tables in which one group affects another."""
    hierarchy, cell_counts = located.hierarchy, assessed["cell_counts"]
    tests = split_pools(parts_of_pools(hierarchy), cell_counts, policy.homogeneity_significance)
    samples = find_samples(
        hierarchy, with_time_scales(place_cells(hierarchy.cells), located), cell_counts, tests, policy
    )
    pooled = pool_fleet(located, samples, misleading_cells(located, fleet.losses, policy), policy)
    groups = group_figures(fleet, located, assessed, tests, pooled, policy)
    decisions, verdicts = recommend(
        groups, step_figures(groups, hierarchy, pooled, policy), hierarchy, overrides, policy
    )

    fit, spans = pooled.fit, pooled.spans.filter(pooled.is_sound)
    instruments = own_records(located.assignments, spans, samples.cells)
    due = schedule(instruments, decisions, fit, fleet.as_of, policy)
    answers = [_starting_and_borrowed_rows(decisions, hierarchy, policy), assessed["intervals"]]
    tables = {
        "intervals": pl.concat(answers, how="diagonal"),
        "recommendations": decisions.drop(GROUP_KEY),
        "decision_steps": verdicts,
        "curves": curve_rows(decisions, fit, policy),
        "homogeneity": tests.with_columns(pl.col("part").replace("", None)),
        "workload": workload(due, hierarchy.members),
        "due": due.drop("region").rename({"finest": "group"}),
    }
    for name, table in tables.items():
        yield name, hierarchy.named(table)
    yield "factors", compare_factors(located, spans, fleet.attributes, policy)


def _starting_and_borrowed_rows(decisions: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """For `results.intervals`: the starting intervals, and the pool's interval for a group that leans on one."""
    starting = starting_rows(hierarchy.groups, policy).drop("usable_days")
    pools = decisions.drop_nulls("method").select(pool="group", interval_days="own_days")
    borrowed = decisions.filter("is_leaning").join(pools, on="pool", maintain_order="left")
    borrowed = borrowed.select(
        "group", "interval_days", method=pl.lit("borrowed"), status=pl.lit("ok"), basis="pool_group"
    )
    return pl.concat(
        [starting, borrowed.join(starting, on=["group", "method"], how="anti", maintain_order="left")], how="diagonal"
    )
