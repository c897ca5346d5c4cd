"""Checks on the arguments of the public functions. Each raises a `ValueError` that names the argument."""

from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from metrospan.transforms.numerics.arrays import Floats, Integers


def between(name: str, value: float, lower: float, upper: float = np.inf) -> float:
    """`value` as a float, if it lies strictly between the bounds."""
    if not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if not lower < value < upper:
        bounds = f"between {lower:g} and {upper:g}" if np.isfinite(upper) else f"above {lower:g}"
        raise ValueError(f"{name} must be {bounds}, not {value:g}")
    return float(value)


def one_of(name: str, value: object, choices: Any) -> None:
    """Check that `value` is one of the values of the Literal type `choices`."""
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, get_args(choices)))}, not {value!r}")


def signed_numbers(name: str, values: ArrayLike, *, least: int = 1) -> Floats:
    """`values` as a one-dimensional array of at least `least` finite numbers."""
    array = _as_floats(name, values)
    _refuse(name, array, ~np.isfinite(array), "finite")
    if len(array) < least:
        raise ValueError(f"{name} must hold at least {least}, not {len(array)}")
    return array


def numbers(name: str, values: ArrayLike, *, may_be_zero: bool = False) -> Floats:
    """`values` as a one-dimensional array of finite numbers above 0."""
    array = _as_floats(name, values)
    is_valid = np.isfinite(array) & ((array >= 0) if may_be_zero else (array > 0))
    _refuse(name, array, ~is_valid, "0 or more" if may_be_zero else "above 0")
    return array


def counts(name: str, values: ArrayLike, most: Integers | int | None = None) -> Integers:
    """`values` as whole numbers from 0 to `most`, which is 1 for results and otherwise each entry's trials."""
    array = numbers(name, values, may_be_zero=True)
    _refuse(name, array, (array != np.floor(array)) | (array > 2**31), "a whole number, and under 2^31")
    if most is not None:
        _refuse(name, array, array > most, "0 or 1" if isinstance(most, int) else "no more than the trials")
    return array.astype(np.int64)


def same_length(**arrays: ArrayLike | None) -> None:
    lengths = {name: len(np.atleast_1d(array)) for name, array in arrays.items() if array is not None}
    if len(set(lengths.values())) > 1:
        raise ValueError("the lists differ in length: " + ", ".join(f"{name} has {n}" for name, n in lengths.items()))


def _as_floats(name: str, values: ArrayLike) -> Floats:
    """Text is refused, because the text "0" would count as a pass."""
    given = np.atleast_1d(values)
    if given.ndim > 1 or given.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a list of numbers, with none missing")
    return given.astype(float)


def _refuse(name: str, array: Floats, is_wrong: ArrayLike, rule: str) -> None:
    if (wrong := np.flatnonzero(is_wrong)).size:
        place = f"{name}[{wrong[0]}]" if len(array) > 1 else name
        raise ValueError(f"{place} must be {rule}, not {array[wrong[0]]:g}")
