"""Timing Python processes."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            messages.seek(0)
            sys.exit(f"{messages.read()[-2000:]}\nFailed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def compare_with_baseline(writer: str, baseline: str, sizes: list[int], as_of: date) -> None:
    """Print the time and memory of a run beside those of the code `baseline`, on files from the script `writer`."""
    print("| Rows | Run, s | DuckDB, s | Time ratio | Run, MB | Memory ratio |\n|---|---|---|---|---|---|")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as name:
            file = Path(name, "input.csv")
            # In a process of its own: a child's peak memory starts from its parent's.
            measure(writer, rows, "--write", file)
            with file.open("rb") as lines:
                written = sum(1 for _ in lines) - 1
            base = measure("-c", baseline, file, Path(name, "baseline.duckdb"))
            run = measure("-m", "metrospan", "run", file, "--workspace", name, "--as-of", as_of, "--no-reports")
        print(
            f"| {written:,} | {run[0]:.1f} | {base[0]:.1f} | {run[0] / base[0]:.1f} "
            f"| {run[1]:,.0f} | {run[1] / base[1]:.1f} |"
        )
