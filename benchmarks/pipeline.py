"""Time and memory of `metrospan run --no-reports`, in full and for 1% more rows, against DuckDB's cost of loading."""

import re
import shutil
import tempfile
from collections import Counter
from datetime import date
from itertools import pairwise
from pathlib import Path
from statistics import median

import polars as pl
from processes import count_rows, measure, sizes_and_repeats

from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel

_LAST_DAY = date(2026, 6, 30)
_STAGES = {
    "reading": ("Reading",),
    "cleaning and checks": ("Building", "Finding", "Cleaning", "Updating"),
    "fitting": ("Gathering", "Fitting"),
    "instruments, pooling and storing": ("Assessing", "Pooling"),
    "publishing and rows to fix": ("Publishing", "Listing"),
}
_REST = "start-up and summary"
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
    log = SimulatedFleet(models, regions, _LAST_DAY, 11.25, technicians).log(seed=1)
    log = log.with_columns(
        manufacturer=pl.format("Maker {}", pl.col("model").str.slice(1).cast(pl.Int32) % 50),
        laboratory=pl.format("{} laboratory", "region"),
        technician=pl.format("{} {}", "region", "technician"),
    )
    is_held_back = (pl.col("region") == "Region 0") & pl.struct("model", "serial").is_last_distinct()
    log.filter(is_held_back).write_csv(_addition_to(path))
    log, _ = add_anomalies(log.filter(~is_held_back), seed=1)
    log.write_csv(path)


def _addition_to(log: Path) -> Path:
    """The latest visit of each instrument in one region, which is 1% of the rows."""
    return log.with_stem(f"{log.stem}-addition")


def _run(file: Path, workspace: Path) -> tuple[float, float, Counter[str]]:
    """Seconds, peak megabytes, and the seconds of each stage, from the run's progress lines."""
    said: list[str] = []
    command = (
        "-m",
        "metrospan",
        "run",
        "--verbose",
        file,
        "--workspace",
        workspace,
        "--as-of",
        _LAST_DAY,
        "--no-reports",
    )
    seconds, megabytes = measure(*command, said=said)
    steps = [(int(step[1]), step[2]) for line in said if (step := re.match(r"\[ *(\d+) s\] (\w+)", line))]
    stages: Counter[str] = Counter()
    for (start, verb), (end, _) in pairwise(steps):
        stages[next(stage for stage, verbs in _STAGES.items() if verb in verbs)] += end - start
    stages[_REST] = round(seconds) - stages.total()
    return seconds, megabytes, stages


def _once(file: Path, scratch: Path) -> dict[str, float]:
    scratch.mkdir()
    baseline, _ = measure("-c", _BASELINE, file, scratch / "baseline.duckdb")
    seconds, megabytes, stages = _run(file, scratch)
    more_seconds, more_megabytes, more_stages = _run(_addition_to(file), scratch)
    published = (scratch / "metrospan.duckdb").stat().st_size
    shutil.rmtree(scratch)
    return {
        "DuckDB, s": baseline,
        "Full run, s": seconds,
        "Full run / DuckDB": seconds / baseline,
        "1% more, s": more_seconds,
        "1% more / full run": more_seconds / seconds,
        "Peak memory, GB": max(megabytes, more_megabytes) * 2**20 / 1e9,
        "Published database, GB": published / 1e9,
        **{f"Full run: {stage}, s": stages[stage] for stage in (*_STAGES, _REST)},
        **{f"1% more: {stage}, s": more_stages[stage] for stage in (*_STAGES, _REST)},
    }


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [1_000_000, 10_000_000], 3, write_log)
    columns: dict[str, list[dict[str, float]]] = {}
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "log.csv")
            measure(__file__, rows, "--write", file)
            heading = f"{count_rows(file):,} rows, and {count_rows(_addition_to(file)):,} more"
            columns[heading] = [_once(file, Path(folder, "scratch")) for _ in range(repeats)]
    print(f"| Median (range) | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1) + "|")
    for figure in next(iter(columns.values()))[0]:
        values = ([repeat[figure] for repeat in column] for column in columns.values())
        print(f"| {figure} | " + " | ".join(f"{median(v):.3g} ({min(v):.3g}-{max(v):.3g})" for v in values) + " |")
    first, *_, last = [median(repeat["Full run, s"] for repeat in column) for column in columns.values()] * 2
    print(f"The last size takes {last / first:.1f} times as long as the first.")


if __name__ == "__main__":
    main()
