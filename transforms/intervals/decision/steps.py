"""Each group's candidate steps, with the figures that the rules judge them by."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from metrospan.transforms.intervals import constants as c
from metrospan.transforms.intervals.pooled.model import PooledFit
from metrospan.transforms.intervals.pooled.scenarios import DAYS_UNTIL_DUE
from metrospan.transforms.ladder import ROUNDING, SAME_STEP, nominal_days, whole_days
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.binomial import TAIL_95, share_limits
from metrospan.transforms.numerics.tallies import number_rows
from metrospan.transforms.policy import Policy

# No span is this many days long.
_CELL_STRIDE = 2**20


def candidate_steps(current_days: Floats, max_days: Floats, policy: Policy) -> pl.DataFrame:
    """A row for each `step_days` that the `group` at each position could take, rising, the current interval included.

    They are the ladder's steps within the limits on one change. Where it has no real cut, and where an interval off the
    ladder has no step in reach, the steps are multiples of the interval.
    """
    ladder, current = np.asarray(policy.ladder_days, dtype=float), current_days[:, None]
    nominal = nominal_days(current_days, policy.ladder_days)[:, None]
    is_shorter = (ladder < nominal) & (ladder * ROUNDING >= nominal * policy.min_factor)
    is_longer = (ladder > nominal) & (ladder <= nominal * policy.max_factor * ROUNDING)
    has_cut = (is_shorter & (ladder <= nominal * c.REAL_CUT * ROUNDING)).any(axis=1, keepdims=True)
    is_stranded = ~(is_longer | (ladder == nominal)).any(axis=1, keepdims=True) & (nominal < ladder[-1])
    cuts = np.ceil(nominal * [policy.min_factor, (1 + policy.min_factor) / 2])
    rises = whole_days(nominal * [min(c.FREE_STEP, policy.max_factor), policy.max_factor])
    days = np.hstack(
        [
            current,
            np.where(is_shorter | is_longer, ladder, np.nan),
            np.where(~has_cut & (cuts < current), cuts, np.nan),
            np.where(is_stranded, rises, np.nan),
            np.where(current > max_days[:, None] * c.MAXIMUM_SLACK, max_days[:, None], np.nan),
        ]
    )
    is_step = ~np.isnan(days)
    steps = pl.DataFrame({"group": np.nonzero(is_step)[0].astype(np.uint32), "step_days": days[is_step]})
    return steps.unique().sort("group", "step_days")


def with_model_figures(
    steps: pl.DataFrame, fit: PooledFit, doubts: Mapping[str, PooledFit], policy: Policy
) -> pl.DataFrame:
    """Add what the pooled model expects at each step, and the lower limit there for the record and for each doubt."""
    groups, days, target = (steps[name].to_numpy() for name in ("group", "step_days", "reliability_target"))
    clear_miss, shares = c.CLEAR_MISS * (1 - target), fit.shares(groups, days)
    is_standing = (steps["step_days"] <= steps["previous_days"]).fill_null(False).to_numpy()
    allowance, longer = (
        np.where(is_standing, c.STANDING_ALLOWANCE, 1),
        np.flatnonzero(days > steps["current_days"].to_numpy()),
    )

    def lower_limit(by: PooledFit) -> Floats:
        """It meets the target just if a miss and a clear miss are both unlikely enough to lengthen."""
        found, limit = by.shares(groups[longer], days[longer]), np.full(len(days), np.nan)
        limit[longer] = np.minimum(
            found.quantile((1 - policy.lengthening_confidence) * allowance[longer]),
            found.quantile(c.LENGTHENING_RISK * allowance[longer]) + clear_miss[longer],
        )
        return limit

    figures = {
        "allowance": allowance,
        "expected_share": shares.expected,
        "miss": shares.probability_under(target),
        "clear_miss": shares.probability_under(target - clear_miss),
        "share_lower": lower_limit(fit),
        **{f"{name}_lower": lower_limit(by) for name, by in doubts.items()},
    }
    return steps.hstack(pl.DataFrame(figures, nan_to_null=True))


class PlainCounts:
    """A fleet's spans, counted by cell and length, for the figures that need no model."""

    def __init__(self, spans: pl.DataFrame, regions: pl.Series) -> None:
        """`regions` has each cell's. Each region has its own latest year, since they send their logs at different times."""
        cell, day = spans["cell"].to_numpy().astype(np.int64), spans["ended_on"].to_physical().to_numpy()
        region, last = regions.rank("dense").to_numpy()[cell], np.full(len(regions) + 1, day.min(initial=0))
        np.maximum.at(last, region, day)
        failed, is_recent = ~spans["in_tolerance"].to_numpy(), day > last[region] - c.LATEST_DAYS
        (cell, days), position = number_rows([cell, spans.select(DAYS_UNTIL_DUE).to_series().to_numpy()])
        self._keys, days = cell * _CELL_STRIDE + days, days.astype(np.int64)
        n_spans, n_failures, n_recent, n_recent_failures = (
            np.bincount(position[kept], minlength=len(days))
            for kept in (slice(None), failed, is_recent, is_recent & failed)
        )
        terms = np.stack([n_spans, n_failures, n_recent_failures, n_recent * days, n_recent * days**2])
        self._running = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))

    def figures(self, row: Integers, cell: Integers, days: Floats, policy: Policy) -> pl.DataFrame:
        """For each of `days`, from the cells that `row` and `cell` give it."""

        def up_to(multiple: float) -> Floats:
            edge = cell * _CELL_STRIDE + np.minimum(days[row] * multiple, _CELL_STRIDE - 1).astype(np.int64)
            sums = self._running[:, np.searchsorted(self._keys, edge, "right")]
            sums -= self._running[:, np.searchsorted(self._keys, cell * _CELL_STRIDE)]
            return np.stack([np.bincount(row, values, len(days)) for values in sums]).astype(float)

        much_shorter, shorter, no_longer, every = map(up_to, (c.ABOUT_AS_LONG, 1, 1 + policy.near_tolerance, np.inf))
        as_long = no_longer - much_shorter
        # The kindest law of ageing: shorter spans count in proportion, and longer ones by their square.
        exposure = shorter[3] / days + (every[4] - shorter[4]) / days**2
        figures = {
            "no_longer_upper": share_limits(no_longer[0] - no_longer[1], no_longer[0])[1],
            "as_long_upper": share_limits(as_long[0] - as_long[1], as_long[0])[1],
            "recent_failures": every[2],
            "recent_exposure": exposure,
        }
        return pl.DataFrame(figures)


