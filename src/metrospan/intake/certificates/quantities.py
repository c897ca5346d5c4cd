"""A certificate's quantities, which are written in the Digital SI (D-SI): lists of numbers with their units."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from xml.etree.ElementTree import Element

from metrospan.intake.values.units import known_units

_PREFIXES = {
    **{"pico": "p", "nano": "n", "micro": "μ", "milli": "m", "centi": "c", "deci": "d"},
    **{"hecto": "h", "kilo": "k", "mega": "M", "giga": "G"},
}
_SYMBOLS = {
    **{"metre": "m", "kilogram": "kg", "gram": "g", "tonne": "t", "second": "s", "minute": "min", "hour": "h"},
    **{"ampere": "A", "volt": "V", "ohm": "Ω", "watt": "W", "farad": "F", "henry": "H", "siemens": "S", "hertz": "Hz"},
    **{"kelvin": "K", "degreecelsius": "°C", "newton": "N", "pascal": "Pa", "joule": "J", "litre": "L", "mole": "mol"},
    **{"degree": "°", "radian": "rad", "decibel": "dB", "percent": "%", "one": "1"},
}
# Strict D-SI spells every unit in base units. The factors are in alphabetical order here.
_DERIVED = {
    "kg/m·s2": "Pa",
    "kg·m/s2": "N",
    "kg·m2/s2": "N·m",
    "kg·m2/s3": "W",
    "kg·m2/A·s3": "V",
    "kg·m2/A2·s3": "Ω",
    "1/s": "Hz",
}
_FACTOR = re.compile(r"(\\per)?(?:\\(" + "|".join(_PREFIXES) + r"))?\\(\w+)(?:\\tothe\{([-+]?\d{1,2})\})?", re.ASCII)
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,3})?")
_TEMPERATURES = {"°C": "K"}
_EXPANDED = ("uncertainty", "valueExpandedMU")
_STANDARD = ("valueStandardMU", "standardUnc")


@dataclass(frozen=True)
class Values:
    """A quantity in one of the ways in which it is given. A list of one item holds for every point."""

    numbers: list[str]
    units: list[str]
    uncertainties: list[str]
    coverage_factors: list[str]

    @property
    def lengths(self) -> set[int]:
        return set(map(len, (self.numbers, self.units, self.uncertainties, self.coverage_factors))) - {0}


def values_of(quantity: Element | None) -> list[Values]:
    """A hybrid gives the same values in several units: first in the SI's, and then in those that people use."""
    outers = [] if quantity is None else list(quantity)
    forms = (_values(form) for outer in outers for form in (outer if outer.tag == "hybrid" else [outer]))
    return [values for values in forms if values]


def item_at(items: list[str], at: int) -> str:
    return items[at if len(items) > 1 else 0] if items else ""


def converted(number: str, unit: str, target: str, *, is_difference: bool) -> str | None:
    """The number in the target unit, or None if it is no number or the units do not convert."""
    if unit == target:
        return number
    factor = conversion(unit, target, is_difference)
    return f"{(Decimal(number) * factor).normalize():f}" if factor and _NUMBER.fullmatch(number) else None


@lru_cache(1_000)
def conversion(unit: str, target: str, is_difference: bool) -> Decimal | None:
    """A difference of temperatures is the same in kelvins and in degrees Celsius."""
    if is_difference:
        unit, target = (_TEMPERATURES.get(symbol, symbol) for symbol in (unit, target))
    if unit == target:
        return Decimal(1)
    if unit == "1":
        share = conversion("%", target, is_difference)
        return share and 100 * share
    source, wanted = known_units().get(unit), known_units().get(target)
    if source and wanted and source.quantity == wanted.quantity:
        return Decimal(str(source.factor)) / Decimal(str(wanted.factor))
    return None


@lru_cache(1_000)
def symbol_of(unit: str) -> str:
    r"""Such as km/h for \kilo\metre\hour\tothe{-1}. Any other text stays as it is."""
    if not unit or _FACTOR.sub("", unit):
        return unit.lstrip("|\\")
    above: list[str] = []
    below: list[str] = []
    is_divisor = False
    for per, prefix, name, power in _FACTOR.findall(unit):
        is_divisor |= bool(per)
        exponent = int(power or 1) * (-1 if is_divisor else 1)
        factor = (
            _PREFIXES.get(prefix, "") + _SYMBOLS.get(name.lower(), name) + str(abs(exponent)) * (abs(exponent) != 1)
        )
        (below if exponent < 0 else above).append(factor)

    def joined(upper: list[str], lower: list[str]) -> str:
        return "/".join(filter(None, ("·".join(upper) or "1", "·".join(lower))))

    return _DERIVED.get(joined(sorted(above), sorted(below)), joined(above, below))


def _values(form: Element) -> Values | None:
    if form.tag == "realListXMLList":
        texts = {part.tag.removesuffix("XMLList"): (part.text or "").split() for part in form.iter()}
    elif form.tag in ("real", "constant", "realList", "list"):
        # What a list states once, such as `listUnit`, holds for each of its numbers.
        shared = _texts([part for outer in form if outer.tag != "real" for part in outer.iter()])
        reals = [shared | _texts(list(real.iter())) for real in form.findall("real")] or [shared]
        texts = {key: [real.get(key, "") for real in reals] for key in set().union(*reals)}
    else:
        return None
    expanded, standard = (next(filter(None, map(texts.get, keys)), []) for keys in (_EXPANDED, _STANDARD))
    factors = texts.get("coverageFactor", []) if expanded else ["1"] if standard else []
    units = [symbol_of(unit) for unit in texts.get("unit") or texts.get("listUnit", [])]
    return Values(texts["value"], units, expanded or standard, factors) if texts.get("value") else None


def _texts(parts: list[Element]) -> dict[str, str]:
    return {part.tag: (part.text or "").strip() for part in parts}
