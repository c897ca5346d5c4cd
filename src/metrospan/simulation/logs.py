"""A fleet's verification log, drawn from known laws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.simulation.laws import FailureLaw


@dataclass(frozen=True)
class SimulatedModel:
    """One model of instrument. `adjusted_share` of those that pass are adjusted; those that fail always are.

    `repair_share` of the spans end early in a repair, with the state before it not recorded. The first `n_faulty`
    instruments of each region stay in tolerance for a twentieth of the usual time.
    """

    name: str
    law: FailureLaw
    interval_days: int
    instruments_per_region: int
    adjusted_share: float = 1.0
    repair_share: float = 0.0
    instrument_class: str = "Instruments"
    similar_group: str | None = None
    span_range: tuple[float, float] = (0.9, 1.2)
    n_faulty: int = 0


@dataclass(frozen=True)
class SimulatedFleet:
    """`regions` gives each region's wear: at 2, instruments there last half as long.

    Each visit is made by one of the `technicians`, who records that share of the failures as adjusted passes.
    """

    models: Sequence[SimulatedModel]
    regions: Mapping[str, float]
    last_day: date
    years: float = 8
    technicians: Mapping[str, float] = field(default_factory=dict)

    def law(self, model: SimulatedModel, region: str) -> FailureLaw:
        return replace(model.law, life_days=model.law.life_days / self.regions[region])

    def truth(self, target: float, service_life_days: float) -> pl.DataFrame:
        """For each region and model, the right interval and the long-run share at the assigned one."""
        return pl.DataFrame(
            {
                "region": region,
                "model": model.name,
                "law": model.law.name,
                "current_days": model.interval_days,
                "true_days": law.true_interval(target, model.adjusted_share, service_life_days),
                "true_share": law.long_run_share(model.interval_days, model.adjusted_share, service_life_days),
            }
            for region in self.regions
            for model in self.models
            for law in [self.law(model, region)]
        )

    def log(self, seed: int) -> pl.DataFrame:
        """A faultless log in the standard columns, by date."""
        random = np.random.default_rng(seed)
        start = self.last_day - timedelta(days=round(self.years * 365.25))
        histories = [
            _histories(model, self.law(model, region), (self.last_day - start).days, random).select(
                serial=pl.format("{}-{}", pl.lit(f"{number:02}"), pl.col("unit").cast(pl.String).str.zfill(5)),
                model=pl.lit(model.name),
                similar_group=pl.lit(model.similar_group, pl.String),
                instrument_class=pl.lit(model.instrument_class),
                region=pl.lit(region),
                date=pl.lit(start) + pl.duration(days="day"),
                kind=pl.col("kind").replace_strict({0: "initial", 1: "periodic", 2: "after_repair"}),
                result=pl.when("passed").then(pl.lit("pass")).otherwise(pl.lit("fail")),
                adjusted=pl.when("adjusted").then(pl.lit("yes")).otherwise(pl.lit("no")),
                interval_days=pl.lit(model.interval_days),
                limit=pl.lit("0.5"),
            )
            for number, region in enumerate(self.regions, 1)
            for model in self.models
        ]
        log = pl.concat(histories).sort("date", "model", "serial")
        if self.technicians:
            log = _with_technicians(log, self.technicians, random)
        return log.with_columns(certificate=pl.format("C{}", pl.int_range(1, pl.len() + 1)))


def _with_technicians(log: pl.DataFrame, technicians: Mapping[str, float], random: np.random.Generator) -> pl.DataFrame:
    """Add each visit's technician, who records some failures as passes. They are still adjusted, as failures are."""
    names = pl.Series("technician", random.choice(list(technicians), log.height))
    is_passed = names.replace_strict(technicians, return_dtype=pl.Float64) > pl.Series(random.random(log.height))
    return log.with_columns(names, result=pl.when(is_passed).then(pl.lit("pass")).otherwise("result"))


def _histories(model: SimulatedModel, law: FailureLaw, last_day: int, random: np.random.Generator) -> pl.DataFrame:
    """All instruments of a model advance together, one visit at a time."""
    count = model.instruments_per_region
    day = random.integers(0, max(last_day // 4, 1), count)
    lasting = np.where(np.arange(count) < model.n_faulty, 0.05, 1)
    fails_on = day + lasting * law.draw(count, random)
    kind, passed, adjusted = (
        np.zeros(count, dtype=int),
        np.ones(count, dtype=bool),
        np.ones(count, dtype=bool),
    )
    visits = []
    while (day <= last_day).any():
        columns = {
            "unit": np.arange(1, count + 1),
            "day": day,
            "kind": kind,
            "passed": passed,
            "adjusted": adjusted,
        }
        visits.append({name: values[day <= last_day] for name, values in columns.items()})
        span = model.interval_days * random.uniform(*model.span_range, count)
        is_repaired = random.random(count) < model.repair_share
        day = day + np.maximum(np.where(is_repaired, span * random.random(count), span).round().astype(int), 1)
        kind = np.where(is_repaired, 2, 1)
        passed = is_repaired | (day < fails_on)
        adjusted = is_repaired | ~passed | (random.random(count) < model.adjusted_share)
        fails_on = np.where(adjusted, day + lasting * law.draw(count, random), fails_on)
    return pl.DataFrame({name: np.concatenate([visit[name] for visit in visits]) for name in visits[0]})
