"""Time of a run on readings that stand side by side, against the same readings with one to a row."""

import shutil
import tempfile
from datetime import date
from pathlib import Path
from statistics import median

import polars as pl
from processes import count_rows, measure, sizes_and_repeats
from readings import write_readings

_LAST_DAY = date(2026, 6, 30)


def write_twins(folder: Path, rows: int) -> None:
    """The wide table has a row for each visit and test point, with five errors as found and five as left."""
    write_readings(folder / "long.csv", rows)
    long = pl.read_csv(folder / "long.csv", infer_schema=False)
    key = [name for name in long.columns if name not in ("stage", "error")]
    named = long.with_columns(name=pl.format("{} error {}", "stage", pl.int_range(1, pl.len() + 1).over(*key, "stage")))
    named.pivot("name", index=key, values="error").write_csv(folder / "wide.csv")


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [500_000], 2, write_twins)
    print("| Readings | Wide rows | Long, s | Wide, s | Time ratio | Long, MB | Wide, MB |\n" + "|---" * 7 + "|")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as name:
            measure(__file__, rows, "--write", name)
            files, scratch = [Path(name, "long.csv"), Path(name, "wide.csv")], Path(name, "scratch")
            figures: dict[Path, list[tuple[float, float]]] = {file: [] for file in files}
            for file in files * repeats:
                options = ("--workspace", scratch, "--as-of", _LAST_DAY, "--no-reports")
                figures[file].append(measure("-m", "metrospan", "run", file, *options))
                shutil.rmtree(scratch)
            n_readings, n_rows = map(count_rows, files)
        (long, long_mb), (wide, wide_mb) = (map(median, zip(*runs, strict=True)) for runs in figures.values())
        print(
            f"| {n_readings:,} | {n_rows:,} | {long:.1f} | {wide:.1f} | {wide / long:.2f} "
            f"| {long_mb:,.0f} | {wide_mb:,.0f} |"
        )


if __name__ == "__main__":
    main()
