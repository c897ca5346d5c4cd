"""Damped Newton maximisation of many small, independent problems at once."""

from dataclasses import dataclass
from itertools import combinations
from typing import Protocol, Self

import numpy as np

from metrospan.transforms.arrays import Flags, Floats

_DIFFERENCE = 1e-4
_GAIN_TOLERANCE = 1e-10
_LONGEST_STEP = 2.0
_MAX_STEPS = 80
_MAX_HALVINGS = 25


class Objective(Protocol):
    """A batch of functions, evaluated at one row of `points` each."""

    def __call__(self, points: Floats) -> Floats: ...

    def subset(self, keep: Flags) -> Self: ...


@dataclass(frozen=True)
class Maximum:
    """`information` is the negated Hessian at `point`."""

    point: Floats
    value: Floats
    information: Floats
    has_converged: Flags


def maximise(objective: Objective, start: Floats, bounds: tuple[tuple[float, float], ...]) -> Maximum:
    """Climb from `start`. No problem's path depends on the others in its batch."""
    lower, upper = np.array(bounds).T
    count, size = start.shape
    point = np.clip(start, lower, upper)
    value = objective(point)
    information = np.full((count, size, size), np.nan)
    has_converged = np.zeros(count, dtype=bool)
    active = np.arange(count)
    for _ in range(_MAX_STEPS):
        if not active.size:
            break
        here = point[active]
        gradient, curvature = _derivatives(objective, here, value[active])
        information[active] = curvature
        is_finite = np.asarray(np.isfinite(curvature).all(axis=(1, 2)))
        is_pinned = ((here <= lower) & (gradient < 0)) | ((here >= upper) & (gradient > 0))
        step = _ascent(gradient, curvature, is_finite[:, None] & ~is_pinned)
        point[active], reached = _backtrack(objective, here, value[active], step, lower, upper)
        is_climbing = is_finite & (reached > value[active] + _GAIN_TOLERANCE)
        value[active] = reached
        has_converged[active] = is_finite & ~is_climbing
        active, objective = active[is_climbing], objective.subset(is_climbing)
    return Maximum(point, value, information, has_converged)


def _derivatives(objective: Objective, point: Floats, value: Floats) -> tuple[Floats, Floats]:
    count, size = point.shape
    shifts = np.eye(size) * _DIFFERENCE
    ahead = np.stack([objective(point + shift) for shift in shifts], axis=1)
    behind = np.stack([objective(point - shift) for shift in shifts], axis=1)
    bend = ahead + behind - 2 * value[:, None]
    hessian = np.empty((count, size, size))
    hessian[:, range(size), range(size)] = bend
    for first, second in combinations(range(size), 2):
        both = shifts[first] + shifts[second]
        joint = objective(point + both) + objective(point - both) - 2 * value
        hessian[:, first, second] = hessian[:, second, first] = (joint - bend[:, first] - bend[:, second]) / 2
    return (ahead - behind) / (2 * _DIFFERENCE), -hessian / _DIFFERENCE**2


def _ascent(gradient: Floats, curvature: Floats, is_free: Flags) -> Floats:
    both_free = is_free[:, :, None] & is_free[:, None, :]
    values, vectors = np.linalg.eigh(np.where(both_free, curvature, np.eye(gradient.shape[1])))
    # Absolute eigenvalues keep the step uphill where the surface is not concave.
    along = np.einsum("gij,gi->gj", vectors, np.where(is_free, gradient, 0)) / np.maximum(abs(values), 1e-8)
    step = np.einsum("gij,gj->gi", vectors, along)
    return np.asarray(step / np.maximum(abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1))


def _backtrack(
    objective: Objective, point: Floats, value: Floats, step: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    point, value = point.copy(), value.copy()
    pending = np.arange(len(point))
    for halving in range(_MAX_HALVINGS):
        move = step[pending] / 2**halving
        trial = np.clip(point[pending] + move, lower, upper)
        reached = objective(trial)
        is_better = reached >= value[pending]
        point[pending[is_better]], value[pending[is_better]] = trial[is_better], reached[is_better]
        again = ~is_better & (abs(move).max(axis=1) > 1e-7)
        if not again.any():
            break
        pending, objective = pending[again], objective.subset(again)
    return point, value
