"""Checks on arguments that several methods of life analysis share."""

import numpy as np
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.transforms.numerics.arrays import Floats

# Within these bounds, squares and ratios neither overflow nor underflow.
_SMALLEST, _LARGEST = 1e-60, 1e60


def positive(name: str, value: float) -> float:
    return float(moderate(name, np.array([arguments.between(name, value, 0)]))[0])


def positives(name: str, values: ArrayLike, *, least: int = 1) -> Floats:
    return moderate(name, arguments.signed_numbers(name, arguments.numbers(name, values), least=least))


def moderate(name: str, values: Floats) -> Floats:
    """`values`, if none is so large or so small that the arithmetic would overflow or underflow."""
    for value in values[(values != 0) & ((abs(values) < _SMALLEST) | (abs(values) > _LARGEST))]:
        raise ValueError(f"{name} must be between {_SMALLEST:g} and {_LARGEST:g} in size, not {value:g}")
    return values


def share(name: str, value: float) -> float:
    return arguments.between(name, value, 0, 1)


def shares(name: str, values: ArrayLike) -> Floats:
    """`values` as an array of numbers from 0 to 1, both included."""
    array = arguments.signed_numbers(name, arguments.numbers(name, values, may_be_zero=True))
    if array.max() > 1:
        raise ValueError(f"{name} must be from 0 to 1, as in 0.52 for 52%, not {array.max():g}")
    return array


def tail_of(confidence: float) -> float:
    """The probability beyond each of the two limits at this two-sided confidence."""
    return (1 - share("confidence", confidence)) / 2


def whole(name: str, value: int, least: int = 1) -> int:
    count = int(arguments.counts(name, [value])[0])
    if count < least:
        raise ValueError(f"{name} must be {least} or more, not {count}")
    return count


def weibull_shape(shape: float) -> float:
    return arguments.between("shape", shape, 0.1, 100)
