"""A sheet of text cells, whatever file it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import polars as pl

_BATCH_ROWS = 2_000


@dataclass(frozen=True)
class Grid:
    """Row n of the file is row n - 1 of `cells`; a cell past the end of its row is null."""

    cells: pl.DataFrame
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    lacks_formats: bool = False


def frame_rows(rows: Iterable[Sequence[str]]) -> pl.DataFrame:
    """Rows of any lengths as text columns "0", "1", ..., never holding many as Python objects."""
    remaining = iter(rows)
    batches = [pl.DataFrame(schema={"0": pl.String})]
    while batch := list(islice(remaining, _BATCH_ROWS)):
        columns = list(zip_longest(*batch)) or [(None,) * len(batch)]
        batches.append(pl.DataFrame([pl.Series(str(n), cells, pl.String) for n, cells in enumerate(columns)]))
    return pl.concat(batches, how="diagonal", rechunk=True)
