"""The columns of the life tables."""

from collections.abc import Mapping

import polars as pl

METHODS = ("reject_rate", "censored", "constant_rate", "usage_hours", "yearly_change", "cheapest")

_INTERVAL = ("interval_days", "lower_days", "upper_days")
_MEAN_LIFE = ("mean_life_days", "mean_life_lower_days", "mean_life_upper_days")
_HOURS = ("interval_hours", "mean_life_hours")

LIFE_SCHEMA = pl.Schema(
    {
        "group": pl.UInt32,
        "method": pl.String,
        "law": pl.String,
        **dict.fromkeys((*_INTERVAL, *_MEAN_LIFE, *_HOURS), pl.Float64),
        **dict.fromkeys(("hours_per_day", "period_days", "observed_share", "cost_per_day"), pl.Float64),
        "limited_by": pl.String,
        "n_spans": pl.Int64,
        "n_failures": pl.Int64,
        "status": pl.String,
    }
)
FITS_SCHEMA = pl.Schema(
    {
        "group": pl.UInt32,
        "law": pl.String,
        "estimator": pl.String,
        **dict.fromkeys((*_INTERVAL, "median_life_days", "mean_life_days"), pl.Float64),
        **dict.fromkeys(("shape", "scale_days", "location_days", "rate_per_day"), pl.Float64),
        **dict.fromkeys(("correlation", "log_likelihood"), pl.Float64),
        "rank": pl.Int32,
        "status": pl.String,
    }
)


def life_table(methods: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The rows of all methods, by group. Estimates are kept only under a status that allows them."""

    def only_if(names: tuple[str, ...], *statuses: str) -> list[pl.Expr]:
        return [pl.when(pl.col("status").is_in(("ok", "extrapolated", *statuses))).then(name) for name in names]

    parts = [
        _conform(methods[name].with_columns(method=pl.lit(name)), LIFE_SCHEMA) for name in METHODS if name in methods
    ]
    # With few failures or none, the limits still hold, and are all that can be said.
    bounded = ("beyond_data", "below_data", "no_failures", "too_few_failures", "no_passes")
    return (
        pl.concat([LIFE_SCHEMA.to_frame(), *parts])
        .with_columns(
            *only_if(("interval_days", "interval_hours")),
            *only_if(("mean_life_days", "mean_life_hours"), "beyond_data", "below_data"),
            *only_if((*_INTERVAL[1:], *_MEAN_LIFE[1:]), *bounded),
        )
        .sort("group", maintain_order=True)
    )


def fits_table(fits: pl.DataFrame) -> pl.DataFrame:
    return _conform(fits, FITS_SCHEMA) if fits.height else FITS_SCHEMA.to_frame()


def _conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    absent = {name: None for name in schema if name not in frame.columns}
    return frame.with_columns(**absent).select(schema.names()).cast(schema).fill_nan(None)
