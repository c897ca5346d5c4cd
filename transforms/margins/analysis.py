"""The entry point of the margin analysis: from a fleet's sets of readings to the result tables."""

from collections.abc import Callable

import polars as pl

from metrospan.transforms.margins.decisions import decide_visits, with_conditions
from metrospan.transforms.margins.forecast import with_baselines, with_forecasts
from metrospan.transforms.margins.group_trends import drift_trends
from metrospan.transforms.margins.norms import norms_of
from metrospan.transforms.margins.sets import summarise, with_margins
from metrospan.transforms.margins.stretches import with_stretches
from metrospan.transforms.policy import Policy

_NORMS_KEY = ("instrument_id", "serial", "region", "verified_on", "point", "unit", "n_readings", "sd")


def analyse_readings(
    sets: pl.DataFrame, policy: Policy, on_step: Callable[[str], None] = lambda _: None
) -> dict[str, pl.DataFrame]:
    """The tables of `results` by name, or none without readings. `sets` are the rows of the query `reading_sets`."""
    if sets.is_empty():
        return {}
    on_step(f"Computing the margins of {sets.height:,} sets of readings")
    instrument = pl.col("instrument_id").rle_id()
    is_other = (instrument.diff() > 0) | pl.col("point").ne_missing(pl.col("point").shift())
    numbered = sets.with_columns(instrument=instrument, series=is_other.fill_null(True).cum_sum() - 1)
    margins = with_conditions(with_forecasts(with_baselines(with_stretches(with_margins(summarise(numbered))))))
    margins = margins.with_columns(residual_life_days=(pl.col("residual_life") + 1e-6).floor().cast(pl.Int32))
    on_step("Fitting drift trends")
    return {
        "margins": margins,
        "visit_decisions": decide_visits(margins),
        "norms": norms_of(_first_verifications(margins), *_NORMS_KEY),
        "drift_trends": drift_trends(margins, policy),
    }


def _first_verifications(margins: pl.DataFrame) -> pl.DataFrame:
    """The set that each series' norms come from.

    That is its last set on the day of its latest initial or after-repair verification, or else on its first day.
    """
    is_first_day = pl.col("day") == pl.when("is_first").then("day").forward_fill()
    candidates = margins.filter(is_first_day | pl.col("is_fresh"), pl.col("limit").is_not_null())
    return candidates.filter(pl.col("series").ne_missing(pl.col("series").shift(-1)))
