"""The share truly in tolerance at the computed drift interval, against the share that was promised."""

import argparse
import math
import tempfile
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl
from printing import print_table
from processes import measure
from scipy import optimize

from metrospan.simulation.drift import DriftingModel
from metrospan.store import published
from metrospan.workspace import Workspace

_LAST_DAY = date(2026, 6, 30)
_DRIFTS = {
    "equal, up": (0.35, 0.0),
    "equal, down": (-0.35, 0.0),
    "unequal, up": (0.25, 0.1),
    "unequal, down": (-0.25, 0.1),
    "unequal, either way": (0.0, 0.25),
    "unequal, fast": (0.9, 0.3),
}
_PRACTICES: dict[str, dict[str, Any]] = {
    "always adjusted": {},
    "always adjusted, single readings": {"n_repeats": 1},
    "never adjusted": {"adjust_above": 100},
    "adjusted if far out": {"adjust_above": 0.5},
    "adjusted, no readings as left": {"records_as_left": False},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=20, help="groups of each kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    cases = list(product((200, 20), _PRACTICES, _DRIFTS, range(options.groups)))
    models = [
        replace(DriftingModel(str(number), *_DRIFTS[drift], visit_sd=0.04, n_instruments=size), **_PRACTICES[practice])
        for number, (size, practice, drift, _) in enumerate(cases)
    ]
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, "readings.csv")
        seed = options.seed * len(models)
        pl.concat(model.readings(_LAST_DAY, seed + int(model.name)) for model in models).write_csv(file)
        measure("-m", "metrospan", "run", file, "--workspace", name, "--as-of", _LAST_DAY, "--no-reports")
        sql = "from results.drift_trends where level = 'model' and region is null"
        trends = published.query(Workspace(Path(name)), sql).to_pylist()
    rows = [_judge(trend, models[number], cases[number]) for trend in trends for number in [int(trend["group_name"])]]
    gap = pl.col("gap")
    figures = {
        "with an interval": gap.is_not_null().mean(),
        "mean gap": gap.mean(),
        "lowest": gap.min(),
        "highest": gap.max(),
        "within 0.02": (gap.abs() <= 0.02).mean(),
        "median abs. log error": pl.col("error").abs().median(),
        "coverage": pl.col("is_covered").mean(),
    }
    for key in ("practice", "drift"):
        summary = pl.DataFrame(rows).group_by("instruments", key).agg(**figures)
        print_table(summary.sort("instruments", key, descending=[True, False]))


def _judge(trend: dict[str, Any], model: DriftingModel, case: tuple[int, str, str, int]) -> dict[str, Any]:
    days, promised = trend["interval_days"], trend["promised_share"]
    true_days = optimize.brentq(lambda age: model.true_share(age) - promised, 0, 10_000)
    return {
        **dict(zip(("instruments", "practice", "drift"), case, strict=False)),
        "gap": days and model.true_share(days) - promised,
        "error": days and math.log(days / true_days),
        "is_covered": days and (trend["lower_days"] or 0) <= true_days <= (trend["upper_days"] or math.inf),
    }


if __name__ == "__main__":
    main()
