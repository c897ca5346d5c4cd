"""The entry point of the interval analysis: from a fleet's spans to the result tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from metrospan.transforms.fleet import Fleet, Located
from metrospan.transforms.hierarchy import Hierarchy
from metrospan.transforms.intervals.batches import assessment_work
from metrospan.transforms.intervals.decision.borrowing import Loans, borrow, borrowed_rows, find_loans
from metrospan.transforms.intervals.decision.drift_interval import DRIFT_COLUMNS, weigh_drift
from metrospan.transforms.intervals.decision.lost_rows import keep_withheld, withhold_for_losses
from metrospan.transforms.intervals.decision.overrides import Override, apply_overrides
from metrospan.transforms.intervals.decision.pool_guard import hold_mixed_pools
from metrospan.transforms.intervals.decision.starting_intervals import apply_starting, starting_rows
from metrospan.transforms.intervals.diagnostics.homogeneity import parts_of_pools, split_pools, unlike_cells
from metrospan.transforms.intervals.fit.selected_fits import SelectedFits
from metrospan.transforms.intervals.instruments import assess_instruments
from metrospan.transforms.intervals.methods.a1_a2 import with_responses
from metrospan.transforms.intervals.schedule import schedule, workload
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Runner, Tables

# These tables depend on a group's own spans alone, so no later step revises them.
_OWN_TABLES = ("model_fits", "observed", "curves", "backtests")
_SCHEDULED = (
    *("instrument_id", "serial", "region", "cell", "finest", "is_latest_region", "last_verified_on", "last_result"),
    *("age_days", "assigned_days", "max_days", "service_status"),
)
_REVISED_COLUMNS = {
    **dict.fromkeys(("borrowed_region", "borrowed_level", "borrowed_group"), pl.String()),
    **dict.fromkeys(("starting_basis", "override_reason", "computed_reason_code"), pl.String()),
    **DRIFT_COLUMNS,
    "computed_days": pl.Float64(),
    "borrowed_spans": pl.Int64(),
}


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
    work = assessment_work(located.spans, located.unknown_states, in_full=True)
    wait = work.start(hierarchy.groups, hierarchy.members, hierarchy.cells, policy, run)

    def tables() -> Iterator[tuple[str, pl.DataFrame]]:
        assessed = wait()
        for name in _OWN_TABLES:
            yield name, hierarchy.named(assessed.pop(name))
        # The instruments come next, so that their many rows can be stored while the pools are compared.
        on_step("Assessing single instruments")
        yield from assess_instruments(located, assessed["chosen"].sort("group"), policy, run)
        on_step("Comparing regions and groups")
        for name, table in _revised(fleet, located, assessed, policy, overrides, run).items():
            yield name, hierarchy.named(table)

    return tables()


def _revised(
    fleet: Fleet, located: Located, assessed: Tables, policy: Policy, overrides: Sequence[Override], run: Runner
) -> Tables:
    """The tables in which one group affects another, keyed by `group`.

    Each group's first decision is withheld if it has lost too many rows, and otherwise revised by borrowing, starting
    intervals and drift. Overrides come last. No pool stays lengthened if one of its parts speaks against that.
    """
    hierarchy, cell_counts = located.hierarchy, assessed["cell_counts"]

    def decide(pools: pl.DataFrame, members: pl.DataFrame) -> Tables:
        # There are few such pools, so those of all regions go into the same tasks.
        shared = pools.with_columns(region=pl.lit(None, pl.String))
        work = assessment_work(located.spans, located.unknown_states, in_full=False)
        return work.start(shared, members, hierarchy.cells, policy, run)()

    parts = parts_of_pools(hierarchy)
    tests = split_pools(parts, cell_counts, policy.homogeneity_significance)
    decisions = _describe(assessed["recommendations"], hierarchy, tests, policy)
    decisions = withhold_for_losses(decisions, hierarchy, fleet.losses, policy)
    loans = find_loans(decide, hierarchy, decisions, cell_counts, unlike_cells(parts, tests), policy)
    fits = SelectedFits(pl.concat([assessed["chosen"], *loans.chosen]).sort("group"))
    starting = starting_rows(hierarchy.groups, policy)
    decisions = apply_starting(borrow(decisions, loans, fits, policy), starting, policy.min_fit_spans)
    decisions = hold_mixed_pools(keep_withheld(decisions), hierarchy, policy)
    decisions = decisions.with_columns(pass_fail_days="recommended_days")
    if fleet.drift_trends is not None:
        decisions = weigh_drift(decisions, hierarchy.groups, fleet.drift_trends, policy)
        decisions = hold_mixed_pools(keep_withheld(decisions), hierarchy, policy)
    if overrides:
        decisions = hold_mixed_pools(apply_overrides(decisions, hierarchy, overrides), hierarchy, policy)
    borrowed = borrowed_rows(loans).join(starting, on=["group", "method"], how="anti")
    due = schedule(
        located.assignments.select(_SCHEDULED), _with_risk_groups(decisions, loans), fits, fleet.as_of, policy
    )
    is_overridden, is_by_drift = pl.col("reason_code") == "override", pl.col("method") == "drift"
    return {
        "intervals": pl.concat([starting.drop("usable_days"), borrowed, assessed["intervals"]], how="diagonal"),
        "recommendations": decisions.with_columns(
            computed_days=pl.when(is_overridden).then("computed_days").otherwise("recommended_days"),
            computed_reason_code=pl.coalesce("computed_reason_code", "reason_code"),
            governed_by=pl.when(is_by_drift).then(pl.lit("drift")).otherwise(pl.lit("pass_fail")),
        ),
        "homogeneity": tests.with_columns(pl.col("part").replace("", None)),
        "workload": workload(due, hierarchy.members),
        "due": due.drop("region").rename({"finest": "group"}),
    }


def _describe(decisions: pl.DataFrame, hierarchy: Hierarchy, tests: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add the groups' sizes and homogeneity, and the columns that later steps fill."""
    verdicts = tests.group_by("group").agg(
        is_homogeneous=pl.col("pool_p_value").min() >= policy.homogeneity_significance
    )
    return (
        hierarchy.groups.select("group", "n_instruments", "is_pooled", "max_days")
        .join(decisions, on="group", maintain_order="left")
        .join(verdicts, on="group", how="left", maintain_order="left")
        .with_columns(pl.lit(None, dtype).alias(name) for name, dtype in _REVISED_COLUMNS.items())
    )


def _with_risk_groups(decisions: pl.DataFrame, loans: Loans) -> pl.DataFrame:
    """Add `risk_group`, whose fit gives the group's risks: the group itself, or else the nearest pool with a fit."""
    lenders = loans.offers.filter("has_fit_lent").unique("group", keep="first").select("group", "lender")
    return decisions.join(lenders, on="group", how="left").with_columns(
        risk_group=pl.when("has_fit").then("group").otherwise("lender")
    )
