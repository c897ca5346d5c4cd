"""The entry point of the interval analysis: from a fleet's spans to the result tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from metrospan.transforms.fleet import Fleet, Located
from metrospan.transforms.hierarchy import GROUP_KEY, Hierarchy, is_in_service
from metrospan.transforms.intervals.batches import assessment_work
from metrospan.transforms.intervals.constants import MOSTLY_OWN
from metrospan.transforms.intervals.decision import steps as decision_steps
from metrospan.transforms.intervals.decision.drift_interval import with_drift
from metrospan.transforms.intervals.decision.lost_rows import misleading_cells, with_losses
from metrospan.transforms.intervals.decision.overrides import Override
from metrospan.transforms.intervals.decision.recommendation import recommend
from metrospan.transforms.intervals.decision.starting_intervals import starting_rows
from metrospan.transforms.intervals.diagnostics.factors import compare_factors
from metrospan.transforms.intervals.diagnostics.homogeneity import parts_of_pools, split_pools
from metrospan.transforms.intervals.group_summary import with_method_days
from metrospan.transforms.intervals.instruments import assess_instruments
from metrospan.transforms.intervals.methods.a1_a2 import with_responses
from metrospan.transforms.intervals.pooled.estimates import curve_rows, with_estimates, with_pools
from metrospan.transforms.intervals.pooled.frailty import own_records, with_expected_failures
from metrospan.transforms.intervals.pooled.model import PooledFit, fit_pooled
from metrospan.transforms.intervals.pooled.samples import Samples, find_samples, place_cells
from metrospan.transforms.intervals.pooled.scenarios import DOUBTS, RECORDED, Scenario, scenarios
from metrospan.transforms.intervals.schedule import schedule, workload
from metrospan.transforms.ladder import is_about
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
    samples = find_samples(hierarchy, place_cells(hierarchy.cells), cell_counts, tests, policy)
    is_sound = ~pl.col("cell").is_in(misleading_cells(located, fleet.losses, policy).implode())
    readings = scenarios(located, samples.cells, policy)
    fits = {
        name: fit_pooled(hierarchy, samples, each.spans.filter(is_sound), policy) for name, each in readings.items()
    }
    fit = fits.pop(RECORDED)

    groups = _describe(fleet, located, assessed, tests, policy)
    groups = with_estimates(_with_samples(groups, located, samples, readings, policy), fit, policy)
    steps = _steps(groups, located, samples, fit, fits, is_sound, policy)
    decisions, verdicts = recommend(groups, steps, hierarchy, overrides, policy)

    spans = with_expected_failures(located.spans.frame, fit).filter(is_sound)
    instruments = own_records(located.assignments, spans, samples.cells)
    due = schedule(instruments, decisions, fit, fleet.as_of, policy)
    answers = [_unstated_rows(decisions, hierarchy, policy), assessed["intervals"]]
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
    yield "factors", compare_factors(located, spans, samples.cells, fleet.attributes, policy)


def _describe(fleet: Fleet, located: Located, assessed: Tables, tests: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Each group, in the order of their numbers, with all that bears on its decision apart from the pooled model."""
    hierarchy = located.hierarchy
    verdicts = tests.group_by("group").agg(
        is_homogeneous=pl.col("pool_p_value").min() >= policy.homogeneity_significance
    )
    groups = (
        hierarchy.groups.drop("starting_basis")
        .cast({"current_days": pl.Float64})
        .join(assessed["summaries"], on="group", maintain_order="left")
        .join(verdicts, on="group", how="left", maintain_order="left")
        .with_columns(previous_days=pl.lit(None, pl.Float64))
    )
    if fleet.standing_advice is not None:
        # Advice that has been taken, or that was for another target, no longer stands.
        standing = groups.join(fleet.standing_advice, on=[*GROUP_KEY, "reliability_target"], nulls_equal=True)
        standing = standing.filter(is_about(pl.col("then_days"), pl.col("current_days")))
        groups = groups.update(
            standing.select("group", previous_days=pl.col("advised_days").cast(pl.Float64)), on="group"
        )
    groups = with_losses(with_method_days(groups, assessed["intervals"], policy), hierarchy, fleet.losses, policy)
    return with_pools(with_drift(groups, fleet.drift_trends), hierarchy, policy)


def _with_samples(
    groups: pl.DataFrame, located: Located, samples: Samples, readings: dict[str, Scenario], policy: Policy
) -> pl.DataFrame:
    """Add what each group's sample has tried, and which doubts there are about its class."""
    members, cells, sample = located.hierarchy.members, samples.cells, samples.of_group.to_numpy()

    def by_group(by_cell: np.ndarray) -> np.ndarray:
        return np.bincount(members["group"].to_numpy(), by_cell[members["cell"].to_numpy()], groups.height)

    none = Scenario(readings[RECORDED].spans, np.zeros(cells.height))
    pools = cells["class_node" if policy.borrow else "cell"].to_numpy()
    doubts = {
        f"has_{name}": by_group(np.bincount(pools, readings.get(name, none).n_doubts)[pools]) > 0 for name in DOUBTS
    }
    sizes = located.spans.sizes[samples.members["cell"].to_numpy()]
    in_service = located.assignments.filter("is_latest_region", is_in_service("region"))
    tried = decision_steps.tried_intervals(located.spans.frame, in_service, samples.members, policy)
    return groups.with_columns(
        **doubts,
        sample=sample,
        sample_spans=np.bincount(samples.members["sample"].to_numpy(), sizes, samples.places.height)[sample],
        n_vanished=by_group(readings.get("vanished", none).n_doubts),
    ).join(tried, on="sample", how="left", maintain_order="left")


def _steps(
    groups: pl.DataFrame,
    located: Located,
    samples: Samples,
    fit: PooledFit,
    doubts: dict[str, PooledFit],
    is_sound: pl.Expr,
    policy: Policy,
) -> pl.DataFrame:
    """Each group's candidate steps with their figures."""
    known = groups.select("current_days", "previous_days", "reliability_target", "observed_share_upper")
    steps = decision_steps.candidate_steps(groups["current_days"].to_numpy(), groups["max_days"].to_numpy(), policy)
    steps = decision_steps.with_model_figures(steps.hstack(known[steps["group"]]), fit, doubts, policy)
    counts = decision_steps.PlainCounts(located.spans.frame, samples.cells["region"])
    in_sample = groups.select("group", "sample").join(samples.members.filter(is_sound), on="sample")
    steps = decision_steps.with_plain_figures(steps, counts, located.hierarchy.members, in_sample, policy)
    absent = {f"{name}_lower": pl.lit(None, pl.Float64) for name in DOUBTS if name not in doubts}
    return steps.drop(known.columns).with_columns(**absent)


def _unstated_rows(decisions: pl.DataFrame, hierarchy: Hierarchy, policy: Policy) -> pl.DataFrame:
    """For `results.intervals`: the starting intervals, and the pool's interval for a group that leans on one."""
    starting = starting_rows(hierarchy.groups, policy).drop("usable_days")
    pools = decisions.drop_nulls("method").select(pool="group", interval_days="own_days")
    borrowed = decisions.filter(pl.col("own_weight") < MOSTLY_OWN).join(pools, on="pool", maintain_order="left")
    borrowed = borrowed.select(
        "group", "interval_days", method=pl.lit("borrowed"), status=pl.lit("ok"), basis="pool_group"
    )
    return pl.concat(
        [starting, borrowed.join(starting, on=["group", "method"], how="anti", maintain_order="left")], how="diagonal"
    )
