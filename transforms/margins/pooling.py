"""Whether a group's instruments start out alike (Efremov, 5.4.2, program MO-4).

The book compares biases, spreads and margins by eye. We add two tests: analysis of variance, and Bartlett's test.
"""

import numpy as np
import polars as pl
from scipy.special import chdtrc, fdtrc

from metrospan.transforms.margins.limits import towards_limit


def first_set_sums(firsts: pl.DataFrame) -> pl.DataFrame:
    """Terms from each series' first set, divided by its `scale`, whose sums over a group `check_pooling` takes.

    A set of one reading is left out.
    """
    count, bias, sd = pl.col("n_readings"), pl.col("bias") / pl.col("scale"), pl.col("sd") / pl.col("scale")
    terms = {
        "sets": pl.lit(1.0),
        "n": count.cast(pl.Float64),
        "bias": bias,
        "side": pl.col("side").cast(pl.Float64),
        "total": count * bias,
        "squares": count * bias**2,
        "within": (count - 1) * sd**2,
        "logs": (count - 1) * 2 * sd.log(),
        "inverse": 1 / (count - 1),
        "sd": sd,
        "sd2": sd**2,
        "z": pl.col("margin_z"),
        "z2": pl.col("margin_z") ** 2,
    }
    return firsts.filter(count > 1, sd > 0).select("series", **{f"first_{name}": term for name, term in terms.items()})


def check_pooling(sums: pl.DataFrame) -> pl.DataFrame:
    """The p-values, and the book's two coefficients of variation. All are null with fewer than two sets."""
    first = {name.removeprefix("first_"): sums[name].to_numpy() for name in sums.columns if name.startswith("first_")}
    sets = np.where(first["sets"] > 1, first["sets"], np.nan)
    freedom = first["n"] - sets
    within = first["within"] / freedom

    def scatter(name: str) -> np.ndarray:
        return np.asarray(np.sqrt(np.maximum(first[f"{name}2"] - first[name] ** 2 / sets, 0) / (sets - 1)))

    between = np.maximum(first["squares"] - first["total"] ** 2 / (freedom + sets), 0) / (sets - 1)
    bartlett = (freedom * np.log(within) - first["logs"]) / (1 + (first["inverse"] - 1 / freedom) / (3 * (sets - 1)))
    mean_sd = first["sd"] / sets
    margin = (1 - towards_limit(first["bias"] / sets, first["side"] / sets)) / mean_sd
    figures = {
        "biases_p_value": fdtrc(sets - 1, freedom, between / within),
        "spreads_p_value": chdtrc(sets - 1, np.maximum(bartlett, 0)),
        "sd_variation": scatter("sd") / mean_sd,
        "margin_variation": scatter("z") / np.where((margin > 0) & (first["z2"] > 0), margin, np.nan),
    }
    return pl.DataFrame(figures, nan_to_null=True)
