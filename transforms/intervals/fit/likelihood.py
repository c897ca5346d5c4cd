"""The renewal-time likelihood (JJF 1139 draft, D.1 to D.3). With every start at age 0 it is the binomial one (C.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from metrospan.transforms.intervals.fit.families import Family
from metrospan.transforms.intervals.fit.span_counts import AgePairs
from metrospan.transforms.numerics import derivatives
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.derivatives import Jet
from metrospan.transforms.numerics.grouped_arrays import chunks, ranges
from metrospan.transforms.numerics.newton import Surface

# Marks a span that starts at a renewal. It stays negative whatever group's offset is added to it.
_AT_RENEWAL = -(2**62)


@dataclass(frozen=True)
class RenewalLikelihood:
    """The likelihood of each group's spans: R(end)/R(start) for a pass, and one minus that for a failure.

    R(start) is 1 after a renewal. Each group has a run of `n_ages` distinct `ages`. Products of passes telescope, so
    they reduce to a count of `net_passes` at each age. A group also has a run of `n_pairs` counts of `failures`, each
    between the positions `start_at` and `end_at` among its ages.
    """

    n_ages: Integers
    ages: Floats
    net_passes: Floats
    n_pairs: Integers
    start_at: Integers
    end_at: Integers
    failures: Floats

    @classmethod
    def of(cls, pairs: AgePairs, unit_days: Floats) -> "RenewalLikelihood":
        ages, passed, failed = pairs.ages, pairs.n_spans - pairs.n_failures, np.flatnonzero(pairs.n_failures)
        entering, leaving = (np.bincount(at, passed, len(ages.days) + 1) for at in (ages.start_at, ages.end_at))
        start_at, end_at, owner = ages.start_at[failed], ages.end_at[failed], pairs.group[failed]
        is_needed = entering != leaving
        is_needed[start_at] = is_needed[end_at] = True
        needed, position = np.flatnonzero(is_needed[:-1]), np.cumsum(is_needed) - 1
        n_ages = np.bincount(ages.group[needed], minlength=pairs.n_groups)
        first = (np.cumsum(n_ages) - n_ages)[owner]
        return cls(
            n_ages=n_ages,
            ages=ages.days[needed] / unit_days[ages.group[needed]],
            net_passes=(entering - leaving)[needed].astype(float),
            n_pairs=np.bincount(owner, minlength=pairs.n_groups),
            start_at=np.where(pairs.start[failed] > 0, position[start_at] - first, _AT_RENEWAL),
            end_at=position[end_at] - first,
            failures=pairs.n_failures[failed].astype(float),
        )

    @classmethod
    def joined(cls, parts: Sequence["RenewalLikelihood"]) -> "RenewalLikelihood":
        """One likelihood that has the groups of each part in turn."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def surface(self, family: Family, coefficients: Floats, groups: Integers) -> Surface:
        """The log-likelihood and its derivatives at `coefficients`, for groups that each have a failure."""
        # A trial point may make a span impossible. The optimiser then sees no finite value, and steps back.
        with np.errstate(all="ignore"):
            parameters = family.parameters(*derivatives.variables(coefficients.T, 2))
            values = np.stack([parameter.value for parameter in parameters])
            parts = chunks(self.n_ages[groups] + self.n_pairs[groups])
            sums = [self._total(family, values[:, part.runs], groups[part.runs]) for part in parts]
            total, size = derivatives.assemble(sums, np.arange(len(groups)), len(groups), 2), family.size
            gradient, jacobian = total.gradient(size), np.stack([p.gradient(size) for p in parameters], axis=1)
            hessian = jacobian.transpose(0, 2, 1) @ total.hessian(size) @ jacobian
            for number, parameter in enumerate(parameters):
                hessian += gradient[:, number, None, None] * parameter.hessian(size)
            return Surface(total.value, np.einsum("gp,gpc->gc", gradient, jacobian), -hessian)

    @cached_property
    def _firsts(self) -> tuple[Integers, Integers]:
        return np.cumsum(self.n_ages) - self.n_ages, np.cumsum(self.n_pairs) - self.n_pairs

    def _total(self, family: Family, parameters: Floats, groups: Integers) -> Jet:
        """ln L by the parameters. The hazard H = -ln R, which is the costly part, is evaluated once at each age.

        A failure adds f(H(end) - H(start)), with f(x) = ln(1 - e^-x). By the chain rule it weighs on the derivatives
        of H at both ages with f', as passes do with their count, and adds f'' times the square of the gradient.
        """
        n_ages, n_pairs = self.n_ages[groups], self.n_pairs[groups]
        age_starts, pair_starts = np.cumsum(n_ages) - n_ages, np.cumsum(n_pairs) - n_pairs
        age, pair = ranges(self._firsts[0][groups], n_ages), ranges(self._firsts[1][groups], n_pairs)
        hazard = family.hazard(self.ages[age], *derivatives.variables(np.repeat(parameters, n_ages, axis=1), 2))

        # Position 0 stands for a renewal, where H and its derivatives are 0.
        shift, padded = np.repeat(age_starts + 1, n_pairs), np.zeros(len(age) + 1)
        start, end = np.maximum(self.start_at[pair] + shift, 0), self.end_at[pair] + shift

        def gained(values: derivatives.Factor) -> Floats:
            padded[1:] = values
            return np.asarray(padded[end] - padded[start])

        lost, failures, passes = -gained(hazard.value), self.failures[pair], self.net_passes[age]
        failing = -np.expm1(lost)
        slope = failures * np.exp(lost) / failing
        weight = passes + (np.bincount(end, slope, len(padded)) - np.bincount(start, slope, len(padded)))[1:]
        total = hazard.sum_runs(age_starts, weight)
        total.value = np.add.reduceat(passes * hazard.value, age_starts)
        total.value += np.add.reduceat(failures * np.log(failing), pair_starts)
        gradient, bend = [gained(hazard.first[number]) for number in range(family.size)], -slope / failing
        for row, column in combinations_with_replacement(range(family.size), 2):
            squares = np.add.reduceat(bend * gradient[row] * gradient[column], pair_starts)
            total.second[row, column] = total.second.get((row, column), 0.0) + squares
        return total
