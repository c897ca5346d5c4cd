"""Spans put into bins, for the charts and the lack-of-fit test. Fits use exact times, never these."""

import numpy as np
import polars as pl
from scipy.special import fdtr

from metrospan.transforms.arrays import Floats
from metrospan.transforms.binomial import share_limits
from metrospan.transforms.intervals.s3 import Fit, RenewalModel

_MOST_BINS = 10
_MIN_BIN_SPANS = 10


def bin_spans(spans: pl.DataFrame, column: str, current_days: Floats, model: RenewalModel) -> pl.DataFrame:
    """Observed and expected shares by bins of `column`; one `expected_<family>` column per family.

    Bins are centred on multiples of a quarter, a half, one, two... current intervals, where visits cluster.
    """
    group = spans["group"].to_numpy().astype(np.int64)
    start, end = (spans[name].to_numpy().astype(float) for name in ("age_start_days", "age_end_days"))
    expected = {
        f"expected_{fit.family.name}": np.exp(fit.hazard(start, group) - fit.hazard(end, group)) for fit in model.fits
    }
    ratio = pl.col("ratio")
    width = 2 ** (ratio.quantile(0.99, "lower").over("group") / _MOST_BINS).log(2).ceil().clip(lower_bound=-2)
    bins = (
        pl.DataFrame({"group": group, "days": spans[column], "passed": spans["in_tolerance"], **expected})
        .with_columns(ratio=pl.col("days") / current_days[group])
        .with_columns(bin=(ratio / width + 0.5).floor().clip(upper_bound=_MOST_BINS))
        .group_by("group", "bin")
        .agg(
            *(pl.col(name).mean() for name in expected),
            mean_days=pl.col("days").mean(),
            n_spans=pl.len().cast(pl.Int64),
            n_failures=(~pl.col("passed")).sum().cast(pl.Int64),
            observed_share=pl.col("passed").mean(),
        )
        .sort("group", "bin")
    )
    lower, upper = share_limits(bins["n_spans"] - bins["n_failures"], bins["n_spans"])
    by_family = bins.select(list(expected)).to_numpy()
    selected = model.selected[bins["group"].to_numpy()]
    return bins.with_columns(
        observed_share_lower=lower,
        observed_share_upper=upper,
        expected_share=np.where(selected >= 0, by_family[np.arange(bins.height), selected], np.nan),
    )


def rejection_confidence(bins: pl.DataFrame, fit: Fit) -> Floats:
    """The lack-of-fit F test behind the rejection confidence of the JJF 1139 draft, annex F.

    Bins too thin for the test are left out. NaN where no degree of freedom remains.
    """
    bins = bins.filter(pl.col("n_spans") >= _MIN_BIN_SPANS)
    group, size, share = (bins[name].to_numpy() for name in ("group", "n_spans", "observed_share"))

    def total(terms: Floats) -> Floats:
        return np.bincount(group, terms, len(fit.status)).astype(float)

    n_bins = total(np.ones(len(group)))
    between = np.where(n_bins > fit.family.size, n_bins - fit.family.size, np.nan)
    within = total(size) - n_bins
    misfit = total(size * (share - bins[f"expected_{fit.family.name}"].to_numpy()) ** 2)
    scatter = total(size * share * (1 - share))
    return np.asarray(fdtr(between, within, misfit / between * within / np.where(scatter > 0, scatter, np.nan)))
