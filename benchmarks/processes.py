"""Timing Python processes."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from pathlib import Path
from statistics import median
from threading import Event

import psutil


def sizes_and_repeats(
    description: str | None, sizes: list[int], repeats: int, write: Callable[[Path, int], None]
) -> tuple[list[int], int]:
    """From the command line. With --write, the script only writes its input, and ends here."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sizes", nargs="*", type=int, default=sizes)
    parser.add_argument("--write", type=Path, help="only write the input of the first size to this path")
    parser.add_argument("--repeats", type=int, default=repeats)
    options = parser.parse_args()
    if options.write:
        write(options.write, options.sizes[0])
        sys.exit()
    return options.sizes, options.repeats


def measure(*arguments: object, said: list[str] | None = None) -> tuple[float, float]:
    """Seconds and peak megabytes. The lines of its standard error are added to `said`."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        with ThreadPoolExecutor(1) as background:
            together = background.submit(_peak_with_children, process.pid, ended := Event())
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            ended.set()
        messages.seek(0)
        if status:
            sys.exit(f"{messages.read()[-2000:]}\nFailed: {command}")
        if said is not None:
            said += messages.read().splitlines()
    return seconds, max(usage.ru_maxrss / 1024, together.result() / 2**20)


def _peak_with_children(pid: int, ended: Event) -> int:
    """In bytes. The system keeps each process's own peak, but not that of their sum."""
    peak = 0
    while not ended.wait(0.2):
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            peak = max(peak, sum(process.memory_info().rss for process in (parent, *parent.children(recursive=True))))
    return peak


def count_rows(file: Path) -> int:
    with file.open("rb") as lines:
        return sum(1 for _ in lines) - 1


def compare_with_baseline(writer: str, baseline: str, sizes: list[int], as_of: date, repeats: int) -> None:
    """Print the median time and memory of a run, and of the code `baseline`, on files from the script `writer`."""
    print("| Rows | Run, s | DuckDB, s | Time ratio | Its range | Run, MB | Memory ratio |\n" + "|---" * 7 + "|")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as name:
            file, scratch = Path(name, "input.csv"), Path(name, "scratch")
            # In a process of its own: a child's peak memory starts from its parent's.
            measure(writer, rows, "--write", file)
            written = count_rows(file)
            figures = []
            for _ in range(repeats):
                scratch.mkdir()
                base = measure("-c", baseline, file, scratch / "baseline.duckdb")
                run = measure("-m", "metrospan", "run", file, "--workspace", scratch, "--as-of", as_of, "--no-reports")
                figures.append((run[0], base[0], run[0] / base[0], run[1], run[1] / base[1]))
                shutil.rmtree(scratch)
        ratios = [figure[2] for figure in figures]
        seconds, base_seconds, ratio, megabytes, memory_ratio = map(median, zip(*figures, strict=True))
        print(
            f"| {written:,} | {seconds:.1f} | {base_seconds:.1f} | {ratio:.1f} | {min(ratios):.1f}-{max(ratios):.1f} "
            f"| {megabytes:,.0f} | {memory_ratio:.1f} |"
        )
