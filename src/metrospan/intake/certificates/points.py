"""The test points in one of a certificate's tables, as rows of readings."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.quantities import Values, conversion, converted, item_at, values_of
from metrospan.intake.values.limit_pairs import Pair
from metrospan.intake.values.numbers import Amount

Row = dict[str, str]
_ERROR, _READING = "measurementError", "measuredValue"
_REFERENCES = ("referenceValue", "nominalValue")
# Acceptance limits are narrowed by a guard band, so they serve only where no tolerance is given.
_LIMITS = ("toleranceLimit", "acceptanceLimit")
_SIDES = {"lower_limit": "Lower", "upper_limit": "Upper"}


def roles_of(element: Element) -> set[str]:
    """The words of its `refType` without their prefix, which is "basic" in newer files and was "gp" or none."""
    return {word.removeprefix("basic_").removeprefix("gp_") for word in element.get("refType", "").split()}


def is_table(element: Element) -> bool:
    return any(roles_of(quantity) & {_ERROR, _READING} for quantity in element.findall("quantity"))


def series_in(table: Element) -> Iterator[list[Row]]:
    """The rows for each column of errors, or else of readings. A column that gives no error has none."""
    quantities = [(roles_of(quantity), quantity) for quantity in table.findall("quantity")]

    def having(role: str) -> list[Element]:
        return [quantity for roles, quantity in quantities if role in roles]

    errors, readings = having(_ERROR), having(_READING)
    references = next(filter(None, map(having, _REFERENCES)), [])
    count = len(errors or readings)

    def beside(others: list[Element], at: int, *, may_be_shared: bool = True) -> Element | None:
        """Columns pair off in their order. Several readings beside one error are its repeats, and are not needed."""
        return others[at] if len(others) == count else others[0] if len(others) == 1 and may_be_shared else None

    for at in range(count):
        error, reading = beside(errors, at), beside(readings, at, may_be_shared=False)
        places = [
            (_limit_quantities(error), True),
            (_limit_quantities(reading), False),
            ([quantity for _, quantity in quantities] if count == 1 else [], False),
        ]
        yield list(
            _Series(values_of(error), values_of(reading), values_of(beside(references, at)), *_limits(places)).rows()
        )


def name_points(series: Iterable[list[Row]]) -> None:
    """Name the points that their references would not tell apart, among the series of one stage.

    Such are 10 V in a table for direct voltage and in another for alternating, and points without any reference.
    """
    seen: Counter[str] = Counter()
    for rows in series:
        names = [row.get("point") or _nominal(row) for row in rows]
        for row, name in zip(rows, names, strict=True):
            if not name:
                seen[name] += 1
                row["point"] = f"no. {seen[name]}"
            elif seen[name]:
                row["point"] = f"{name} ({seen[name] + 1})"
        seen.update(set(names) - {""})


@dataclass(frozen=True)
class _Series:
    """Each quantity in all its forms. `is_on_error` says that the limits are known to be differences."""

    error: list[Values]
    reading: list[Values]
    reference: list[Values]
    limits: dict[str, list[Values]]
    is_on_error: bool

    def rows(self) -> Iterator[Row]:
        everything = (self.error, self.reading, self.reference, *self.limits.values())
        lengths = {length for forms in everything for values in forms for length in values.lengths}
        if len(lengths - {1}) > 1:
            raise RefusedFileError(f"the lists of one table differ in length: {sorted(lengths - {1})}")
        for at in range(max(lengths) if self.error or self.reading else 0):
            unit = self._unit(at)
            if not self.error and not (_number(self.reference, at, unit) and _number(self.reading, at, unit)):
                continue
            measured = next((values for values in (*self.error, *self.reading) if values.uncertainties), None)
            row = {
                "reference": _cell(self.reference, at, unit),
                "reading": _cell(self.reading, at, unit),
                "error": _cell(self.error, at, unit, is_difference=True),
                "unit": unit,
                **{side: _cell(forms, at, unit, is_difference=self.is_on_error) for side, forms in self.limits.items()},
                **(_uncertainty(measured, at, unit) if measured else {}),
            }
            if self.is_on_error and _could_bound_reading(row):
                # Without a reference, limits can bound nothing but the error.
                row |= {"point": _nominal(row), "reference": "", "reading": ""}
            yield row

    def _unit(self, at: int) -> str:
        """The one that people use for the reference, if the error converts to it. A share is given in per cent."""
        own = [item_at(values.units, at) for values in reversed(self.error or self.reading)]
        offered = (item_at(values.units, at) for values in (*reversed(self.reference), *reversed(self.reading)))
        fitting = (unit for unit in offered if any(conversion(source, unit, bool(self.error)) for source in own))
        unit = next(fitting, own[0])
        return "%" if unit == "1" else unit


def _limit_quantities(quantity: Element | None) -> list[Element]:
    return [] if quantity is None else quantity.findall("measurementMetaData//quantity")


def _limits(places: list[tuple[list[Element], bool]]) -> tuple[dict[str, list[Values]], bool]:
    """Those of the first place that has any, with the flag of that place."""
    for kind in _LIMITS:
        for quantities, is_on_error in places:
            limits = {
                column: values_of(quantity)
                for quantity in quantities
                for column, side in _SIDES.items()
                if kind + side in roles_of(quantity)
            }
            if limits:
                return limits, is_on_error
    return {}, False


def _number(forms: list[Values], at: int, unit: str, *, is_difference: bool = False) -> str | None:
    """From the form that has this unit, or else from one that converts to it."""
    given = sorted(forms, key=lambda values: item_at(values.units, at) != unit)
    numbers = (
        converted(item_at(values.numbers, at), item_at(values.units, at), unit, is_difference=is_difference)
        for values in given
    )
    return next(filter(None, numbers), None)


def _cell(forms: list[Values], at: int, unit: str, *, is_difference: bool = False) -> str:
    """A value that does not convert to the row's unit keeps its own beside it."""
    if (number := _number(forms, at, unit, is_difference=is_difference)) or not forms:
        return number or ""
    number, own = item_at(forms[-1].numbers, at), item_at(forms[-1].units, at)
    if own == "1" and (percent := converted(number, own, "%", is_difference=True)):
        number, own = percent, "%"
    return f"{number} {own}".strip()


def _uncertainty(values: Values, at: int, unit: str) -> Row:
    number = converted(item_at(values.uncertainties, at), item_at(values.units, at), unit, is_difference=True)
    return {"uncertainty": number, "coverage_factor": item_at(values.coverage_factors, at)} if number else {}


def _could_bound_reading(row: Row) -> bool:
    """As uneven limits could, if they are about as large as the reference."""
    try:
        lower, upper = (float(row[side]) if row.get(side) else None for side in _SIDES)
        reference = Amount(float(row["reference"]), None)
    except ValueError:
        return False
    return (lower, upper) != (None, None) and Pair(lower, upper, "", reference).is_on_reading is not False


def _nominal(row: Row) -> str:
    """The reference, rounded so that it is likely to be the same at the next calibration."""
    number, _, unit = row["reference"].partition(" ")
    try:
        value = float(number)
        limit = 0.0 if unit else abs(float(row.get("upper_limit", "").partition(" ")[0] or 0))
        # A reference strays from its nominal value by less than the limit.
        value = round(value, -math.floor(math.log10(limit))) if 0 < limit < math.inf else value
    except (ValueError, OverflowError):
        return row["reference"]
    return f"{float(f'{value:.3g}') + 0:g} {unit or row['unit']}".strip()
