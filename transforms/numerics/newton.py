"""Damped Newton maximisation of many small, independent problems at once, each within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metrospan.transforms.numerics.arrays import Flags, Floats, Integers

_GAIN_TOLERANCE = 1e-10
_ROUNDING = 1e-13
_LONGEST_STEP = 2.0
_LEAST_DAMPING = 1e-7
_MAX_STEPS = 100


@dataclass(frozen=True)
class Surface:
    """A function's value, gradient and negated Hessian, for each problem."""

    value: Floats
    gradient: Floats
    information: Floats

    @property
    def is_finite(self) -> Flags:
        return np.asarray(np.isfinite(self.value) & np.isfinite(self.information).all(axis=(1, 2)))


@dataclass(frozen=True)
class Maximum:
    point: Floats
    surface: Surface
    has_converged: Flags


def maximise(surface_at: Callable[[Floats, Integers], Surface], start: Floats, lower: Floats, upper: Floats) -> Maximum:
    """Maximise each problem from its row of `start`. No problem's result depends on the others in its batch.

    `surface_at(points, problems)` evaluates those problems, each at its row of `points`.
    """
    point = np.clip(start, lower, upper)
    best = surface_at(point, np.arange(len(point)))
    damping = np.ones(len(point))
    has_converged = np.zeros(len(point), dtype=bool)
    active = np.flatnonzero(best.is_finite)
    for _ in range(_MAX_STEPS):
        here, gradient = point[active], best.gradient[active]
        step = _ascent(gradient, best.information[active], here <= lower, here >= upper)
        promised, noise = (gradient * step).sum(axis=1), _ROUNDING * np.abs(best.value[active])
        is_done = (promised < _GAIN_TOLERANCE + noise) | (damping[active] < _LEAST_DAMPING)
        has_converged[active[is_done]] = True
        active, here, step, noise = active[~is_done], here[~is_done], step[~is_done], noise[~is_done]
        if not active.size:
            break
        trial, length = _advance(here, step, damping[active], lower, upper)
        reached = surface_at(trial, active)
        is_better = reached.is_finite & (reached.value >= best.value[active] - noise)
        moved = active[is_better]
        point[moved] = trial[is_better]
        best.value[moved] = reached.value[is_better]
        best.gradient[moved] = reached.gradient[is_better]
        best.information[moved] = reached.information[is_better]
        damping[active] = np.where(is_better, np.minimum(3 * damping[active], 1), length / 3)
    return Maximum(point, best, has_converged)


def _ascent(gradient: Floats, information: Floats, at_lower: Flags, at_upper: Flags) -> Floats:
    """Newton's step, with the coefficients that it would push out of their bounds held fixed."""
    is_held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    step = np.empty_like(gradient)
    pending = np.arange(len(gradient))
    while pending.size:
        is_free = ~is_held[pending]
        values, vectors = free_eigensystem(information[pending], is_free)
        # Absolute eigenvalues keep the step uphill where the surface is not concave.
        along = np.einsum("gij,gi->gj", vectors, gradient[pending] * is_free) / np.maximum(abs(values), 1e-8)
        step[pending] = np.einsum("gij,gj->gi", vectors, along) * is_free
        is_leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        is_held |= is_leaving
        pending = np.flatnonzero(is_leaving.any(axis=1))
    return step


def free_eigensystem(information: Floats, is_free: Flags) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors, with the identity's rows and columns for the coefficients that are fixed."""
    both_free = is_free[:, :, None] & is_free[:, None, :]
    values, vectors = np.linalg.eigh(np.where(both_free, information, np.eye(is_free.shape[1])))
    return values, vectors


def _advance(point: Floats, step: Floats, damping: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The next point, exactly on a bound if the step meets one, and the fraction of the step that it takes."""
    step = step / np.maximum(abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    bound = np.where(step > 0, upper, lower)
    room = np.divide(bound - point, step, out=np.full_like(step, np.inf), where=abs(step) > 1e-300)
    length = np.minimum(damping, room.min(axis=1))
    return np.where(room <= length[:, None], bound, point + length[:, None] * step), length
