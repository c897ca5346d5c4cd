"""The demo's sampling campaign: pressure transmitters at four sites, after two rounds."""

import tomllib
from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.intake.campaigns.folder import KEYS_FILE
from metrospan.simulation.campaigns import Ageing, SimulatedUnits, play_rounds

# Temperature, humidity and vibration.
_SITES = np.array([(20, 55, 0.2), (28, 74, 0.3), (33, 50, 0.9), (38, 38, 1.6)])
_UNITS_A_SITE = 30


def write_demo_campaign(folder: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    text = (files("metrospan.simulation") / "demo_campaign.toml").read_text(encoding="utf-8")
    measured = np.repeat(_SITES, _UNITS_A_SITE, axis=0)
    measured = (measured * rng.lognormal(0, (0.04, 0.04, 0.15), measured.shape)).round(2)
    (temperature, humidity, vibration), n_units = measured.T, len(measured)
    names = pl.Series("unit", [f"PT-{number:03}" for number in range(1, n_units + 1)])
    conditions = pl.DataFrame(measured, ["temperature", "humidity", "vibration"]).insert_column(0, names)
    scores = pl.concat(
        pl.DataFrame({"round": 0, "unit": names, "index": index, "expert": expert, "score": marks.round().astype(int)})
        for index, state in (("housing", 125 - 0.6 * humidity), ("connections", 93 - 12 * vibration))
        for expert in ("Expert A", "Expert B", "Expert C")
        for marks in [rng.normal(state, 3).clip(0, 100)]
    )

    def ageing(start: float, sd: float, rates: np.ndarray) -> Ageing:
        return Ageing(rng.normal(start, sd, n_units), rates * rng.lognormal(0, 0.12, n_units), noise=sd / 20)

    parameters = {
        "zero_error": ageing(0, 0.04, 0.04 + 0.006 * (temperature - 20) + 0.035 * vibration),
        "insulation": ageing(480, 25, -1.1 * humidity),
        "response_time": ageing(210, 10, 8 + 14 * vibration),
    }
    design = CampaignKeys.model_validate(tomllib.loads(text)).design()
    tables = {
        "scores": scores,
        "conditions": conditions.unpivot(index="unit", variable_name="index").with_columns(round=0),
    }
    tests, _ = play_rounds(design, tables, SimulatedUnits(names, parameters, date(2025, 4, 14)), 270, 2, rng)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / KEYS_FILE).write_text(text, encoding="utf-8")
    for name, rows in (
        ("conditions", conditions),
        ("scores", scores),
        ("tests", tests.with_columns(pl.col("value").round_sig_figs(4))),
    ):
        rows.write_csv(folder / f"{name}.csv")
