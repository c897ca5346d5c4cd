"""The pooled model fitted to a fleet: to the record, and to each doubt that the record leaves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.fleet import Located
from metrospan.transforms.intervals.constants import LATEST_DAYS
from metrospan.transforms.intervals.pooled.grid import span_gains
from metrospan.transforms.intervals.pooled.model import PooledFit, fit_pooled
from metrospan.transforms.intervals.pooled.samples import Samples
from metrospan.transforms.intervals.pooled.scenarios import DAYS_UNTIL_DUE, RECORDED, scenarios
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy


@dataclass(frozen=True)
class FleetFits:
    """`n_doubts` counts each doubt's spans by cell, and `is_sound` says which cells the fits rest on.

    The fleet's `spans` have `modelled`, their probability of failing, and `is_recent` for their region's latest year.
    """

    samples: Samples
    fit: PooledFit
    doubts: dict[str, PooledFit]
    n_doubts: dict[str, Floats]
    spans: pl.DataFrame
    is_sound: pl.Expr


def pool_fleet(located: Located, samples: Samples, misleading_cells: pl.Series, policy: Policy) -> FleetFits:
    is_sound, found = ~pl.col("cell").is_in(misleading_cells.implode()), scenarios(located, samples.cells, policy)
    fits = {
        name: fit_pooled(located.hierarchy, samples, each.spans.filter(is_sound), each.scales, policy)
        for name, each in found.items()
    }
    fit, spans = fits.pop(RECORDED), located.spans.frame
    # Regions send their logs at different times.
    region, day = samples.cells["region"].rank("dense").gather(spans["cell"]), pl.col("ended_on").cast(pl.Int32)
    spans = _with_expected_failures(spans, fit).with_columns(is_recent=day > day.max().over(region) - LATEST_DAYS)
    return FleetFits(samples, fit, fits, {name: found[name].n_doubts for name in fits}, spans, is_sound)


def _with_expected_failures(spans: pl.DataFrame, fit: PooledFit) -> pl.DataFrame:
    """Add `modelled`, each span's probability of failing by its cell's law."""
    start, end = (
        spans["age_start_days"].to_numpy(),
        spans.select(pl.col("age_start_days") + DAYS_UNTIL_DUE).to_series().to_numpy(),
    )
    cell, gained = spans["cell"].to_numpy(), np.zeros(spans.height)
    for gain, rates in zip(span_gains(start, end), fit.posterior.mean_rates()[fit.sample_of_cell].T, strict=True):
        gained += rates[cell] * gain
    return spans.with_columns(modelled=-np.expm1(-gained))
