"""How much more or less often one instrument fails than its group, by its own record and its owner's.

Each has a factor on the group's failure rate, with a gamma distribution of mean 1. Its variance is learnt from the log
for each class, so the factors stay near 1 where instruments are alike. The method is ours.
"""

import numpy as np
import polars as pl
from scipy.special import gammaln

from metrospan.transforms.intervals.constants import FRAILTY_VARIANCES
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.numerics.shrinkage import learnt
from metrospan.transforms.numerics.tallies import number_rows


def own_records(assignments: pl.DataFrame, spans: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Add each instrument's `n_failures`, its factor `rate_ratio`, and the shape of that factor's gamma distribution.

    An instrument has the factor of its latest owner times its own. `spans` have `modelled`.
    """
    failed, expected = (~spans["in_tolerance"]).to_numpy(), spans["modelled"].to_numpy()
    assignment, count = spans["assignment"].to_numpy(), assignments.height
    by_owner, owner_ratio, owner_shape = np.ones(spans.height), np.ones(count), np.full(count, np.inf)
    if assignments["owner"].null_count() < count:
        names = pl.concat([spans["owner"], assignments["owner"].cast(pl.Categorical)])
        regions = cells["region"].rank("dense").to_numpy()[pl.concat([spans["cell"], assignments["cell"]]).to_numpy()]
        is_named = names.is_not_null().to_numpy()
        _, owner = number_rows([regions[is_named], names.drop_nulls().to_physical().to_numpy()])
        ratio, shape = np.ones(len(names)), np.full(len(names), np.inf)
        sums = (
            np.bincount(owner, np.append(values, np.zeros(count))[is_named]).astype(float)
            for values in (failed, expected)
        )
        found = _factors(*sums, classes=np.zeros(owner.max() + 1, dtype=np.int64))
        ratio[is_named], shape[is_named] = (values[owner] for values in found)
        by_owner, owner_ratio, owner_shape = ratio[: spans.height], ratio[spans.height :], shape[spans.height :]

    instrument = assignments["instrument_id"].rle_id().to_numpy()
    classes = np.zeros(instrument.max() + 1, dtype=np.int64)
    classes[instrument] = cells["class_node"].to_numpy()[assignments["cell"].to_numpy()]
    failures, due = (
        np.bincount(instrument[assignment], values, len(classes)).astype(float)
        for values in (failed, expected * by_owner)
    )
    ratio, shape = _factors(failures, due, classes=classes)
    return assignments.with_columns(
        n_failures=failures[instrument].astype(np.int64),
        rate_ratio=ratio[instrument] * owner_ratio,
        ratio_shape=1 / ((1 + 1 / shape[instrument]) * (1 + 1 / owner_shape) - 1),
    )


def _factors(failures: Floats, expected: Floats, *, classes: Integers) -> tuple[Floats, Floats]:
    """The posterior mean and shape of each factor, from the negative binomial likelihood of the counts."""
    evidence = [
        np.bincount(
            classes,
            gammaln(shape + failures)
            - gammaln(shape)
            + shape * np.log(shape)
            - (shape + failures) * np.log(shape + expected),
        )
        for shape in 1 / np.array(list(FRAILTY_VARIANCES))
    ]
    prior_shape = 1 / learnt(FRAILTY_VARIANCES, np.stack(evidence, axis=1))[classes]
    return (prior_shape + failures) / (prior_shape + expected), prior_shape + failures
