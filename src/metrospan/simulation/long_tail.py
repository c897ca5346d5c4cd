"""A fleet of many small models and a few large ones, whose intervals can be changed as the years go by."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from metrospan.simulation.laws import FailureLaw, LawName

FIRST_DAY = date(2012, 1, 1)
YEAR = 365.25
_LIFE_DAYS = 15 * YEAR
_SHAPES: dict[LawName, tuple[float, float]] = {"weibull": (0.8, 2.5), "lognormal": (0.6, 1.2), "gamma": (1.2, 3.5)}
_STEEP_SHAPES = (2.5, 4.0)
_SMALL = 10


@dataclass(frozen=True)
class Model:
    """`true_days` is the interval at which 90% are found in tolerance in the long run."""

    name: str
    instrument_class: str
    n_units: int
    law: FailureLaw
    adjusted_share: float
    true_days: float

    def share(self, interval_days: float) -> float:
        return self.law.long_run_share(interval_days, self.adjusted_share, _LIFE_DAYS)


def with_true_interval(law: FailureLaw, adjusted_share: float, true_days: float) -> FailureLaw:
    """The law, scaled so that the long-run share is 90% at `true_days`."""
    low, high = true_days / 30, true_days * 30
    for _ in range(16):
        middle = (low * high) ** 0.5
        is_short = replace(law, life_days=middle).long_run_share(true_days, adjusted_share, _LIFE_DAYS) < 0.9
        low, high = (middle, high) if is_short else (low, middle)
    return replace(law, life_days=(low * high) ** 0.5)


def long_tail_models(
    seed: int, n_models: int = 600, n_classes: int = 20, *, is_steep: bool = False, small_models_wear: float = 1
) -> list[Model]:
    """The k-th largest has about `n_models`/k units.

    The true interval has a median of 2 years, and log-sds of 0.5 between classes and 0.4 within them. One model in 25
    is 3.5 times better or worse, and one in five has a law of its own. Models of under 10 units last
    `small_models_wear` times less long.
    """
    random = np.random.default_rng(seed)

    def draw_law() -> FailureLaw:
        name = "weibull" if is_steep else list(_SHAPES)[random.choice(3, p=[0.6, 0.2, 0.2])]
        return FailureLaw(name, 1, random.uniform(*(_STEEP_SHAPES if is_steep else _SHAPES[name])))

    classes = [(draw_law(), random.choice([1, 0.3, 0]), random.normal(0, 0.5)) for _ in range(n_classes)]
    models = []
    for rank in range(1, n_models + 1):
        number, n_units = random.integers(n_classes), int(np.ceil(n_models / rank))
        law, adjusted, level = classes[number]
        odd = random.choice([1, 3.5, 1 / 3.5], p=[0.96, 0.02, 0.02])
        days = 2 * YEAR * np.exp(level + random.normal(0, 0.4)) * odd / (small_models_wear if n_units < _SMALL else 1)
        law = with_true_interval(draw_law() if random.random() < 0.2 else law, adjusted, days)
        models.append(Model(f"M{rank:03}", f"Class {number + 1:02}", n_units, law, adjusted, days))
    return models


class RunningFleet:
    """The models' units in service, all on 12 months at first.

    72% of the visits are punctual, 23% late by 22% on average, and 5% early. After 15 years a unit is replaced without
    a word in the log. A `weak_share` of the units fails `weakness` times as often.
    """

    def __init__(self, models: list[Model], seed: int, weak_share: float = 0, weakness: float = 20) -> None:
        self.models, self._random = models, np.random.default_rng(seed)
        self._model = np.repeat(np.arange(len(models)), [model.n_units for model in models])
        count = len(self._model)
        self._wear = np.where(self._random.random(count) < weak_share, weakness, 1.0)
        self._generation, self._is_new = np.zeros(count, dtype=int), np.ones(count, dtype=bool)
        self._next_on = self._random.integers(0, 365, count)
        self._retires_on = self._random.uniform(0, _LIFE_DAYS, count)
        self._fails_on = np.zeros(count)
        self._visits: list[pl.DataFrame] = []

    def run_until(self, day: date, intervals: Mapping[str, int] | None = None) -> pl.DataFrame:
        """The whole log up to `day`. Each visit from now on assigns its model's interval in days, or else 365."""
        last, random = (day - FIRST_DAY).days, self._random
        assigned = np.array([(intervals or {}).get(model.name, 365) for model in self.models])
        adjusted_shares = np.array([model.adjusted_share for model in self.models])
        while (units := np.flatnonzero(self._next_on <= last)).size:
            today, model = self._next_on[units], self._model[units]
            is_replaced = ~self._is_new[units] & (today > self._retires_on[units])
            self._generation[units] += is_replaced
            self._retires_on[units] = np.where(is_replaced, today + _LIFE_DAYS, self._retires_on[units])
            is_new, self._is_new[units] = self._is_new[units] | is_replaced, False
            passed = is_new | (today < self._fails_on[units])
            adjusted = is_new | ~passed | (random.random(len(units)) < adjusted_shares[model])
            self._fails_on[units[adjusted]] = today[adjusted] + self._lives(units[adjusted])
            columns = {
                "number": model,
                "day": today,
                "passed": passed,
                "adjusted": adjusted,
                "interval_days": assigned[model],
            }
            self._visits.append(pl.DataFrame(columns).with_columns(serial=self._serials(units)))
            timing = random.choice(3, len(units), p=[0.72, 0.23, 0.05])
            draws = (
                random.uniform(0.98, 1.02, len(units)),
                1 + random.exponential(0.22, len(units)),
                random.uniform(0.5, 0.95, len(units)),
            )
            self._next_on[units] += np.rint(assigned[model] * np.choose(timing, draws)).astype(int)
        names = pl.DataFrame(
            [(model.name, model.instrument_class) for model in self.models], ["model", "instrument_class"], orient="row"
        )
        log = pl.concat(self._visits)
        return log.hstack(names[log["number"]]).select(
            "serial",
            "model",
            "instrument_class",
            "interval_days",
            date=pl.lit(FIRST_DAY) + pl.duration(days="day"),
            result=pl.when("passed").then(pl.lit("pass")).otherwise(pl.lit("fail")),
            adjusted=pl.when("adjusted").then(pl.lit("yes")).otherwise(pl.lit("no")),
        )

    def states(self, day: date) -> pl.DataFrame:
        """Whether each unit in service is truly out of tolerance on the day that the log was run until."""
        units = np.arange(len(self._model))
        return pl.DataFrame(
            {
                "serial": self._serials(units),
                "is_out": self._fails_on <= (day - FIRST_DAY).days,
                "is_weak": self._wear > 1,
            }
        )

    def _serials(self, units: np.ndarray) -> pl.Series:
        return pl.Series(
            [f"U{unit:05}-{generation}" for unit, generation in zip(units, self._generation[units], strict=True)]
        )

    def _lives(self, units: np.ndarray) -> np.ndarray:
        surviving, lives = self._random.random(len(units)) ** (1 / self._wear[units]), np.zeros(len(units))
        for number in np.unique(self._model[units]):
            own = self._model[units] == number
            lives[own] = self.models[number].law.age_at(surviving[own])
        return lives


def years_on(years: float) -> date:
    return FIRST_DAY + timedelta(days=round(years * YEAR))
