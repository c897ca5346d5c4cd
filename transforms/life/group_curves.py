"""Each group's product-limit curve, from spans in which the day of a failure is not known."""

import numpy as np
import polars as pl

from metrospan.transforms.life.age_bands import Rows
from metrospan.transforms.numerics.arrays import Floats, Integers
from metrospan.transforms.policy import Policy

_MOST_POINTS = 16
# Where none passed, the curve falls as if this many had.
_LEAST_PASSES = 0.5


def group_curves(bands: Rows, policy: Policy) -> Rows:
    """The columns `time`, `reliability` and `weight`, from bands with `start`, `end`, `n_spans` and `n_failures`.

    Neighbouring ages are pooled into points. R at a point is the share of its spans that passed, times R at the ages
    where they started, read off the curve itself. A failure thus counts at the age where it was found, together with
    the passes of that age only, and is given no date. For units inspected together, this is the curve of MO-6.
    """
    start, end, spans, failures = (bands.columns[name] for name in ("start", "end", "n_spans", "n_failures"))
    owners, n_groups = bands.owners, len(bands.lengths)
    point = _points(bands, policy)
    slot = owners * _MOST_POINTS + point

    def by_point(values: Floats) -> Floats:
        return np.bincount(slot, values, n_groups * _MOST_POINTS).astype(float).reshape(n_groups, _MOST_POINTS)

    counts = by_point(spans)
    is_used, divisor = counts > 0, np.maximum(counts, 1)
    times = np.where(is_used, by_point(spans * end) / divisor, np.inf)
    step = np.where(is_used, -np.log(np.maximum(counts - by_point(failures), _LEAST_PASSES) / divisor), 0)

    # -ln R is taken as straight between points, so the points solve one linear system for each group.
    above = np.minimum((times[owners] < start[:, None]).sum(axis=1), is_used.sum(axis=1)[owners] - 1)
    earlier = np.where(above > 0, times[owners, above - 1], 0)
    nearness = np.minimum((start - earlier) / (times[owners, above] - earlier), 1)
    weight, links = spans / divisor.ravel()[slot], np.zeros((n_groups, _MOST_POINTS, _MOST_POINTS))
    np.add.at(links, (owners, point, above), weight * nearness)
    np.add.at(links, (owners, point, above - 1), weight * (1 - nearness) * (above > 0))
    hazard = np.linalg.solve(np.eye(_MOST_POINTS) - links, step[..., None])[..., 0]
    share = counts / counts.sum(axis=1, keepdims=True)
    columns = {"time": times[is_used], "reliability": np.exp(-hazard[is_used]), "weight": share[is_used]}
    return Rows(columns, is_used.sum(axis=1))


def _points(bands: Rows, policy: Policy) -> Integers:
    """The point of each band, from 0 in each group. Points hold about equally many spans, and never split an age."""
    spans, total = pl.col("n_spans"), pl.col("n_spans").sum().over("group")
    middle = (pl.col("reached").max() - spans.sum() / 2).over("group", "age") / total
    n_points = (total // policy.min_spans).clip(1, _MOST_POINTS)
    frame = pl.DataFrame({"group": bands.owners, "age": bands.columns["age_band"], "n_spans": bands.columns["n_spans"]})
    points = (
        frame.with_columns(reached=spans.cum_sum().over("group"))
        .with_columns(point=(middle * n_points).floor())
        .select(pl.col("point").rank("dense").over("group"))
    )
    return points.to_series().to_numpy().astype(np.int64) - 1
