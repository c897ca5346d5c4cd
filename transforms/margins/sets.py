"""The bias, spread and margin of each set of readings (Efremov, 4.1)."""

import polars as pl
from scipy.special import ndtr

from metrospan.transforms.margins.limits import headroom_of, with_centres
from metrospan.transforms.margins.norms import least_sd

# Fragment 4-8, from the highest down.
GRADES = {"highest": 3.0, "high": 2.0, "medium": 1.0, "low": 0.75}
LOWEST_GRADE = "very_low"
# Keeps a margin that is exactly on a threshold from falling under it through floating-point error.
SLACK = 1e-9

# Among a few readings the usual fences would mark every third set.
_FENCE, _FAR_FENCE, _FEWEST_FOR_NEAR_FENCE = 1.5, 3.0, 10
_FEWEST_FOR_SPREAD, _FEWEST_FOR_OUTLIERS = 3, 5


def summarise(sets: pl.DataFrame) -> pl.DataFrame:
    """Replace each set's sorted `errors` by their bias, spread and count of outliers.

    Outliers are counted and kept, since dropping one could only make the instrument look better.
    """
    errors = pl.col("errors")
    is_constant = errors.list.first() == errors.list.last()
    return sets.with_columns(
        n_readings=errors.list.len().cast(pl.Int32),
        bias=pl.when(is_constant).then(errors.list.first()).otherwise(errors.list.mean()),
        sample_sd=pl.when(errors.list.len() > 1).then(pl.when(is_constant).then(0.0).otherwise(errors.list.std())),
        range=errors.list.last() - errors.list.first(),
        n_outliers=_count_outliers(sets["errors"]),
    ).drop("errors")


def with_margins(sets: pl.DataFrame) -> pl.DataFrame:
    """Add to summarised sets the margin of formula 4-1, its probability and its grade.

    One or two readings say little about the spread, so such a set takes the pooled spread of its `series` so far
    (4.1.4).
    """
    sample_sd, known_sd, margin = pl.col("sample_sd"), pl.col("known_sd"), pl.col("margin_z")
    described = (
        _with_known_sd(with_centres(sets))
        .with_columns(
            sd=pl.max_horizontal(known_sd, least_sd()).replace(0, None),
            sd_basis=pl.when(least_sd() > known_sd.fill_null(0))
            .then(pl.lit("floor"))
            .when((sample_sd > 0) & (sample_sd == known_sd))
            .then(pl.lit("readings"))
            .when(known_sd > 0)
            .then(pl.lit("earlier_readings")),
        )
        .with_columns(margin_z=headroom_of(pl.col("bias")) / pl.col("sd"))
    )
    grades = (pl.when(margin >= least - SLACK).then(pl.lit(name)) for name, least in GRADES.items())
    return described.with_columns(
        probability=pl.Series(ndtr(described["margin_z"].to_numpy()), nan_to_null=True),
        grade=pl.coalesce(*grades, pl.when(margin.is_not_null()).then(pl.lit(LOWEST_GRADE))),
    )


def _with_known_sd(sets: pl.DataFrame) -> pl.DataFrame:
    count, sample_sd = pl.col("n_readings"), pl.col("sample_sd")
    is_few = count < _FEWEST_FOR_SPREAD
    freedom = (count - 1).cum_sum().over("series")
    pooled = ((sample_sd.fill_null(0) ** 2 * (count - 1)).cum_sum().over("series") / freedom).sqrt()
    is_pooled = is_few & (freedom > count - 1)
    # A shortcut: most fleets have enough repeats in every set, or no repeats at all.
    if not sets.select(is_few.any() & (count > 1).any()).item():
        return sets.with_columns(known_sd=sample_sd)
    return sets.with_columns(known_sd=pl.when(is_pooled).then(pooled).otherwise(sample_sd))


def _count_outliers(errors: pl.Series) -> pl.Series:
    """The readings beyond the fences of formula 3-2: null with too few readings, and 0 if the quartiles are equal."""
    count = errors.list.len().cast(pl.Int64)
    flat, first = errors.explode(), count.cum_sum() - count

    def quartile(share: float) -> pl.Series:
        position = (count - 1) * share
        below, above = (flat.gather(first + index.cast(pl.Int64)) for index in (position.floor(), position.ceil()))
        return below + (above - below) * (position - position.floor())

    lower, upper = quartile(0.25), quartile(0.75)
    reach = (upper - lower) * (_FENCE + (_FAR_FENCE - _FENCE) * (count < _FEWEST_FOR_NEAR_FENCE) + SLACK)
    fences = pl.DataFrame({"errors": errors, "low": lower - reach, "high": upper + reach}).with_row_index("set")
    error, low, high = pl.col("errors"), pl.col("low"), pl.col("high")
    found = (
        fences.filter(high > low, (error.list.first() < low) | (error.list.last() > high))
        .explode("errors")
        .filter(~error.is_between(low, high))
        .group_by("set")
        .len()
    )
    counts = pl.zeros(len(errors), pl.Int32, eager=True).scatter(found["set"], found["len"])
    return counts.set(count < _FEWEST_FOR_OUTLIERS, None)
