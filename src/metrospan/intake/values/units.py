"""Units of measure: their usual spellings, and the factors between those of one quantity.

Errors only ever need a factor. A units library knows no Russian or Chinese symbols, and would guess at the rest.
"""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from metrospan.intake.values.numbers import plain_text

_UNIT_LIKE = re.compile(r"(?:[^\W\d_]|[%‰°])[^<>=?]{0,23}")


class Unit(NamedTuple):
    """`factor` converts to the unit that `quantity` is named after."""

    symbol: str
    quantity: str
    factor: float


@cache
def known_units() -> dict[str, Unit]:
    """By spelling. Case counts, as between mPa and MPa."""
    table = tomllib.loads((files("metrospan.intake.values") / "units.toml").read_text(encoding="utf-8"))
    units: dict[str, Unit] = {}
    for base, names in table["prefixed"].items():
        for prefix, (factor, *prefixes) in {"": [1.0, ""], **table["prefixes"]}.items():
            unit = Unit(prefix + base, base, factor)
            units |= {start + name: unit for start in (prefix, *prefixes) for name in (base, *names)}
    for symbol, (quantity, factor, *names) in table["others"].items():
        units |= dict.fromkeys((symbol, *names), Unit(symbol, quantity, factor))
    return units | {name: units[symbol] for name, symbol in table["spellings"].items()}


def unit_symbol(text: str) -> str | None:
    """The usual symbol of a known unit, an unknown one as written, and None for what cannot be a unit."""
    written = plain_text(text).strip(" .")
    if known := known_units().get(written.replace(" ", "")):
        return known.symbol
    return written if _UNIT_LIKE.fullmatch(written) else None


def is_known_unit(text: str) -> bool:
    return unit_symbol(text) in known_units()
