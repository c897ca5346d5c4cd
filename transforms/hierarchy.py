"""The groups of JJF 1139 draft, E.1: class, similar group, model and serial, per region and overall."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

LEVEL_COLUMNS = {
    "class": "instrument_class",
    "similar_group": "similar_group",
    "model": "model_group",
    "serial": "serial_group",
}
POOLING_LEVELS = ("class", "similar_group", "model")
GROUP_KEY = ("region", "level", "group_name")
CELL_KEY = ("region", *(LEVEL_COLUMNS[level] for level in POOLING_LEVELS))
STARTING_COLUMNS = ("starting_method", "starting_days", "starting_target", "starting_basis")


@dataclass(frozen=True)
class Hierarchy:
    """The groups above the serial level, and the cells that they are made of.

    A cell is one combination of region, class, similar group and model. Its `finest` group is the most specific
    regional group that holds it, whose decision its instruments follow. The columns `cell` and `group` number the rows
    of `cells` and `groups`, and `members` has a row for each cell of each group.
    """

    cells: pl.DataFrame
    groups: pl.DataFrame
    members: pl.DataFrame

    def locate(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`frame` with the `cell` of each row, and that cell's `finest` group."""
        return frame.join(self.cells, on=CELL_KEY, nulls_equal=True, maintain_order="left")

    def named(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`frame` with region, level and group name in place of the `group` number, and sorted by them."""
        frame = frame.sort(self._ranks.gather(frame["group"]), maintain_order=True)
        return self.groups.select(GROUP_KEY)[frame["group"]].hstack(frame.drop("group"))

    @cached_property
    def _ranks(self) -> pl.Series:
        return self.groups.sort(GROUP_KEY)["group"].arg_sort()

    @cached_property
    def nesting(self) -> pl.DataFrame:
        """A row for each `group` and each other group that contains it, its `pool`, at the same level or a coarser."""
        places = self.groups.select("group", "depth", is_regional=pl.col("region").is_not_null())
        own = self.members.join(places, on="group").with_columns(n_cells=pl.len().over("group"))
        return (
            own.join(own, on="cell", suffix="_of_pool")
            .filter(
                pl.col("group") != pl.col("group_of_pool"),
                pl.col("depth") >= pl.col("depth_of_pool"),
                pl.col("is_regional") | ~pl.col("is_regional_of_pool"),
            )
            .group_by("group", "n_cells", pool="group_of_pool")
            .len()
            .filter(pl.col("len") == pl.col("n_cells"))
            .select("group", "pool")
        )


def build_hierarchy(
    assignments: pl.DataFrame, others: Sequence[pl.DataFrame], regions: Sequence[str] = ()
) -> Hierarchy:
    """The hierarchy of the assignments. The rows of `others` may add cells, but no groups.

    If `regions` are named, the other regions count only in the all-regions groups.
    """
    cells = pl.concat(frame.select(CELL_KEY).unique() for frame in (assignments, *others)).unique()
    cells = cells.sort(CELL_KEY).with_row_index("cell")
    groups = pl.concat(
        describe_groups(assignments, level, by_region=by_region).with_columns(depth=depth)
        for depth, level in enumerate(POOLING_LEVELS)
        for by_region in (True, False)
    )
    if regions:
        groups = groups.filter(pl.col("region").is_in(regions).fill_null(True))
    groups = groups.with_row_index("group")
    members = pl.concat(
        cells.select("cell", region=region, level=pl.lit(level), group_name=LEVEL_COLUMNS[level])
        for level in POOLING_LEVELS
        for region in (pl.col("region"), pl.lit(None, pl.String))
    ).join(groups, on=GROUP_KEY, nulls_equal=True)
    finest = members.drop_nulls("region").group_by("cell").agg(finest=pl.col("group").sort_by("depth").last())
    cells = cells.join(finest, on="cell", how="left", maintain_order="left")
    return Hierarchy(cells, groups, members.select("group", "cell").sort("group", "cell"))


def latest_day(*keys: str) -> pl.Expr:
    """The day up to which the log reaches within `keys`, as a number.

    It is the 90th percentile of the last visits' dates, and not the latest date, which a few new records could move.
    """
    return pl.col("last_verified_on").cast(pl.Int32).quantile(0.9, "higher").over(keys)


def is_in_service(*keys: str) -> pl.Expr:
    """Whether an instrument is still in service. Without a status, one that is a whole interval overdue is not."""
    is_in_time = pl.col("last_verified_on").cast(pl.Int32) + 2 * pl.col("assigned_days") >= latest_day(*keys)
    return (pl.col("service_status") == "in_service").fill_null(is_in_time)


def has_vanished(*keys: str) -> pl.Expr:
    """Whether an instrument passed, and then left service without a word in the log."""
    is_unexplained = pl.col("service_status").is_null() & (pl.col("last_result") == "pass")
    return (pl.col("is_latest_region") & is_unexplained & ~is_in_service(*keys)).fill_null(False)


def describe_groups(assignments: pl.DataFrame, level: str, *, by_region: bool) -> pl.DataFrame:
    """The groups of one level, each with its instruments' median assigned interval and their strictest settings.

    Retired instruments are left out of the median, or an interval that was abandoned would seem to be in force.
    """
    name = LEVEL_COLUMNS[level]
    keys = ["region", name] if by_region else [name]
    members = assignments.lazy().filter(pl.col(name).is_not_null(), pl.col("is_latest_region") | by_region)
    labels = {
        "region": pl.col("region") if by_region else pl.lit(None, pl.String),
        "level": pl.lit(level),
        "group_name": pl.col(name),
    }
    tried = ("tried_shorter_days", "tried_longer_days")
    finer = [LEVEL_COLUMNS[finer] for finer in POOLING_LEVELS[POOLING_LEVELS.index(level) + 1 :]]
    assigned, in_service = pl.col("assigned_days"), pl.col("in_service")

    def of_most(column: str) -> pl.Expr:
        values = pl.col(column).filter(in_service)
        return pl.when(values.is_not_null().mean() > 0.5).then(values.quantile(0.5, "lower"))

    def of_all(column: str, by: str) -> pl.Expr:
        return pl.when(~pl.col(by).has_nulls()).then(pl.col(column).sort_by(by, column).first())

    def agreed(column: str, default: str) -> pl.Expr:
        return pl.when(pl.col(column).n_unique() == 1).then(pl.col(column).first()).fill_null(default)

    return (
        members.with_columns(
            in_service=is_in_service(*keys),
            has_finer=pl.any_horizontal(pl.lit(False), *(pl.col(column).is_not_null() for column in finer)),
        )
        .group_by(keys)
        .agg(
            *(of_most(column).alias(column) for column in tried),
            *(of_all(column, "starting_days").alias(column) for column in STARTING_COLUMNS),
            general_days=of_all("default_interval_days", "default_interval_days"),
            n_instruments=pl.len(),
            is_pooled=pl.col("has_finer").all(),
            current_days=pl.coalesce(
                assigned.filter(in_service).quantile(0.5, "lower"), assigned.quantile(0.5, "lower")
            ),
            max_days=pl.col("max_days").min().cast(pl.Float64),
            reliability_target=pl.col("reliability_target").max(),
            decide_by=agreed("decide_by", "pooled"),
            decide_at=agreed("decide_at", "model"),
        )
        .sort(keys)
        .with_columns(**labels)
        .drop(name)
        .select(*GROUP_KEY, pl.exclude(GROUP_KEY))
        .collect()
    )
