"""Time and memory to plan and evaluate a campaign of 10 indices and 50 populations, at two sizes."""

import shutil
import tempfile
import time
import tracemalloc
from datetime import date
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl
from processes import measure, sizes_and_repeats

_N_INDICES, _N_POPULATIONS = 10, 50
_KEYS = f"""populations = {_N_POPULATIONS}
horizon_days = 365
[parameters.error]
lower = -1
upper = 1
[parameters.insulation]
lower = 100
"""


def write_campaign(folder: Path, n_units: int) -> None:
    """The baseline and round 1. The scores form no natural groups, which makes the division slow to settle."""
    from metrospan.intake.campaigns.folder import read_keys
    from metrospan.simulation.campaigns import Ageing, SimulatedUnits, play_rounds

    rng = np.random.default_rng(1)
    folder.mkdir(parents=True)
    (folder / "campaign.toml").write_text(_KEYS)
    names = pl.Series("unit", [f"U{number:07}" for number in range(n_units)])
    scores = pl.DataFrame(rng.normal(70, 8, (n_units, _N_INDICES)).clip(0, 100).round(1)).with_columns(names)
    scores = scores.unpivot(index="unit", variable_name="index", value_name="score").with_columns(round=0)
    parameters = {
        name: Ageing(rng.normal(start, sd, n_units), rate * rng.lognormal(0, 0.2, n_units))
        for name, start, sd, rate in (("error", 0, 0.1, 0.2), ("insulation", 400, 30, -60))
    }
    design = read_keys(folder).design()
    tests, _ = play_rounds(design, {"scores": scores}, SimulatedUnits(names, parameters, date(2024, 1, 1)), 365, 1, rng)
    scores.write_csv(folder / "scores.csv")
    tests.write_csv(folder / "tests.csv")


def analysis_alone(folder: Path) -> tuple[float, float]:
    """Seconds, and the peak megabytes of NumPy's arrays and Python's objects. No start-up hides the growth here."""
    from metrospan.config.settings import Settings
    from metrospan.intake.campaigns.folder import read_campaign, read_keys
    from metrospan.transforms.sampling.campaign import analyse_campaign

    keys = read_keys(folder)
    started = time.perf_counter()
    records = read_campaign(folder, keys, Settings()).records
    analyse_campaign(keys.design(), records, date.max)
    seconds = time.perf_counter() - started
    tracemalloc.start()
    analyse_campaign(keys.design(), records, date.max)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main() -> None:
    sizes, repeats = sizes_and_repeats(__doc__, [10_000, 100_000], 3, write_campaign)
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name, str(size), "sampling", "fleet") for size in sizes]
        runs: list[list[tuple[float, float]]] = [[] for _ in folders]
        for size, folder in zip(sizes, folders, strict=True):
            measure(__file__, size, "--write", folder)
        # Before any analysis in this process: a child's peak memory starts from its parent's.
        for _ in range(repeats):
            for folder, figures in zip(folders, runs, strict=True):
                workspace = shutil.copytree(folder.parents[1], Path(name, "workspace"))
                figures.append(measure("-m", "metrospan", "run", "--workspace", workspace))
                shutil.rmtree(workspace)
        rows = [
            [median(column) for column in (*zip(*figures, strict=True), *zip(*alone, strict=True))]
            for folder, figures in zip(folders, runs, strict=True)
            for alone in [[analysis_alone(folder) for _ in range(repeats)]]
        ]
    print("| Units | Run, s | Run, MB | Reading and analysis, s | Its arrays, MB |\n" + "|---" * 5 + "|")
    labels = [f"{size:,}" for size in sizes]
    for label, row in zip([*labels, "Ratio"], [*rows, np.divide(rows[-1], rows[0])], strict=True):
        print(f"| {label} | " + " | ".join(f"{figure:,.1f}" for figure in row) + " |")


if __name__ == "__main__":
    main()
