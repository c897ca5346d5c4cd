"""The renewal-time likelihood (JJF 1139 draft, D.1 to D.3). With every start at age 0 it is the binomial one (C.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms import jets
from metrospan.transforms.arrays import Floats, Integers
from metrospan.transforms.intervals.evidence import SPAN_COUNTS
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
    def of(cls, counts: pl.DataFrame, ages: Sequence[str], unit_days: Floats) -> "Tally":
        # A fixed order of summation makes the result independent of row order, to the last bit.
        counts = counts.sort("group", *ages)
        group = counts["group"].to_numpy()
        lengths = np.bincount(group, minlength=len(unit_days))
        scaled = np.stack([counts[age].to_numpy() / unit_days[group] for age in ages])
        return cls(np.cumsum(lengths) - lengths, lengths, scaled, counts["weight"].to_numpy().astype(float))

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
    def of(cls, cells: pl.DataFrame, unit_days: Floats) -> "RenewalLikelihood":
        """Products of passes telescope, so they reduce to a net count per distinct age."""
        passed = pl.col("n_spans") - pl.col("n_failures")
        ends = cells.lazy().select("group", age="age_end_days", weight=-passed)
        starts = cells.lazy().filter(pl.col("age_start_days") > 0).select("group", age="age_start_days", weight=passed)
        passes = pl.concat([ends, starts]).group_by("group", "age").sum().filter(pl.col("weight") != 0).collect()
        failures = cells.filter(pl.col("n_failures") > 0).rename({"n_failures": "weight"})
        return cls(
            Tally.of(passes, ["age"], unit_days),
            Tally.of(failures.filter(age_start_days=0), ["age_end_days"], unit_days),
            Tally.of(failures.filter(pl.col("age_start_days") > 0), ["age_start_days", "age_end_days"], unit_days),
        )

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


def count_cells(spans: pl.DataFrame) -> pl.DataFrame:
    """Spans and failures for each distinct pair of ages in a group, in order of the closing age."""
    return (
        spans.group_by("group", "age_end_days", "age_start_days")
        .agg(SPAN_COUNTS)
        .sort("group", "age_end_days", "age_start_days")
    )


def _log_failing(hazard: Jet) -> Jet:
    return jets.log(-jets.expm1(-hazard))
