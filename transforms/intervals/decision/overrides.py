"""A person's interval in place of the computed one, which stays beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from metrospan.transforms.hierarchy import LEVEL_COLUMNS, POOLING_LEVELS, Hierarchy


@dataclass(frozen=True)
class Override:
    """It covers the named group and every group within it. No `level` or `region` means any."""

    group_name: str
    level: str | None
    region: str | None
    days: int
    reason: str


class OverrideError(ValueError):
    """`position` counts from 1."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(f"overrides[{position}]: {cause}")


def override_intervals(hierarchy: Hierarchy, overrides: Sequence[Override]) -> pl.DataFrame:
    """Each covered group's `override_days`. Of several, the finest wins, then a regional one, then the first."""
    schema = {"group": pl.UInt32(), "override_days": pl.Float64(), "override_reason": pl.String()}
    if not overrides:
        return pl.DataFrame(schema=schema)
    covered = pl.concat(_covered_cells(hierarchy, override, position) for position, override in enumerate(overrides, 1))
    changes = (
        hierarchy.members.with_columns(n_cells=pl.len().over("group"))
        .join(covered, on="cell")
        .filter(pl.len().over("group", "position", "depth") == pl.col("n_cells"))
        .sort("depth", "is_regional", "position", descending=[True, True, False])
        .unique("group", keep="first")
        .join(hierarchy.groups.select("group", "max_days"), on="group")
    )
    for row in changes.filter(pl.col("override_days") > pl.col("max_days")).sort("position", "max_days").to_dicts():
        cause = f"{row['override_days']} days exceed the statutory maximum of {row['max_days']:.0f} days"
        raise OverrideError(row["position"], cause)
    return changes.select(list(schema)).cast(pl.Schema(schema))


def unused_overrides(cells: pl.DataFrame, overrides: Sequence[Override]) -> list[Override]:
    """Those that name no group of `cells`, which has the columns of `CELL_KEY`."""
    return [
        override
        for override in overrides
        if cells.filter(pl.any_horizontal(_covers(override, level) for level in POOLING_LEVELS)).is_empty()
    ]


def _covers(override: Override, level: str) -> pl.Expr:
    is_here = pl.col("region") == override.region if override.region else pl.lit(True)
    return is_here & (pl.col(LEVEL_COLUMNS[level]) == override.group_name) & (override.level in (None, level))


def _covered_cells(hierarchy: Hierarchy, override: Override, position: int) -> pl.DataFrame:
    by_level = [hierarchy.cells.filter(_covers(override, level)).select("cell") for level in POOLING_LEVELS]
    if len({tuple(cells["cell"]) for cells in by_level if cells.height}) > 1:
        raise OverrideError(position, f"'{override.group_name}' names different groups at two levels; set `level`")
    return pl.concat(cells.with_columns(depth=depth) for depth, cells in enumerate(by_level)).with_columns(
        is_regional=override.region is not None,
        position=position,
        override_days=override.days,
        override_reason=pl.lit(override.reason),
    )
