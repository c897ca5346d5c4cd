"""Gathering all that the rules ask about a group, and about each of its steps."""

import numpy as np
import polars as pl
from scipy.special import gammainc

from metrospan.transforms.fleet import Fleet, Located
from metrospan.transforms.hierarchy import GROUP_KEY, Hierarchy, is_in_service
from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.decision.drift_interval import with_drift
from metrospan.transforms.intervals.decision.lost_rows import with_losses
from metrospan.transforms.intervals.decision.plain_counts import tried_intervals, with_upper_limits
from metrospan.transforms.intervals.decision.steps import candidate_steps, with_model_figures
from metrospan.transforms.intervals.group_summary import with_method_days
from metrospan.transforms.intervals.pooled.estimates import with_estimates, with_pools
from metrospan.transforms.intervals.pooled.fleet_fits import FleetFits
from metrospan.transforms.intervals.pooled.scenarios import DOUBTS
from metrospan.transforms.ladder import is_about
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Tables


def group_figures(
    fleet: Fleet, located: Located, assessed: Tables, tests: pl.DataFrame, pooled: FleetFits, policy: Policy
) -> pl.DataFrame:
    """A row for each group, in the order of their numbers. `tests` are those of homogeneity."""
    hierarchy, samples = located.hierarchy, pooled.samples
    is_homogeneous = pl.col("pool_p_value").min() >= policy.homogeneity_significance
    groups = (
        hierarchy.groups.drop("starting_basis")
        .with_columns(pl.col("current_days").cast(pl.Float64), sample=samples.of_group)
        .join(assessed["summaries"], on="group", maintain_order="left")
        .join(tests.group_by("group").agg(is_homogeneous=is_homogeneous), on="group", how="left", maintain_order="left")
    )
    groups = _with_tried_days(groups, located, samples.members, policy)
    groups = _with_pooled_counts(_with_standing_advice(groups, fleet.standing_advice), located, pooled, policy)
    groups = with_losses(with_method_days(groups, assessed["intervals"], policy), hierarchy, fleet.losses, policy)
    return with_estimates(with_pools(with_drift(groups, fleet.drift_trends), hierarchy, policy), pooled.fit, policy)


def step_figures(groups: pl.DataFrame, hierarchy: Hierarchy, pooled: FleetFits, policy: Policy) -> pl.DataFrame:
    """A row for each group and candidate step."""
    known = groups.select(
        "current_days", "standing_days", "reliability_target", "observed_share_upper", "recent_ratio", "sample"
    )
    steps = candidate_steps(groups["current_days"].to_numpy(), groups["max_days"].to_numpy(), policy)
    steps = with_model_figures(steps.hstack(known[steps["group"]]), pooled.fit, pooled.doubts, policy)
    in_samples = pooled.samples.members.filter(pooled.is_sound)
    return with_upper_limits(steps, pooled.spans, hierarchy.members, in_samples, policy).drop(known.columns)


def _with_tried_days(groups: pl.DataFrame, located: Located, in_samples: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Like regions try the current interval together, but none skips a step on another's trial."""
    in_service = located.assignments.filter("is_latest_region", is_in_service("region"))
    own, alike = (
        groups.select(holder=pl.col(key).cast(pl.Int64))
        .join(
            tried_intervals(located.spans.frame, in_service, members.rename({key: "holder"}), policy),
            on="holder",
            how="left",
            maintain_order="left",
        )
        .get_column("tried_days")
        for key, members in (("group", located.hierarchy.members), ("sample", in_samples))
    )
    return groups.with_columns(
        tried_days=pl.max_horizontal(own, pl.lit(alike).clip(upper_bound=pl.col("current_days")))
    )


def _with_standing_advice(groups: pl.DataFrame, advice: pl.DataFrame | None) -> pl.DataFrame:
    """Add `standing_days`. Advice that has been taken, or that was for another target, no longer stands."""
    groups = groups.with_columns(standing_days=pl.lit(None, pl.Float64))
    if advice is None:
        return groups
    standing = groups.join(advice, on=[*GROUP_KEY, "reliability_target"], nulls_equal=True)
    standing = standing.filter(is_about(pl.col("then_days"), pl.col("current_days")))
    return groups.update(standing.select("group", standing_days=pl.col("advised_days").cast(pl.Float64)), on="group")


def _with_pooled_counts(groups: pl.DataFrame, located: Located, pooled: FleetFits, policy: Policy) -> pl.DataFrame:
    """Add the doubts about each group's class, and `recent_ratio`: the latest year's failures over those expected.

    It is given only where it is clearly over 1, in the group, in its like regions or in its class. A class's ratio is
    the prior for the group's own.
    """
    members, samples, n_cells = located.hierarchy.members, pooled.samples, pooled.samples.cells.height
    pools = samples.cells["class_node" if policy.borrow else "cell"].to_numpy()

    def in_group(by_cell: Floats) -> Floats:
        return np.bincount(members["group"].to_numpy(), by_cell[members["cell"].to_numpy()], groups.height).astype(
            float
        )

    def in_sample(by_cell: Floats) -> Floats:
        sample, cell = (column.to_numpy() for column in samples.members)
        sums: Floats = np.bincount(sample, by_cell[cell], samples.places.height).astype(float)
        return sums.take(samples.of_group.to_numpy())

    def in_class(by_cell: Floats) -> Floats:
        return in_group(np.bincount(pools, by_cell)[pools]) / np.maximum(in_group(np.ones(n_cells)), 1)

    recent = pooled.spans.filter("is_recent", pooled.is_sound)
    failures, expected = (
        np.bincount(recent["cell"].to_numpy(), terms.to_numpy(), n_cells).astype(float)
        for terms in (~recent["in_tolerance"], recent["modelled"])
    )
    is_standing = (groups["standing_days"] < groups["current_days"]).fill_null(False).to_numpy()
    tail = np.where(is_standing, c.STANDING_LATEST_YEAR_TAIL, c.LATEST_YEAR_TAIL)
    own, alike, of_class = (
        np.where((seen > due) & (gammainc(np.maximum(seen, 1), due) < tail), seen / np.maximum(due, 1e-9), np.nan)
        for seen, due in ((total(failures), total(expected)) for total in (in_group, in_sample, in_class))
    )
    by_class = (in_sample(failures) + c.CLASS_FAILURES) / (in_sample(expected) + c.CLASS_FAILURES / of_class)
    n_doubts = dict.fromkeys(DOUBTS, np.zeros(n_cells)) | pooled.n_doubts
    return groups.with_columns(
        **{f"has_{name}": in_class(counts) > 0 for name, counts in n_doubts.items()},
        n_vanished=in_group(n_doubts["vanished"]),
        sample_spans=in_sample(located.spans.sizes.astype(float)),
        recent_ratio=np.fmax.reduce([own, alike, np.where(by_class > 1, by_class, np.nan)]),
    )
