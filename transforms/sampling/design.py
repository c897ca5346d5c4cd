"""A campaign's settings and records, and the notes and errors that its analysis reports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Floats

_MOST_NAMED = 8
# A margin under this share of the value is only the rounding error of a unit conversion.
_ROUNDING = 1e-12


class CampaignError(ValueError):
    """The campaign cannot be analysed. The message says why."""


class Note(NamedTuple):
    """Something that the reader should know: a message's code, and the values of its placeholders."""

    round: int | None
    code: str
    slots: dict[str, Any]


class Band(NamedTuple):
    """The conditions above `start` and up to `end` inclusive, with the scores at those two edges."""

    start: float
    end: float
    start_score: float
    end_score: float


@dataclass(frozen=True)
class Parameter:
    """A performance parameter with its limits. A missing limit is infinite."""

    name: str
    lower: float = -np.inf
    upper: float = np.inf

    def margins(self, values: Floats) -> Floats:
        """The distance of each value from its nearer limit, which is negative outside them (RSE-STD-2828, F.1)."""
        margins: Floats = np.minimum(self.upper - values, values - self.lower)
        return np.where(np.abs(margins) <= _ROUNDING * np.abs(values), 0.0, margins)


@dataclass(frozen=True)
class Index:
    """A similarity index. `under` names the levels of the hierarchy above it, from the top."""

    name: str
    is_qualitative: bool = False
    under: tuple[str, ...] = ()
    bands: tuple[Band, ...] = ()


@dataclass(frozen=True)
class Comparison:
    """Pairwise matrices over `items`, by expert. An agreed matrix has None for its expert."""

    items: tuple[str, ...]
    matrices: Mapping[str | None, Floats]


@dataclass(frozen=True)
class Design:
    """The settings of a campaign. `retired` gives, for each retired unit, the first round that it is left out of."""

    n_populations: int
    horizon_days: int
    risk_bands: tuple[float, ...]
    parameters: tuple[Parameter, ...]
    initial_centres: tuple[str, ...] = ()
    indices: tuple[Index, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    retired: Mapping[str, int] = field(default_factory=dict)
    closed_rounds: tuple[int, ...] = ()


@dataclass(frozen=True)
class Records:
    """A campaign's tables, checked against each other. Each has `round` and `unit`."""

    scores: pl.DataFrame  # index, expert, score from 0 to 100
    conditions: pl.DataFrame  # index, value
    tests: pl.DataFrame  # parameter, tested_on, value, is_repaired, file, row
    divisions: pl.DataFrame  # population, is_sampled


def listed(names: Iterable[object], most: int = _MOST_NAMED, longest: int = 80) -> dict[str, Any]:
    """The placeholders of a message that counts things (`n`) and lists the first few (`names`)."""
    remaining = iter(names)
    shown = [str(name)[:longest] for name in islice(remaining, most)]
    n_more = sum(1 for _ in remaining)
    return {"n": len(shown) + n_more, "names": ", ".join(shown) + (", …" if n_more else "")}
