"""The charts of a sampling report."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from metrospan.config.campaign import ParameterKeys
from metrospan.reports.charts.plot import FULL_PAGE, HALF_PAGE, Label, Plot, Point, padded, round_values
from metrospan.transforms.numerics.arrays import Floats

MOST_DOTS = 1_500
MOST_NUMBERED = 99
MOST_CURVES = 6
_MOST_TICKS = 16
# More would be a tangle.
_MOST_OUTLINES = 16
_LABEL_HEIGHT = 7.5


def population_chart(division: pl.DataFrame, scores: Floats) -> tuple[Plot, float | None]:
    """The units of `division` on the two principal axes of their `scores`, and the share of the scatter shown."""
    centred = scores - scores.mean(axis=0)
    variances, axes = np.linalg.eigh(np.pad(centred.T @ centred, (0, 1)))
    axes = axes[:-1, :-3:-1]
    places = centred @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))
    plot = Plot(padded(places[:, 0].tolist()), padded(places[:, 1].round(6).tolist(), 0.12), FULL_PAGE, 220, foot=28)
    for x in round_values(*plot.x_range, 10):
        plot.tick(x, x)
    units = division.with_columns(x=places[:, 0], y=places[:, 1])
    units = units.filter(pl.col("population").rank("dense") <= MOST_NUMBERED)
    populations = units.partition_by("population")
    for population in populations if len(populations) <= _MOST_OUTLINES else ():
        plot.line("outline", _outline(population.select("x", "y").to_numpy()))
    others = units.filter(~pl.col("is_sampled"))
    shown = others.gather_every(others.height // MOST_DOTS + 1)
    plot.mark("faint_diamond", shown.select("x", "y").iter_rows(), 2.4 if others.height < 200 else 1.1)
    sampled = units.filter("is_sampled")
    plot.badges = [Label(*plot.pixel(x, y), str(number)) for number, x, y in sampled["population", "x", "y"].rows()]
    return plot, float(variances[-2:].sum() / variances.sum()) if variances.sum() > 1e-9 else None


def _outline(points: Floats) -> list[Point]:
    # Imported late: every run loads this module, and most have no campaign.
    from scipy.spatial import ConvexHull, QhullError

    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        # They lie on a line.
        corners = points[np.lexsort(points.round(6).T)[[0, -1]]]
    return [(x, y) for x, y in [*corners.tolist(), corners[0].tolist()]]


def value_chart(values: pl.DataFrame, limits: ParameterKeys) -> Plot:
    """One parameter's values by population, between its limits."""
    numbers = values["population"].unique().sort().to_list()
    edges = [limit for limit in (limits.lower, limits.upper) if limit is not None]
    plot = Plot((-0.6, len(numbers) - 0.4), padded([*values["value"].to_list(), *edges]), HALF_PAGE, 190, foot=28)
    for at in range(0, len(numbers), len(numbers) // _MOST_TICKS + 1):
        plot.tick(at, str(numbers[at]))
    for limit in edges:
        plot.horizontal("limit", limit, "plot.threshold")
    placed = values.with_columns(x=pl.col("population").rank("dense") - 1.0)
    predicted = placed.filter(source="predicted").sort("population", "value")
    # Thinning keeps each population's extremes.
    position, last = pl.int_range(pl.len()).over("population"), pl.len().over("population") - 1
    predicted = predicted.filter((position % (predicted.height // MOST_DOTS + 1) == 0) | (position == last))
    size = 2.2 if len(numbers) <= _MOST_TICKS else 1.4
    # Side by side, since a column of hollow diamonds would run together and look filled.
    beside = pl.col("x") + 0.07 * (pl.int_range(pl.len()).over("population") % 6)
    plot.mark("faint_diamond", predicted.select(beside, "value").iter_rows(), size)
    plot.mark("dot", placed.filter(source="measured").select(pl.col("x") - 0.22, "value").iter_rows(), size)
    return plot


def risk_chart(curves: pl.DataFrame, bands: Sequence[float], horizon_days: int) -> Plot:
    """The riskiest populations' curves of one parameter, in per cent, over the shaded levels."""
    riskiest = curves.filter(days_ahead=horizon_days).sort("risk", "population", descending=[True, False])
    shown = [curves.filter(population=number) for number in riskiest["population"].head(MOST_CURVES)]
    top = 100 * min(max(1.3 * bands[-1], *(1.08 * max(curve["risk"]) for curve in shown)), 1.04)
    plot = Plot((0, 2.16 * horizon_days), (0, top), HALF_PAGE, 190, foot=28)
    for days in round_values(0, 2 * horizon_days, 6):
        plot.tick(days, days)
    edges = [0, *(100 * edge for edge in bands), top]
    for level in range(1, len(edges)):
        if level % 2 == 0:
            plot.band(plot.x_range, [edges[level - 1]] * 2, [edges[level]] * 2)
        middle = plot.y_pixel((edges[level - 1] + edges[level]) / 2)
        plot.captions.append(Label(plot.left + 3, middle + 2.4, _roman(level)))
    plot.vertical("forecast", horizon_days, "plot.horizon")
    floor = plot.bottom + _LABEL_HEIGHT
    for curve in sorted(shown, key=lambda curve: curve["risk"][-1]):
        plot.line("trend", curve.select("days_ahead", pl.col("risk") * 100).iter_rows())
        across, down = plot.pixel(2 * horizon_days, 100 * curve["risk"][-1])
        floor = min(down + 2.4, floor - _LABEL_HEIGHT - 1)
        plot.captions.append(Label(across + 3, floor, str(curve["population"][0])))
    # Curves that all end at the top would push their labels off it.
    excess = max(_LABEL_HEIGHT - floor, 0)
    plot.captions[-len(shown) :] = [label._replace(y=label.y + excess) for label in plot.captions[-len(shown) :]]
    return plot


def _roman(level: int) -> str:
    """Levels get Roman numerals, so that they are not taken for the numbers of populations."""
    return "X" * (level // 10) + ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")[level % 10]
