"""Reliability families. A new one is one more entry in `FAMILIES`.

The optimiser sees coefficients of order one: time is in units of the group's mean age, and positive
quantities are logarithms. `parameters` turns them into the a and b of the documented formula, per day.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metrospan.transforms.arrays import Floats


@dataclass(frozen=True)
class Family:
    """R(t) = exp(-hazard(t, coefficients)); the first axis of `coefficients` runs over the coefficients."""

    name: str
    hazard: Callable[[Floats, Floats], Floats]
    start: Callable[[Floats], list[Floats]]
    bounds: tuple[tuple[float, float], ...]
    parameters: Callable[[Floats, Floats], dict[str, Floats]]

    @property
    def size(self) -> int:
        return len(self.bounds)


_LOG_HAZARD_BOUNDS = (-40.0, 20.0)

EXPONENTIAL = Family(
    name="exponential",
    hazard=lambda time, coefficients: np.exp(coefficients[0]) * time,
    start=lambda rate: [np.log(rate)],
    bounds=(_LOG_HAZARD_BOUNDS,),
    parameters=lambda coefficients, unit_days: {"a": np.exp(coefficients[0]) / unit_days},
)

WEIBULL = Family(
    name="weibull",
    hazard=lambda time, coefficients: np.exp(coefficients[0]) * time ** np.exp(coefficients[1]),
    start=lambda rate: [np.log(rate), np.zeros_like(rate)],
    bounds=(_LOG_HAZARD_BOUNDS, (float(np.log(0.1)), float(np.log(12)))),
    parameters=lambda coefficients, unit_days: {
        "a": np.exp(coefficients[0] / np.exp(coefficients[1])) / unit_days,
        "b": np.exp(coefficients[1]),
    },
)

FAMILIES = (EXPONENTIAL, WEIBULL)
