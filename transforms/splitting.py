"""Splits the work on groups into tasks, each of which gets only the rows of its own cells.

A task numbers its groups and cells from 0 and is given no names. So a change in another group leaves its inputs, and
its cache key, as they were.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from metrospan.transforms.hierarchy import CELL_KEY
from metrospan.transforms.numerics.arrays import Integers
from metrospan.transforms.numerics.grouped_arrays import ranges
from metrospan.transforms.numerics.tallies import stable_order
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import Method, Runner, Tables, Task

_NAME_BYTES = 4


@dataclass(frozen=True)
class ByCell:
    """A frame that is indexed by cell: `order` has its row numbers sorted by cell, and `sizes` each cell's count."""

    frame: pl.DataFrame
    order: Integers
    sizes: Integers

    @classmethod
    def of(cls, frame: pl.DataFrame, n_cells: int) -> "ByCell":
        cell = frame["cell"].to_numpy()
        return cls(frame, stable_order(cell).astype(np.uint32), np.bincount(cell, minlength=n_cells))

    def select(self, *columns: str | pl.Expr) -> "ByCell":
        return replace(self, frame=self.frame.select(columns))

    def take(self, cells: Integers) -> pl.DataFrame:
        """The rows of each of `cells` in turn. Their `cell` is renumbered to its position in `cells`."""
        sizes = self.sizes[cells]
        rows = self.order[ranges((np.cumsum(self.sizes) - self.sizes)[cells], sizes)]
        return self.frame[rows].with_columns(cell=np.repeat(np.arange(len(cells), dtype=np.uint32), sizes))


@dataclass(frozen=True)
class GroupWork:
    """A calculation on groups that can be split into tasks.

    `method` is given `groups` with the columns `settings`, their `members`, and their cells' rows from each of
    `sources`. A task holds at most `most_rows` rows unless it is a single group. A row counts once for each group that
    it is in.
    """

    method: Method
    settings: tuple[str, ...]
    sources: Mapping[str, ByCell]
    most_rows: int

    def start(
        self, groups: pl.DataFrame, members: pl.DataFrame, cells: pl.DataFrame, policy: Policy, run: Runner
    ) -> Callable[[], Tables]:
        """Start the tasks, and return a function that waits for their tables. Each task holds one `region`'s groups."""
        numbers: list[dict[str, pl.Series]] = []

        def tasks() -> Iterator[Task]:
            # The all-regions tasks start first, because any change of the data invalidates some of them.
            weighed = self._weighed(groups, members, cells).sort("region", "group")
            for (region,), own in weighed.group_by("region", maintain_order=True):
                for rows in _split(own["path"].to_list(), own["size"].to_list(), self.most_rows):
                    inputs, outside = self._cut_out(own[sorted(rows)], members)
                    numbers.append(outside)
                    yield Task(region, self.method, inputs, policy)

        outputs = run(tasks())

        def wait() -> Tables:
            parts = [_renumbered(tables, outside) for tables, outside in zip(outputs, numbers, strict=True)]
            return {name: pl.concat((tables[name] for tables in parts), rechunk=True) for name in parts[0]}

        return wait

    def _weighed(self, groups: pl.DataFrame, members: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
        """Add each group's `size` in rows, and its `path`: the names of its class, similar group and model."""
        sizes = pl.Series("size", np.sum([source.sizes for source in self.sources.values()], axis=0))
        own = cells.select(*CELL_KEY[1:], sizes)[members["cell"]].with_columns(members["group"])
        names = (pl.when(pl.col("depth") >= depth).then(name) for depth, name in enumerate(CELL_KEY[1:]))
        sums = own.group_by("group").agg(pl.col(CELL_KEY[1:]).min(), pl.col("size").sum())
        return groups.join(sums, on="group", how="left", maintain_order="left").with_columns(
            pl.col("size").fill_null(0), path=pl.concat_list(names)
        )

    def _cut_out(self, groups: pl.DataFrame, members: pl.DataFrame) -> tuple[Tables, dict[str, pl.Series]]:
        """One task's inputs, and the numbers that its groups and cells have in the whole hierarchy."""
        own = members.filter(pl.col("group").is_in(groups["group"].implode())).sort("group", "cell")
        outside = {"group": groups["group"], "cell": own["cell"].unique().sort()}
        inputs = {
            "groups": groups.select(self.settings).with_row_index("group"),
            "members": pl.DataFrame({name: numbers.search_sorted(own[name]) for name, numbers in outside.items()}),
        }
        cells = outside["cell"].to_numpy()
        return inputs | {name: source.take(cells) for name, source in self.sources.items()}, outside


def _renumbered(tables: Tables, outside: Mapping[str, pl.Series]) -> Tables:
    return {
        name: table.with_columns(numbers.gather(table[key]) for key, numbers in outside.items() if key in table)
        for name, table in tables.items()
    }


def _split(paths: list[list[str | None]], sizes: list[int], most_rows: int) -> list[list[int]]:
    """Divide the groups' positions into parts of at most `most_rows` rows, by the bits of their paths' hashes.

    A class stays in one part while it fits, since its groups share their rows. With hashes, a group that grows or is
    added changes only the parts next to it, and the other tasks stay cached. Cutting a list into equal parts would
    change them all.
    """
    if sum(sizes) <= most_rows:
        return [list(range(len(sizes)))]
    codes = [
        int.from_bytes(b"".join(hashlib.sha256(repr(name).encode()).digest()[:_NAME_BYTES] for name in path))
        for path in paths
    ]

    def fits(rows: list[int]) -> bool:
        return sum(sizes[row] for row in rows) <= most_rows

    def halved(rows: list[int]) -> list[list[int]]:
        bit = (min(codes[row] for row in rows) ^ max(codes[row] for row in rows)).bit_length() - 1
        if bit < 0 or fits(rows):
            return [rows]
        low, high = (halved([row for row in rows if codes[row] >> bit & 1 == side]) for side in (0, 1))
        return [*low[:-1], low[-1] + high[0], *high[1:]] if fits(low[-1] + high[0]) else low + high

    return halved(list(range(len(sizes))))
