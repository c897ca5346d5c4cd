"""A lower and an upper limit in two columns, which may bound the reading or the error. The rules are ours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from metrospan.intake.values.limits import Limit, limit_between, value_unit
from metrospan.intake.values.numbers import Amount
from metrospan.intake.values.units import known_units

# Limits lie about the one of zero and the reference that is this many times nearer to them.
_MUCH_NEARER = 4
# One pair about this many references is no tolerance.
_POINTS_IN_RANGE = 3


class Pair(NamedTuple):
    """Both limits are in the unit `suffix`, as it is written. None leaves a side open."""

    lower: float | None
    upper: float | None
    suffix: str
    reference: Amount | None

    def holds(self, value: float) -> bool:
        return (self.lower is None or self.lower <= value) and (self.upper is None or value <= self.upper)

    @property
    def base(self) -> float | None:
        """The reference in the limits' unit. None if there is none, or if they are of another quantity."""
        if self.reference is None:
            return None
        own, other = value_unit(self.suffix), self.reference.unit
        if own == other or own is None or (other is None and not _is_share(own)):
            return self.reference.value
        units = known_units()
        if own in units and other in units and units[own].quantity == units[other].quantity:
            return self.reference.value * units[other].factor / units[own].factor
        return None

    @property
    def is_on_reading(self) -> bool | None:
        """None if the pair holds both zero and the reference, or neither."""
        if not (base := self.base):
            return False
        return self.holds(base) if self.holds(base) != self.holds(0) else None

    @property
    def is_nearer_to_reading(self) -> bool | None:
        """None if it is not clearly nearer to the reference or to zero. Two limits on a reading seldom reach zero."""
        ends = [end for end in (self.lower, self.upper) if end is not None]
        from_zero, from_base = (abs(sum(ends) / len(ends) - centre) for centre in (0, self.base or 0))
        if from_base > _MUCH_NEARER * from_zero:
            return False
        return True if from_zero > _MUCH_NEARER * from_base and not (self.holds(0) and len(ends) == 2) else None


def are_ranges(pairs: Sequence[Pair], *, has_other_limit: bool) -> bool:
    """Whether a table's pairs are measuring ranges: as wide as their references, or one pair for many references."""
    placed = [(pair, base) for pair in pairs if (base := pair.base)]
    if not placed or not all(pair.holds(base) and None not in pair[:2] for pair, base in placed):
        return False
    if has_other_limit and all((pair.upper or 0) - (pair.lower or 0) >= abs(base) for pair, base in placed):
        return True
    is_positive = all((pair.lower or 0) >= 0 for pair, _ in placed)
    return is_positive and len({base for _, base in placed}) >= _POINTS_IN_RANGE * len({pair[:2] for pair, _ in placed})


def limits_of_pairs(pairs: Sequence[Pair], *, is_lower_unsigned: bool) -> list[Limit | None]:
    """Those of one table, as limits on the error. A pair that could bound either follows the others, if they agree.

    `is_lower_unsigned` is for a header such as "Minus tolerance", whose cells need no sign.
    """
    usual = {pair.is_on_reading for pair in pairs if pair.base} - {None}

    def is_on_reading(pair: Pair) -> bool | None:
        if pair.is_on_reading is not None:
            return pair.is_on_reading
        # One that holds neither may be a slip, or lack its sign, and the others say nothing of that.
        return (
            next(iter(usual))
            if len(usual) == 1 and (pair.holds(0) or pair.is_nearer_to_reading is None)
            else pair.is_nearer_to_reading
        )

    return [_limit(pair, is_on_reading(pair), is_lower_unsigned) for pair in pairs]


def _limit(pair: Pair, is_on_reading: bool | None, is_lower_unsigned: bool) -> Limit | None:
    if is_on_reading is None:
        return None
    if is_on_reading or (pair.base == 0 and not is_lower_unsigned and pair.lower != pair.upper):
        lower, upper = (None if end is None else _difference(end, pair.base or 0) for end in pair[:2])
        return limit_between(lower, upper, pair.suffix)
    if pair.lower and (is_lower_unsigned or pair.lower == pair.upper):
        pair = pair._replace(lower=-abs(pair.lower))
    # Otherwise 0.1 and 0.2 may as well mean -0.1 and +0.2.
    return limit_between(pair.lower, pair.upper, pair.suffix) if pair.holds(0) else None


def _difference(end: float, base: float) -> float:
    """Without the noise of binary fractions, as in the SQL macro exact_difference."""
    return round(end - base, 14 - math.floor(math.log10(max(abs(end), abs(base), 1e-290))))


def _is_share(unit: str) -> bool:
    return unit in known_units() and known_units()[unit].quantity == "%"
