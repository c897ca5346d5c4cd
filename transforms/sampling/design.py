"""What a campaign is made of, and how its analysis speaks up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Floats

_MOST_NAMED = 8
# A margin this small beside the value is the rounding of a change of units.
_ROUNDING = 1e-12


class CampaignError(ValueError):
    """The campaign cannot be analysed. The message says why."""


class Note(NamedTuple):
    """Something that the reader should know: a message's code, and what fills it."""

    round: int | None
    code: str
    slots: dict[str, Any]


class Band(NamedTuple):
    """Conditions above `start`, up to and with `end`, and the scores at those two edges."""

    start: float
    end: float
    start_score: float
    end_score: float


@dataclass(frozen=True)
class Parameter:
    """A performance parameter. The limit that it lacks is infinite."""

    name: str
    lower: float = -np.inf
    upper: float = np.inf

    def margins(self, values: Floats) -> Floats:
        """RSE-STD-2828, formula F.1: smaller is better, larger is better, or nominal is best."""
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
    """`retired` gives the first round that a unit is left out of."""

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
    """The slots of a message that counts things and names the first few."""
    remaining = iter(names)
    shown = [str(name)[:longest] for name in islice(remaining, most)]
    n_more = sum(1 for _ in remaining)
    return {"n": len(shown) + n_more, "names": ", ".join(shown) + (", …" if n_more else "")}
