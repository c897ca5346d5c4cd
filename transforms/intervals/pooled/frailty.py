"""How much more or less often one instrument fails than its group, by its owner's record, its batch's and its own.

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

    It is the product of the factors of its latest owner, of its model's year of installation, and of itself. Each is
    found after allowing for those before it. `spans` have `modelled`.
    """
    failed, expected = (~spans["in_tolerance"]).to_numpy(), spans["modelled"].to_numpy()
    assignment, placed = (
        spans["assignment"].to_numpy(),
        cells[assignments["cell"]].hstack(assignments.select("installation_year")),
    )
    classes = placed["class_node"].to_numpy()
    batch = placed.select(pl.struct("model_node", "installation_year").rank("dense")).to_series().to_numpy()
    instrument = assignments["instrument_id"].rle_id().to_numpy()
    # Each kind of holder: the number of each span's holder and of each instrument's, and the classes to learn by.
    holders = [(number[assignment], number, classes) for number in (batch, instrument)]
    if assignments["owner"].null_count() < assignments.height:
        holders.insert(0, (*_owners(assignments, spans, cells), np.zeros_like(classes)))
    ratio, second_moment = np.ones(assignments.height), np.ones(assignments.height)
    for of_span, of_instrument, own_classes in holders:
        count = max(of_span.max(initial=0), of_instrument.max()) + 1
        failures, due = (np.bincount(of_span, values, count).astype(float) for values in (failed, expected))
        holder_classes = np.zeros(count, dtype=np.int64)
        holder_classes[of_instrument] = own_classes
        factor, shape = _factors(failures, due, classes=holder_classes)
        expected = expected * factor[of_span]
        ratio, second_moment = ratio * factor[of_instrument], second_moment * (1 + 1 / shape[of_instrument])
    n_failures = failures[instrument].astype(np.int64)
    return assignments.with_columns(n_failures=n_failures, rate_ratio=ratio, ratio_shape=1 / (second_moment - 1))


def _owners(assignments: pl.DataFrame, spans: pl.DataFrame, cells: pl.DataFrame) -> tuple[Integers, Integers]:
    """A number for each span's owner and for each instrument's, within its region. Those not named count as one."""
    names = pl.concat([spans["owner"], assignments["owner"].cast(pl.Categorical)])
    # A category's own number depends on the order in which names were met.
    in_order = names.cast(pl.Enum(names.drop_nulls().unique().cast(pl.String).sort())).to_physical().cast(pl.Int64)
    regions = cells["region"].rank("dense").to_numpy()[pl.concat([spans["cell"], assignments["cell"]]).to_numpy()]
    _, owner = number_rows([regions, (in_order + 1).fill_null(0).to_numpy()])
    return owner[: spans.height], owner[spans.height :]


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
