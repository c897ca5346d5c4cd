"""Automatic differentiation: arrays that carry their derivatives, so that a formula is written only once.

Finite differences would cost 7 to 13 evaluations for each Newton step, and the libraries that do this are far larger
than the whole product.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np
from scipy import special

from metrospan.transforms.numerics.arrays import Floats, Integers

Order = Literal[0, 1, 2]
Factor = Floats | float
_Key = TypeVar("_Key", bound=Hashable)

_ONE = 1.0
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(slots=True)
class Jet:
    """An array of values with their derivatives up to `order`.

    `first` is keyed by a variable's number, and `second` by a pair of them. A derivative that is absent is zero.
    """

    value: Floats
    order: Order = 0
    first: dict[int, Factor] = field(default_factory=dict)
    second: dict[tuple[int, int], Factor] = field(default_factory=dict)

    # Makes NumPy hand `array * jet` over to the jet.
    __array_ufunc__ = None

    def __add__(self, other: "Jet | Factor") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.order, self.first, self.second)
        first, second = dict(self.first), dict(self.second)
        for number, term in other.first.items():
            _add(first, number, term)
        for pair, term in other.second.items():
            _add(second, pair, term)
        return Jet(self.value + other.value, self.order, first, second)

    def __mul__(self, other: "Jet | Factor") -> "Jet":
        if not isinstance(other, Jet):
            return self._scaled(self.value * other, other)
        product = self._scaled(self.value * other.value, other.value)
        for number, term in other.first.items():
            _add(product.first, number, _times(term, self.value))
        for pair, term in other.second.items():
            _add(product.second, pair, _times(term, self.value))
        if self.order == 2:
            for mine, left in self.first.items():
                for theirs, right in other.first.items():
                    cross = _times(left, right)
                    _add(product.second, (min(mine, theirs), max(mine, theirs)), 2 * cross if mine == theirs else cross)
        return product

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: "Jet | Factor") -> "Jet":
        if not isinstance(other, Jet):
            return self + -other
        first, second = _difference(self.first, other.first), _difference(self.second, other.second)
        return Jet(self.value - other.value, self.order, first, second)

    def __rsub__(self, other: Factor) -> "Jet":
        return -self + other

    def __truediv__(self, other: "Jet | Factor") -> "Jet":
        return self * (other**-1.0 if isinstance(other, Jet) else 1 / other)

    def __pow__(self, power: float) -> "Jet":
        value = self.value**power
        return self.chain(value, lambda: power * value / self.value, lambda slope: (power - 1) * slope / self.value)

    def chain(self, value: Floats, slope: Callable[[], Factor], bend: Callable[[Factor], Factor]) -> "Jet":
        """Apply a function by the chain rule. `slope()` is its first derivative, and `bend(slope)` its second."""
        if not self.order:
            return Jet(value)
        steepness = slope()
        result = self._scaled(value, steepness)
        if self.order == 2:
            curvature = bend(steepness)
            for mine, left in self.first.items():
                bent = _times(left, curvature)
                for theirs, right in self.first.items():
                    if mine <= theirs:
                        _add(result.second, (mine, theirs), _times(right, bent))
        return result

    def through(self, function: Callable[["Jet"], "Jet"]) -> "Jet":
        """`function(self)`, with the chain rule applied to all variables once and not at each step."""
        inner = function(*variables([self.value], self.order))
        return self.chain(inner.value, lambda: inner.first[0], lambda _: inner.second.get((0, 0), 0.0))

    def sum_runs(self, starts: Integers, weight: Floats) -> "Jet":
        """Weighted sums over the runs of elements that begin at `starts`."""

        def total(terms: Factor) -> Floats:
            return np.add.reduceat(terms * weight, starts)

        first: dict[int, Factor] = {number: total(term) for number, term in self.first.items()}
        return Jet(total(self.value), self.order, first, {pair: total(term) for pair, term in self.second.items()})

    def gradient(self, size: int) -> Floats:
        """The first derivatives, with a row for each value and a column for each of `size` variables."""
        gradient = np.zeros((len(self.value), size))
        for number, term in self.first.items():
            gradient[:, number] = term
        return gradient

    def hessian(self, size: int) -> Floats:
        hessian = np.zeros((len(self.value), size, size))
        for (row, column), term in self.second.items():
            hessian[:, row, column] = hessian[:, column, row] = term
        return hessian

    def _scaled(self, value: Floats, factor: Factor) -> "Jet":
        first = {number: _times(term, factor) for number, term in self.first.items()}
        return Jet(value, self.order, first, {pair: _times(term, factor) for pair, term in self.second.items()})


def variables(values: Sequence[Floats] | Floats, order: Order) -> list[Jet]:
    """Independent variables with these values, numbered from 0."""
    return [Jet(value, order, {number: _ONE} if order else {}) for number, value in enumerate(values)]


def assemble(parts: Sequence[Jet], positions: Integers, length: int, order: Order) -> Jet:
    """One jet of `length` elements, which has the `parts` one after another at `positions` and zeros elsewhere.

    The parts must come from one formula, so that they have the same derivatives.
    """

    def placed(pieces: Sequence[Factor]) -> Floats:
        whole = np.zeros(length)
        whole[positions] = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return whole

    if not parts:
        return Jet(np.zeros(length), order)
    return Jet(
        placed([part.value for part in parts]),
        order,
        {number: placed([part.first[number] for part in parts]) for number in parts[0].first},
        {pair: placed([part.second[pair] for part in parts]) for pair in parts[0].second},
    )


def exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    return x.chain(value, lambda: value, lambda slope: slope)


def expm1(x: Jet) -> Jet:
    return x.chain(np.expm1(x.value), lambda: np.exp(x.value), lambda slope: slope)


def log(x: Jet) -> Jet:
    return x.chain(np.log(x.value), lambda: 1 / x.value, lambda slope: -slope * slope)


def log1p(x: Jet) -> Jet:
    return x.chain(np.log1p(x.value), lambda: 1 / (1 + x.value), lambda slope: -slope * slope)


def hazard_of(failed: Jet) -> Jet:
    """The cumulative hazard at which the share x has failed: -ln(1 - x)."""
    return failed.chain(-np.log1p(-failed.value), lambda: 1 / (1 - failed.value), lambda slope: slope * slope)


def failed_after(hazard: Jet) -> Jet:
    """The share that has failed at the cumulative hazard x: 1 - e^-x."""
    negated = -hazard.value
    return hazard.chain(-np.expm1(negated), lambda: np.exp(negated), lambda slope: -slope)


def softplus(x: Jet) -> Jet:
    """ln(1 + e^x)."""
    value = np.maximum(x.value, 0) + np.log1p(np.exp(-np.abs(x.value)))
    return x.chain(value, lambda: np.exp(x.value - value), lambda slope: slope * (1 - slope))


def normal_density(x: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI))


def ndtr(x: Jet) -> Jet:
    """The normal distribution function."""
    return x.chain(special.ndtr(x.value), lambda: normal_density(x.value), lambda slope: -slope * x.value)


def log_ndtr(x: Jet) -> Jet:
    value = special.log_ndtr(x.value)
    return x.chain(
        value,
        lambda: np.exp(-0.5 * x.value * x.value - _LOG_ROOT_TWO_PI - value),
        lambda slope: -slope * (x.value + slope),
    )


def ndtri(x: Jet) -> Jet:
    value = special.ndtri(x.value)
    return x.chain(value, lambda: 1 / normal_density(value), lambda slope: value * slope * slope)


def _times(term: Factor, factor: Factor) -> Factor:
    return factor if term is _ONE else term if factor is _ONE else term * factor


def _difference(terms: dict[_Key, Factor], others: dict[_Key, Factor]) -> dict[_Key, Factor]:
    return terms | {key: terms[key] - term if key in terms else -term for key, term in others.items()}


def _add(terms: dict[_Key, Factor], key: _Key, term: Factor) -> None:
    terms[key] = terms[key] + term if key in terms else term
