"""The groups of JJF 1139 draft, E.1: class, similar group, model and serial, per region and overall."""

from dataclasses import dataclass

import polars as pl

LEVEL_COLUMNS = {
    "class": "instrument_class",
    "similar_group": "similar_group",
    "model": "model_group",
    "serial": "serial_group",
}
POOLING_LEVELS = ("class", "similar_group", "model")
GROUP_KEY = ("region", "level", "group_name")


@dataclass(frozen=True)
class Grouping:
    """The groups of one level. `groups` has a row for each, at the position given in its `group` column."""

    level: str
    keys: list[str]
    groups: pl.DataFrame

    def number(self, frame: pl.DataFrame, columns: tuple[str, ...]) -> pl.DataFrame:
        """`columns` and `group` for the rows of `frame` that belong to a group of this level."""
        numbers = self.groups.select(*self.keys, "group")
        joined = frame.select(*self.keys, *columns).join(numbers, on=self.keys, maintain_order="left")
        return joined.select("group", *columns)

    def name(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`frame` with region, level and group name in place of `group`."""
        names = self.groups.select(GROUP_KEY)[frame["group"]]
        return names.hstack(frame.drop("group"))


def group_instruments(assignments: pl.DataFrame, level: str, *, by_region: bool) -> Grouping:
    """Find the groups, each with the interval now assigned to its middle instrument.

    Instruments a whole interval overdue have no say in that: they would keep an abandoned interval alive.
    Overdue is judged at the date that nine in ten last visits precede, which a few newcomers cannot move.
    """
    name = LEVEL_COLUMNS[level]
    keys = ["region", name] if by_region else [name]
    finer = [LEVEL_COLUMNS[finer] for finer in POOLING_LEVELS[list(LEVEL_COLUMNS).index(level) + 1 :]]
    last_day, assigned = pl.col("last_verified_on").cast(pl.Int32), pl.col("assigned_days")
    members = assignments.lazy().filter(pl.col(name).is_not_null())
    if not by_region:
        members = members.filter("is_latest_region")
    groups = (
        members.with_columns(
            in_force=pl.when(last_day + 2 * assigned >= last_day.quantile(0.9, "higher").over(keys)).then(assigned),
            has_finer=pl.any_horizontal(pl.lit(False), *(pl.col(column).is_not_null() for column in finer)),
        )
        .group_by(keys)
        .agg(
            n_instruments=pl.len(),
            is_pooled=pl.col("has_finer").all(),
            current_days=pl.coalesce(pl.col("in_force").quantile(0.5, "lower"), assigned.quantile(0.5, "lower")),
            max_days=pl.col("max_days").min().cast(pl.Float64),
        )
        .sort(keys)
        .with_row_index("group")
        .with_columns(
            region=pl.col("region") if by_region else pl.lit(None, pl.String),
            level=pl.lit(level),
            group_name=name,
        )
    )
    return Grouping(level, keys, groups.collect())
