"""The tests that an open round still needs."""

import numpy as np
import polars as pl

from metrospan.transforms.sampling.unit_states import UnitStates

_N_STAND_INS = 3
_CELL = ["unit", "parameter"]


def pending_tests(states: UnitStates, division: pl.DataFrame, wanted: pl.DataFrame, done: pl.DataFrame) -> pl.DataFrame:
    """For each `wanted` population and parameter, the sampled unit or else the nearest that can stand in for it.

    Then every unit that counts as failed, since only a test can clear it. The round's tests so far are `done`.
    """
    rows = states.ranked()
    cells = pl.concat(
        pl.DataFrame({"unit": states.units.gather(rows), "is_failed": margins <= 0, "rank": np.arange(len(rows))})
        .with_columns(parameter=pl.lit(parameter.name))
        for parameter, margins in zip(states.parameters, states.margins[rows].T, strict=True)
    )  # fmt: skip
    untested = cells.join(done, on=_CELL, how="anti", maintain_order="left")
    candidates = wanted.with_row_index("place").join(division, on="population").join(untested, on=_CELL)
    samples = (
        candidates.sort("place", "is_failed", ~pl.col("is_sampled"), pl.col("distance").round(7), "rank")
        .group_by("population", "parameter", maintain_order=True)
        .agg(pl.col("unit").first(), stand_ins=pl.col("unit").filter(~pl.col("is_failed")).slice(1, _N_STAND_INS))
        .with_columns(purpose=pl.lit("sample"))
    )
    failed = (
        untested.filter("is_failed")
        .join(samples, on=_CELL, how="anti")
        .join(division, on="unit", how="left")
        .select("population", *_CELL, purpose=pl.lit("failed"))
    )
    return pl.concat([samples, failed.sort("population", *_CELL)], how="diagonal_relaxed")
