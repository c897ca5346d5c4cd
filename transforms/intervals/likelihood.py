"""The renewal-time likelihood (JJF 1139 draft, D.1 to D.3). With every start at age 0 it is the binomial one (C.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from metrospan.transforms import jets
from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.intervals.counting import AgePairs
from metrospan.transforms.intervals.families import Family
from metrospan.transforms.intervals.newton import Surface
from metrospan.transforms.jets import Jet, Order
from metrospan.transforms.runs import chunks


@dataclass(frozen=True)
class Tally:
    """Weights at distinct ages, in one run per group. `ages` has a row for each age that a term needs."""

    firsts: Integers
    lengths: Integers
    ages: Floats
    weight: Floats

    @classmethod
    def of(cls, group: Integers, ages: Sequence[Floats], weight: Floats | Integers, unit_days: Floats) -> "Tally":
        """The rows are in order of `group`. Those without weight are left out."""
        kept = np.flatnonzero(weight)
        group = group[kept]
        lengths = np.bincount(group, minlength=len(unit_days))
        scaled = np.stack([age[kept] for age in ages]) / unit_days[group]
        return cls(np.cumsum(lengths) - lengths, lengths, scaled, weight[kept].astype(float))

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        """The groups of each part in turn."""
        lengths, ages = np.concatenate([part.lengths for part in parts]), np.hstack([part.ages for part in parts])
        return cls(np.cumsum(lengths) - lengths, lengths, ages, np.concatenate([part.weight for part in parts]))

    def total(self, term: Callable[..., Jet], parameters: Floats, groups: Integers, order: Order) -> Jet:
        """Each group's weighted sum of `term(*ages, *parameters)`; `parameters` has a column for each group."""
        present = np.flatnonzero(self.lengths[groups])
        firsts, parameters = self.firsts[groups[present]], parameters[:, present]
        sums = []
        for chunk in chunks(self.lengths[groups[present]]):
            rows = chunk.counting_from(firsts)
            terms = term(*self.ages.take(rows, axis=1), *jets.variables(chunk.spread(parameters), order))
            sums.append(terms.sum_runs(chunk.starts, self.weight[rows]))
        return jets.assemble(sums, present, len(groups), order)


@dataclass(frozen=True)
class RenewalLikelihood:
    """A pass contributes R(end)/R(start) and a failure one minus that. R(start) is 1 after a renewal."""

    passes: Tally
    first_failures: Tally
    later_failures: Tally

    @classmethod
    def of(cls, pairs: AgePairs, unit_days: Floats) -> "RenewalLikelihood":
        """Products of passes telescope, so they reduce to a net count per distinct age."""
        ages, passed, is_aged = pairs.ages, pairs.n_spans - pairs.n_failures, pairs.start > 0
        entering, leaving = (np.bincount(at, passed, len(ages.days) + 1)[:-1] for at in (ages.start_at, ages.end_at))
        return cls(
            Tally.of(ages.group, [ages.days], entering - leaving, unit_days),
            Tally.of(pairs.group, [pairs.end], pairs.n_failures * ~is_aged, unit_days),
            Tally.of(pairs.group, [pairs.start, pairs.end], pairs.n_failures * is_aged, unit_days),
        )

    @classmethod
    def joined(cls, parts: Sequence["RenewalLikelihood"]) -> "RenewalLikelihood":
        return cls(*(Tally.joined([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def surface(self, family: Family, coefficients: Floats, groups: Integers) -> Surface:
        def first_failure(end: Floats, *parameters: Jet) -> Jet:
            return family.hazard(end, *parameters).through(_log_failing)

        def later_failure(start: Floats, end: Floats, *parameters: Jet) -> Jet:
            return (family.hazard(end, *parameters) - family.hazard(start, *parameters)).through(_log_failing)

        # A trial point may make a span impossible. The optimiser then sees no finite value, and steps back.
        with np.errstate(all="ignore"):
            parameters = family.parameters(*jets.variables(coefficients.T, 2))
            values = np.stack([parameter.value for parameter in parameters])
            total = (
                self.passes.total(family.hazard, values, groups, 2)
                + self.first_failures.total(first_failure, values, groups, 2)
                + self.later_failures.total(later_failure, values, groups, 2)
            )
            size = family.size
            gradient, jacobian = total.gradient(size), np.stack([p.gradient(size) for p in parameters], axis=1)
            hessian = jacobian.transpose(0, 2, 1) @ total.hessian(size) @ jacobian
            for number, parameter in enumerate(parameters):
                hessian += gradient[:, number, None, None] * parameter.hessian(size)
            return Surface(total.value, np.einsum("gp,gpc->gc", gradient, jacobian), -hessian)


def _log_failing(hazard: Jet) -> Jet:
    return jets.log(jets.failed_after(hazard))
