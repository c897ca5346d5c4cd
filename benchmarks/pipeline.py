"""Time and memory of `metrospan run --no-reports`, against DuckDB's cost of merely loading the same log."""

from datetime import date
from pathlib import Path

import polars as pl
from processes import compare_with_baseline, sizes_and_repeats

from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.fleet import SimulatedFleet, SimulatedModel
from metrospan.simulation.laws import FailureLaw

_LAST_DAY = date(2026, 6, 30)
_BASELINE = """
import duckdb, sys
connection = duckdb.connect(sys.argv[2])
connection.execute("create table log as from read_csv(?, all_varchar = true)", [sys.argv[1]])
connection.execute(
    "create table lagged as select *, lag(date) over (partition by model, serial order by date) from log"
)
"""


def write_log(path: Path, rows: int) -> None:
    """Ten regions, with 50 instruments of each model in each, and about ten visits an instrument."""
    models = [
        SimulatedModel(
            f"M{number}",
            FailureLaw("weibull", 300 + 40 * (number % 20), 1 + number % 3 / 2),
            365,
            50,
            adjusted_share=number % 5 / 4,
            repair_share=0.01,
            instrument_class=f"Class {number % 20}",
            similar_group=f"Group {number % 100}",
        )
        for number in range(max(rows // 5000, 1))
    ]
    regions, technicians = {f"Region {number}": 1.0 for number in range(10)}, {f"T{n}": 0.0 for n in range(20)}
    log = SimulatedFleet(models, regions, _LAST_DAY, 11.1, technicians).log(seed=1)
    log = log.with_columns(
        manufacturer=pl.format("Maker {}", pl.col("model").str.slice(1).cast(pl.Int32) % 50),
        laboratory=pl.format("{} laboratory", "region"),
        technician=pl.format("{} {}", "region", "technician"),
    )
    log, _ = add_anomalies(log, seed=1)
    log.write_csv(path)


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [100_000, 1_000_000], 3, write_log)
    compare_with_baseline(__file__, _BASELINE, sizes, _LAST_DAY, repeats)


if __name__ == "__main__":
    main()
