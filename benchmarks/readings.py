"""Time to analyse readings, against DuckDB's cost of loading them and taking a grouped mean and standard deviation."""

from datetime import date
from pathlib import Path

import polars as pl
from processes import compare_with_baseline, sizes_and_repeats

from metrospan.simulation.drift import DriftingModel

_LAST_DAY = date(2026, 6, 30)
_BASELINE = """
import duckdb, sys
connection = duckdb.connect(sys.argv[2])
connection.execute("create table readings as from read_csv(?, all_varchar = true)", [sys.argv[1]])
connection.execute(
    "create table sets as select model, serial, date, point, stage, avg(error::double), stddev(error::double) "
    "from readings group by all"
)
"""


def write_readings(path: Path, rows: int) -> None:
    """40 models in 5 regions. Each instrument has 8 visits, 3 points and 5 readings a set."""
    models = [
        DriftingModel(
            f"M{number}",
            drift=0.05 * (number % 9 - 4),
            drift_sd=0.03 * (number % 4),
            visit_sd=0.03,
            n_instruments=max(round(rows / 200 / 166), 1),
            n_visits=8,
            n_repeats=5,
            adjust_above=0.2,
            points={"10": 0.3, "50": 0.6, "100": 1.0},
            instrument_class=f"Class {number % 8}",
        )
        for number in range(40)
    ]
    parts = [
        model.readings(_LAST_DAY, seed=10 * number + region, region=f"Region {region}")
        for number, model in enumerate(models)
        for region in range(5)
    ]
    pl.concat(parts).sort("date", maintain_order=True).write_csv(path)


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [5_000_000], 5, write_readings)
    compare_with_baseline(__file__, _BASELINE, sizes, _LAST_DAY, repeats)


if __name__ == "__main__":
    main()