def with_plain_figures(
    steps: pl.DataFrame, counts: PlainCounts, own: pl.DataFrame, sample: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """Add the upper limits of the share by counting, in all years and in the latest.

    `own` and `sample` have each group's cells, and its sample's. The lower figure of the two counts, but one region's
    bad luck over the years shortens nothing that its like regions speak for.
    """
    days, is_longer = steps["step_days"].to_numpy(), pl.col("step_days") > pl.col("current_days")
    shortening_tail = pl.when(pl.col("previous_days") < pl.col("current_days")).then(c.STANDING_LATEST_YEAR_TAIL)
    tail = steps.select(pl.when(is_longer).then(TAIL_95).otherwise(shortening_tail).fill_null(c.LATEST_YEAR_TAIL))
    found = []
    for members in (own, sample):
        pairs = steps.select("group").with_row_index("row").join(members, on="group", maintain_order="left")
        figures = counts.figures(pairs["row"].to_numpy(), pairs["cell"].to_numpy().astype(np.int64), days, policy)
        failures, exposure = figures["recent_failures"].to_numpy(), figures["recent_exposure"].to_numpy()
        fewest = np.where(failures > 0, gammaincinv(np.maximum(failures, 1), tail.to_series().to_numpy()), 0)
        found.append(figures.with_columns(recent_upper=np.exp(-fewest / np.maximum(exposure, 1e-9))))
    own, sample = found
    longer_upper = pl.min_horizontal(
        "observed_share_upper", *(figures[name] for figures in found for name in ("no_longer_upper", "as_long_upper"))
    )
    return steps.with_columns(plain_upper=pl.when(is_longer).then(longer_upper)).with_columns(
        # What speaks against one step speaks against the longer ones too.
        plain_upper=pl.col("plain_upper").cum_min().over("group").fill_null(sample["no_longer_upper"]),
        recent_upper=np.minimum(own["recent_upper"].to_numpy(), sample["recent_upper"].to_numpy()),
    )


def tried_intervals(
    spans: pl.DataFrame, in_service: pl.DataFrame, members: pl.DataFrame, policy: Policy
) -> pl.DataFrame:
    """Each sample's `tried_days`: the longest interval that enough spans were assigned, and have served.

    Enough is `min_spans`, or one for every second instrument `in_service`.
    """
    served = spans.filter(pl.col("days") >= (1 - policy.near_tolerance) * pl.col("assigned_days"))
    counts = served.group_by("cell", "assigned_days").len().cast({"cell": pl.Int64})
    sizes = members.join(in_service.group_by("cell").len().cast({"cell": pl.Int64}), on="cell")
    needed = sizes.group_by("sample").agg(needed=(pl.col("len").sum() / 2).clip(upper_bound=policy.min_spans))
    return (
        members.join(counts, on="cell")
        .join(needed, on="sample", how="left")
        .sort("assigned_days", descending=True)
        .filter(pl.col("len").cum_sum().over("sample") >= pl.col("needed").fill_null(1))
        .group_by("sample")
        .agg(tried_days=pl.col("assigned_days").max().cast(pl.Float64))
    )


def is_tried(days: pl.Expr) -> pl.Expr:
    return (days <= pl.col("tried_days") * (1 + SAME_STEP)).fill_null(False)
