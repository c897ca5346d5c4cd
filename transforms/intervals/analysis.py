"""The interval analysis of a fleet: frames in, frames out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from metrospan.transforms.grouping import Hierarchy, build_hierarchy, describe_groups, name_groups
from metrospan.transforms.intervals.batches import Located, Tables, assess, by_target, history_of
from metrospan.transforms.intervals.borrowing import Loans, borrow, borrowed_rows, find_loans
from metrospan.transforms.intervals.due import schedule, workload
from metrospan.transforms.intervals.estimates import react
from metrospan.transforms.intervals.governing import DRIFT_COLUMNS, weigh_drift
from metrospan.transforms.intervals.homogeneity import parts_of_pools, split_pools, unlike_cells
from metrospan.transforms.intervals.outliers import find_outliers
from metrospan.transforms.intervals.overrides import Override, apply_overrides
from metrospan.transforms.intervals.policy import Policy
from metrospan.transforms.intervals.pooling import hold_mixed_pools
from metrospan.transforms.intervals.responses import RESPONSE_COLUMNS, with_responses
from metrospan.transforms.intervals.starting import apply_starting, starting_rows
from metrospan.transforms.intervals.tables import reactive_rows

_GROUP_TABLES = (
    "intervals",
    "model_fits",
    "recommendations",
    "observed",
    "curves",
    "backtests",
    "homogeneity",
    "workload",
)

_FITTED_COLUMNS = ("cell", "days", "age_start_days", "age_end_days", "in_tolerance", "is_renewed", "is_age_recorded")
_REVISED_COLUMNS = {
    **dict.fromkeys(("borrowed_region", "borrowed_level", "borrowed_group"), pl.String()),
    **dict.fromkeys(("starting_basis", "override_reason", "computed_reason_code"), pl.String()),
    **DRIFT_COLUMNS,
    "computed_days": pl.Float64(),
    "borrowed_spans": pl.Int64(),
}


@dataclass(frozen=True)
class Fleet:
    """The rows of the `core` tables of these names, each with its instrument's group names.

    An instrument's spans are together, and in order of time. `drift_trends` come from the readings, if any.
    """

    assignments: pl.DataFrame
    spans: pl.DataFrame
    unknown_states: pl.DataFrame
    as_of: date
    drift_trends: pl.DataFrame | None = None


def analyse(
    fleet: Fleet,
    policy: Policy,
    overrides: Sequence[Override] = (),
    regions: Sequence[str] = (),
    on_step: Callable[[str], None] = lambda _: None,
) -> Tables:
    """The interval tables of `results` by name, or none for an empty fleet.

    With `regions`, only their rows are given. The other regions' spans still serve the pools that they follow.
    """
    if fleet.assignments.is_empty():
        return {}
    hierarchy = build_hierarchy(fleet.assignments, fleet.unknown_states, regions)
    spans = hierarchy.locate(with_responses(fleet.spans, policy)).with_row_index("span")
    located = Located(
        spans.select(*_FITTED_COLUMNS, *RESPONSE_COLUMNS.values(), "span", "finest", "ended_on"),
        hierarchy.locate(fleet.unknown_states).select(*_FITTED_COLUMNS, "cause"),
    )
    on_step(f"Fitting {hierarchy.groups.height:,} groups")
    assessed, tables = assess(located, hierarchy.groups, hierarchy.members, policy, in_full=True)

    on_step("Comparing regions and groups")
    parts = parts_of_pools(hierarchy)
    tables["homogeneity"] = split_pools(parts, tables["cell_counts"], policy.homogeneity_significance)
    decisions = _describe(tables["recommendations"], hierarchy, tables["homogeneity"], policy)
    loans = find_loans(
        located, hierarchy, decisions, tables["cell_counts"], unlike_cells(parts, tables["homogeneity"]), policy
    )
    assessed += loans.assessed
    starting = starting_rows(hierarchy.groups, policy)
    decisions = apply_starting(borrow(decisions, loans, assessed, policy), starting, policy.min_fit_spans)
    decisions = hold_mixed_pools(decisions, hierarchy, policy)
    decisions = decisions.with_columns(pass_fail_days="recommended_days")
    if fleet.drift_trends is not None:
        decisions = weigh_drift(decisions, hierarchy.groups, fleet.drift_trends, policy)
        decisions = hold_mixed_pools(decisions, hierarchy, policy)
    if overrides:
        decisions = hold_mixed_pools(apply_overrides(decisions, hierarchy, overrides), hierarchy, policy)
    borrowed = borrowed_rows(loans).join(starting, on=["group", "method"], how="anti")
    tables["intervals"] = pl.concat([starting.drop("usable_days"), borrowed, tables["intervals"]], how="diagonal")
    tables["recommendations"] = decisions.with_columns(
        computed_days=pl.when(pl.col("reason_code") == "override").then("computed_days").otherwise("recommended_days"),
        computed_reason_code=pl.coalesce("computed_reason_code", "reason_code"),
        governed_by=pl.when(pl.col("method") == "drift").then(pl.lit("drift")).otherwise(pl.lit("pass_fail")),
    )
    tables["homogeneity"] = tables["homogeneity"].with_columns(pl.col("part").replace("", None))

    on_step("Assessing single instruments")
    assignments = hierarchy.locate(fleet.assignments)
    due = schedule(assignments, _with_risk_groups(decisions, loans), assessed, fleet.as_of, policy)
    tables["workload"] = workload(due, hierarchy.members)
    results = {name: name_groups(tables[name], hierarchy.groups) for name in _GROUP_TABLES}
    results["intervals"] = pl.concat([results["intervals"], *_serial_rows(fleet, spans, policy)], how="diagonal")
    results["due"] = name_groups(due.drop("region").rename({"finest": "group"}), hierarchy.groups)
    results["outliers"] = find_outliers(spans.join(tables["span_risks"], on="span"), policy.false_discovery_rate)
    if regions:
        return {name: table.filter(pl.col("region").is_in(regions)) for name, table in results.items()}
    return results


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
    lenders = loans.offers.filter("has_fit_lent").unique("group", keep="first").select("group", "lender")
    return decisions.join(lenders, on="group", how="left").with_columns(
        risk_group=pl.when("has_fit").then("group").otherwise("lender")
    )


def _serial_rows(fleet: Fleet, spans: pl.DataFrame, policy: Policy) -> list[pl.DataFrame]:
    """The reactive methods, which are all that a single instrument gets (JJF 1139 draft, E.1.4)."""
    spans = spans.select("region", "days", "in_tolerance", *RESPONSE_COLUMNS.values(), group_name="serial_group")
    tables = []
    for keys in (["region", "group_name"], ["group_name"]):
        serials = describe_groups(fleet.assignments, "serial", by_region="region" in keys)
        for groups, own_policy in by_target(serials, policy):
            own = spans.join(groups.select(keys).with_row_index("group"), on=keys, maintain_order="left")
            latest = own.filter(pl.col("group").is_last_distinct())
            tables.append(name_groups(reactive_rows(latest, react(own, history_of(groups), own_policy)), groups))
    return tables
