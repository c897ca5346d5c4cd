"""The norms that an instrument is held to (Efremov, 4.1.3, 4.1.4 and 4.3.2)."""

import polars as pl

Z_UPPER, Z_LOWER, K = 6.0, 2.0, 2.0


def least_sd(limit: pl.Expr | None = None) -> pl.Expr:
    """The least standard deviation that is used (formula 4-5). It keeps the margin finite when readings are equal."""
    return (pl.col("limit") if limit is None else limit) / (pl.col("k") * pl.col("z_upper"))


def norms_of(sets: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The three variants of fragment 4-15 for each set: from the limit, from the margins, and from the range.

    The bias is taken as removed. Readings that are all alike have no range, and so no third variant.
    """
    sd, required = pl.col("sd"), pl.col("z_lower")
    variants = {
        "limit": (pl.col("limit"), pl.col("limit") / 2),
        "margins": (pl.col("z_upper") * sd, required * sd),
        "range": (pl.col("range"), pl.col("range") / 2),
    }
    upper, lower = pl.col("upper_limit"), pl.col("lower_limit")
    return pl.concat(
        sets.with_columns(variant=pl.lit(name), upper_limit=limits[0], lower_limit=limits[1])
        .filter(upper > 0)
        .select(
            *keys,
            "variant",
            upper,
            lower,
            upper_z=upper / sd,
            lower_z=lower / sd,
            # Formulas 4-3 and 4-4.
            permitted_bias=pl.when(upper > required * sd).then(upper - required * sd),
            permitted_speed_per_day=(upper - lower) / sd / pl.col("assigned_days"),
        )
        for name, limits in variants.items()
    )
