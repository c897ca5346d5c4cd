"""The method `censored`: each group's life under the five laws of Efremov, 5.3, and the answer drawn from them."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from metrospan.transforms.life.age_bands import Rows
from metrospan.transforms.life.group_curves import group_curves
from metrospan.transforms.life.group_fits import correlations, fit_bands, fit_curves
from metrospan.transforms.life.group_summary import first_reason, reach_of
from metrospan.transforms.life.laws import LAWS, PARAMETERS, SUPERPOSITION, Law, life_limits
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.numerics.newton import Maximum
from metrospan.transforms.policy import Policy

_QUANTILE = float(-ndtri(TAIL_95))
# A law whose log-likelihood is within this of the best one is not ruled out.
PLAUSIBLE = _QUANTILE**2 / 2
_PARAMETER_COLUMNS = dict(zip(PARAMETERS, ("shape", "scale_days", "location_days", "rate_per_day"), strict=True))


def shape_status(policy: Policy) -> pl.Expr:
    """The status "ok" if a group's spans are enough to fit two parameters, or else the reason why they are not."""
    spans, failures = pl.col("n_spans"), pl.col("n_failures")
    return first_reason(
        too_few_spans=spans < policy.min_fit_spans,
        no_failures=failures == 0,
        no_passes=failures == spans,
        ages_alike=~pl.col("has_spread"),
        too_few_for_shape=pl.min_horizontal(failures, spans - failures) < 2 * policy.min_fit_failures,
    )


def fit_laws(bands: pl.DataFrame, summary: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """A row for each group of `summary`, law and estimator. `summary` has the `mean_life_days` at a constant rate."""
    scaled = bands.join(summary.select("group", "mean_age"), on="group", maintain_order="left").with_columns(
        start=pl.col("age_start_days") / pl.col("mean_age"),
        end=pl.col("age_end_days") / pl.col("mean_age"),
        age_band="age_end_days_band",
    )
    names = ["start", "end", "n_spans", "n_failures"]
    rows, curves = Rows.of(scaled, names), group_curves(Rows.of(scaled, [*names, "age_band"]), policy)
    rate = (summary["mean_age"] / summary["mean_life_days"]).to_numpy()
    longest = np.maximum.reduceat(rows.columns["end"], rows.firsts)
    fits = []
    for law in LAWS:
        likeliest = fit_bands(law, rows, law.start(rate, longest))
        closest = fit_curves(law, curves, likeliest.point)
        fits.append(_describe(law, closest, curves, summary, policy, is_likelihood=False))
        fits.append(_describe(law, likeliest, curves, summary, policy, is_likelihood=True))
    merit = pl.when(estimator="least_squares").then("correlation").otherwise("log_likelihood")
    return (
        pl.concat(fits)
        .fill_nan(None)
        .with_columns(rank=merit.round(9).rank("ordinal", descending=True).over("group", "estimator"))
        .sort("group", "estimator", "rank", nulls_last=True, maintain_order=True)
    )


def censored_rows(summary: pl.DataFrame, fits: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """The life under the most likely law, with limits that enclose those of every law that is not ruled out."""
    likelihood = pl.col("log_likelihood")
    best = (
        fits.filter(estimator="maximum_likelihood")
        .filter(likelihood >= likelihood.max().over("group") - PLAUSIBLE)
        .group_by("group")
        .agg(
            pl.col("law", "interval_days", "mean_life_days", "level", "form").sort_by("rank").first(),
            *(
                pl.when(~pl.col(name).has_nulls()).then(widest).alias(name)
                for name, widest in (("lower_days", pl.min("lower_days")), ("upper_days", pl.max("upper_days")))
            ),
            fit_status=pl.col("status").sort_by("rank").first(),
        )
    )
    return summary.join(best, on="group", how="left", maintain_order="left").with_columns(
        status=pl.coalesce("fit_status", shape_status(policy))
    )


def _describe(
    law: Law, found: Maximum, curves: Rows, summary: pl.DataFrame, policy: Policy, *, is_likelihood: bool
) -> pl.DataFrame:
    unit, target, reach = (
        summary["mean_age"].to_numpy(),
        summary["reliability_target"].to_numpy(),
        reach_of(summary, policy),
    )
    level, form = found.point.T
    life, median, none = (
        law.life(target, level, form) * unit,
        law.life(0.5, level, form) * unit,
        np.full(len(unit), np.nan),
    )
    # The superposition's bounds (no wear, only wear) are valid fits. On any other bound the search has failed.
    is_free = (found.point > law.lower) & (found.point < law.upper) | [False, law is SUPERPOSITION]
    is_fitted = found.has_converged & is_free.all(axis=1)
    is_determined = is_fitted & (is_likelihood | (curves.lengths > 1))
    limits = (
        life_limits(law, target, found.point, found.surface.information, _QUANTILE) if is_likelihood else (none, none)
    )
    # A limit that overflows is far beyond the data, and is not stated.
    with np.errstate(over="ignore"):
        lower_days, upper_days = limits[0] * unit, limits[1] * unit
    parameters = law.parameters(level, form, unit)
    figures: dict[str, Floats] = {
        "interval_days": reach.stated(life),
        "lower_days": reach.stated(lower_days),
        "upper_days": reach.stated(upper_days),
        "median_life_days": reach.stated(median),
        "mean_life_days": reach.stated(law.mean(level, form) * unit),
        "correlation": correlations(law, curves, found.point),
        **{column: parameters.get(name, none) for name, column in _PARAMETER_COLUMNS.items()},
    }
    columns = pl.DataFrame(
        {
            "group": summary["group"],
            **{name: np.where(is_determined, values, np.nan) for name, values in figures.items()},
            "log_likelihood": found.surface.value if is_likelihood else none,
            "level": level,
            "form": form,
            "status": np.select([~is_fitted, ~is_determined], ["no_maximum", "ages_alike"], reach.status(life)),
        }
    )
    estimator = "maximum_likelihood" if is_likelihood else "least_squares"
    return columns.with_columns(pl.col("status").cast(pl.String), law=pl.lit(law.name), estimator=pl.lit(estimator))
