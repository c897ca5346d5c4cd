"""Makers, owners, years of installation and the users' own columns, compared by their failure rates.

Each value is compared with the others among like instruments, by Mantel and Haenszel's rate ratio with Sato's limits.
"""

import numpy as np
import polars as pl
from scipy.special import ndtri

from metrospan.transforms.fleet import Located
from metrospan.transforms.intervals.diagnostics.outliers import count_by_name
from metrospan.transforms.intervals.diagnostics.peer_comparison import COUNTS, against_sound_peers
from metrospan.transforms.numerics.binomial import TAIL_95
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy

MAKER, OWNER, YEAR = "manufacturer", "owner", "installation_year"
_SCHEMA = {
    **dict.fromkeys(("region", "factor", "value"), pl.String()),
    **dict.fromkeys(("n_spans", "n_failures"), pl.Int64()),
    **dict.fromkeys(("rate_ratio", "lower", "upper", "q_value"), pl.Float64()),
}
_ROUNDS = 3
_INTERVALS = 64


def compare_factors(
    located: Located, spans: pl.DataFrame, attributes: pl.DataFrame | None, policy: Policy
) -> pl.DataFrame:
    """The rows of `results.factors`, for each region and for all together. `spans` have `modelled`.

    Like instruments are those of one model in one region, with their ages and spans allowed for. A model has one maker,
    so makers are compared within a class and similar group, on spans of one assigned interval.
    """
    counts = pl.concat(_counts(located, spans, attributes), how="diagonal_relaxed")
    counts = counts.filter(pl.col("value").n_unique().over("factor", "stratum") > 1)
    if counts.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    regional = counts.filter(pl.col("region").is_in(located.regions)) if located.regions else counts
    scopes = pl.concat([regional, counts.with_columns(region=None)], how="vertical_relaxed").with_columns(
        family=pl.struct("region", "factor").rank("dense"),
        stratum=pl.struct("region", "factor", "stratum").rank("dense"),
    )
    party = ("family", "value")
    tested = against_sound_peers(scopes.sort(*party, "stratum"), party, "stratum", policy.false_discovery_rate, _ROUNDS)
    own, peers = pl.col("own_weight"), pl.col("peer_weight")
    # The limits solve (own - ratio * peers)^2 = z^2 * ratio * variance.
    middle = own * peers + ndtri(TAIL_95) ** 2 * pl.col("variance") / 2
    far = middle + (middle**2 - (own * peers) ** 2).clip(lower_bound=0).sqrt()
    return (
        tested.join(scopes.select("family", "region", "factor").unique(), on="family")
        .with_columns(
            rate_ratio=pl.when(peers > 0).then(own / peers),
            lower=pl.when(far > 0).then(own**2 / far),
            upper=pl.when(peers > 0).then(far / peers**2),
        )
        .select(list(_SCHEMA))
        .cast(pl.Schema(_SCHEMA))
        .sort("region", "factor", "value")
    )


def _counts(located: Located, spans: pl.DataFrame, attributes: pl.DataFrame | None) -> list[pl.DataFrame]:
    """For each factor, the counts of each value in each stratum."""
    assignment, count = spans["assignment"].to_numpy(), located.assignments.height
    terms = {"n_spans": None, "n_failures": ~spans["in_tolerance"], "modelled": spans["modelled"]}
    instruments = located.assignments.with_columns(
        **{
            name: np.bincount(assignment, None if values is None else values.to_numpy(), count).astype(float)
            for name, values in terms.items()
        },
        stratum=pl.col("cell").cast(pl.Int64),
    ).filter(pl.col("n_spans") > 0)
    frames = [instruments.with_columns(factor=pl.lit(YEAR), value=pl.col(YEAR).cast(pl.String))]
    if attributes is not None:
        own = attributes.filter(~pl.col("name").is_in([MAKER, OWNER, YEAR])).rename({"name": "factor"})
        frames.append(instruments.select("instrument_id", "region", "stratum", *COUNTS).join(own, on="instrument_id"))
    keys = ("region", "factor", "value", "stratum")
    tables = [frame.drop_nulls("value").group_by(keys).agg(steady_sum(pl.col(COUNTS))) for frame in frames]
    kinds = located.assignments.select(
        pl.struct("region", "instrument_class", "similar_group").rank("dense")
    ).to_series()
    # Intervals within about a fifth of each other are one.
    interval = (2 * pl.col("assigned_days").log(2)).round().cast(pl.Int64)
    by_maker = spans.with_columns(
        group=kinds.gather(assignment).cast(pl.Int64) * _INTERVALS + interval,
        name=located.assignments[MAKER].cast(pl.Categorical).gather(assignment),
        modelled=pl.col("days").cast(pl.Float64),
    )
    by_owner = spans.with_columns(group="cell", name=OWNER)
    for factor, rows in ((MAKER, by_maker), (OWNER, by_owner)):
        counts = count_by_name(
            rows.select("in_tolerance", "modelled", "group", "name", "cell").drop_nulls(["name", "group"])
        )
        region = located.hierarchy.cells["region"].gather(counts["cell"])
        tables.append(
            counts.select(
                *COUNTS, region=region, factor=pl.lit(factor), value=pl.col("name").cast(pl.String), stratum="group"
            )
        )
    return [table.cast({"n_spans": pl.Int64, "n_failures": pl.Int64, "stratum": pl.Int64}) for table in tables]
