"""Readings of instruments whose errors drift by a known law. It shares no code with the estimators that it tests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl
from scipy import stats

from metrospan.transforms.numerics.arrays import Floats


@dataclass(frozen=True)
class DriftingModel:
    """Figures are in units of the limit, and drift is per year. Each instrument keeps its own drift for life.

    `points` gives each test point's multiple of that drift. A visit adjusts an instrument whose worst mean error is
    above `adjust_above`, and it leaves with a new error drawn as at the start.
    """

    name: str
    drift: float
    drift_sd: float = 0.0
    start_sd: float = 0.05
    visit_sd: float = 0.0
    repeat_sd: float = 0.1
    n_instruments: int = 200
    n_visits: int = 5
    n_repeats: int = 3
    interval_days: int = 365
    adjust_above: float = 0.0
    records_as_left: bool = True
    limit: float = 1.0
    unit: str = "mg"
    points: Mapping[str, float] = field(default_factory=lambda: {"1": 1.0})
    instrument_class: str = "Instruments"

    def true_share(self, age_days: float) -> float:
        """The true share of readings in tolerance at the worst point, `age_days` after an adjustment."""
        years = age_days / 365.25 * max(map(abs, self.points.values()))
        spread = np.linalg.norm([self.start_sd, self.visit_sd, self.repeat_sd, self.drift_sd * years])
        error = stats.norm(self.drift * years, spread)
        return float(error.cdf(1) - error.cdf(-1))

    def readings(self, last_day: date, seed: int, region: str = "R") -> pl.DataFrame:
        """A file of readings in the standard columns, sorted by date. The first visit is the initial verification."""
        random = np.random.default_rng(seed)
        shape = (self.n_instruments, len(self.points))
        slope = np.outer(random.normal(self.drift, self.drift_sd, shape[0]), list(self.points.values())) / 365.25
        error, day = random.normal(0, self.start_sd, shape), np.zeros(shape[0], dtype=int)
        everyone, parts = np.ones(shape[0], dtype=bool), []

        def measure(visit: int, stage: int, chosen: np.ndarray, is_adjusted: np.ndarray, values: Floats) -> None:
            instrument, point, _ = np.indices(values.shape)[:, chosen].reshape(3, -1)
            columns = {
                "instrument": instrument,
                "point": point,
                "day": day[instrument],
                "adjusted": is_adjusted[instrument],
            }
            parts.append(
                pl.DataFrame({**columns, "error": values[chosen].ravel()}).with_columns(visit=visit, stage=stage)
            )

        def draw() -> Floats:
            on_the_day = error + random.normal(0, self.visit_sd, shape)
            return on_the_day[..., None] + random.normal(0, self.repeat_sd, (*shape, self.n_repeats))

        for visit in range(self.n_visits):
            found = draw()
            is_adjusted = (abs(found.mean(axis=2)).max(axis=1) > self.adjust_above) & (visit > 0)
            measure(visit, 0, everyone, is_adjusted, found)
            error = np.where(is_adjusted[:, None], random.normal(0, self.start_sd, shape), error)
            if self.records_as_left:
                measure(visit, 1, is_adjusted, is_adjusted, draw())
            span = (self.interval_days * random.uniform(0.9, 1.1, shape[0])).round().astype(int)
            day, error = day + span, error + slope * span[:, None]
        last_visit = day - span + random.integers(0, self.interval_days, shape[0])
        rows = pl.concat(parts).with_columns(pl.col("day") - pl.lit(pl.Series(last_visit)).gather("instrument"))
        rows = rows.sort("day", "instrument", "stage", maintain_order=True)
        return rows.select(
            serial=pl.format("{}-{}", pl.lit(region), (pl.col("instrument") + 1).cast(pl.String).str.zfill(5)),
            model=pl.lit(self.name),
            instrument_class=pl.lit(self.instrument_class),
            region=pl.lit(region),
            date=pl.lit(last_day) + pl.duration(days="day"),
            kind=pl.when(pl.col("visit") == 0).then(pl.lit("initial")).otherwise(pl.lit("periodic")),
            adjusted=pl.when("adjusted").then(pl.lit("yes")).otherwise(pl.lit("no")),
            interval_days=pl.lit(self.interval_days),
            point=pl.lit(pl.Series(list(self.points))).gather("point"),
            stage=pl.when(pl.col("stage") == 0).then(pl.lit("as_found")).otherwise(pl.lit("as_left")),
            # As a display shows them: to about a thousandth of the limit.
            error=(pl.col("error") * self.limit).round(3 - int(np.floor(np.log10(self.limit)))),
            limit=pl.lit(self.limit),
            unit=pl.lit(self.unit),
        )
