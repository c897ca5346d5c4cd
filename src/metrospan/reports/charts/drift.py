"""Control charts of one instrument, and the trend chart of a group (Efremov, figures 4-10 and 5-1)."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise

import numpy as np

from metrospan.reports.charts.plot import FULL_PAGE, HALF_PAGE, Label, Marker, Plot, padded, round_values
from metrospan.reports.evidence import Row
from metrospan.reports.language.margin_sentences import limits_of
from metrospan.transforms.ladder import DAYS_PER_MONTH
from metrospan.transforms.margins.corridor import Corridor
from metrospan.transforms.numerics.arrays import Floats

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600)
_STAGE_MARKERS: dict[str, tuple[Marker, float]] = {"as_found": ("dot", 2.0), "as_left": ("diamond", 3.0)}
# With more sets than this, the markers are smaller and no line joins them.
_CROWDED = 60
# A few very old sets must not squeeze the others into a corner.
_SHOWN_SHARE = 0.95
# One mistyped reading must not flatten the rest of a chart.
_WIDEST_IN_LIMITS = 3


def control_chart(sets: list[Row], trend: Row | None, forecast_days: int) -> Plot:
    """The bias of each set between its limits, with the instrument's own trend extended by `forecast_days`."""
    last, widest = sets[-1], max(sets, key=lambda row: row["limit"] or 0)
    ages = np.linspace(0, last["age_days"] + forecast_days, 20)
    corridor = _corridor(trend, ages) if trend and trend["sd"] is not None else None
    values = [*(row["bias"] for row in sets), *(value for edge in corridor or () for value in edge)]
    plot = _timeline(sets, forecast_days, _error_range(values, widest), 175)
    if corridor:
        start = _day(last) - last["age_days"]
        plot.band(list(start + ages), corridor[0], corridor[2])
        for kind, ends in (("trend", (0, last["age_days"])), ("forecast", (last["age_days"], ages[-1]))):
            plot.line(kind, zip(start + np.array(ends), np.interp(ends, ages, corridor[1]), strict=True))
    if widest["limit"]:
        _draw_limits(plot, sets)
    _mark_sets(plot, sets, "bias")
    return plot


def margin_chart(sets: list[Row], forecast_days: int) -> Plot | None:
    """The margin of each set, and its forecast. None without a limit."""
    judged = [row for row in sets if row["margin_z"] is not None]
    if not judged:
        return None
    last = judged[-1]
    values = [0, last["z_lower"], *(row["margin_z"] for row in judged), last["forecast_z"] or 0]
    plot = _timeline(sets, forecast_days, padded(max(value, -max(values)) for value in values), 125)
    plot.horizontal("warning", last["z_lower"], "plot.required")
    if last["forecast_z"] is not None and last is sets[-1] and forecast_days:
        plot.line("forecast", [(_day(last), last["margin_z"]), (_day(last) + forecast_days, last["forecast_z"])])
    _mark_sets(plot, judged, "margin_z")
    return plot


def trend_chart(trend: Row, samples: list[Row]) -> Plot:
    """Sets of a group by age, with the trend, its corridor and the interval."""
    limit, middle = trend["limit"], _centre(trend)
    oldest = np.quantile([0, *(row["age_days"] for row in samples)], _SHOWN_SHARE)
    longest = 1.25 * max(trend["interval_days"] or 0, trend["covered_days"], oldest)
    ages = np.linspace(0, longest, 30)
    lower, centre, upper = _corridor(trend, ages)
    shown = (row for row in samples if row["age_days"] <= longest)
    points = [(row["age_days"], middle + row["share_of_limit"] * limit) for row in shown]
    y_range = _error_range([*(y for _, y in points), *lower, *upper], trend)
    plot = Plot((-0.02 * longest, longest), y_range, HALF_PAGE, 200, foot=28, top=22)
    for months in round_values(0, longest / DAYS_PER_MONTH, 8):
        plot.tick(months * DAYS_PER_MONTH, months)
    plot.band(list(ages), lower, upper)
    plot.line("trend", zip(ages, centre, strict=True))
    for at, level in enumerate(_limits(trend).values()):
        plot.horizontal("limit", level, None if at else "plot.limit")
    if trend["interval_days"]:
        plot.vertical("forecast", trend["interval_days"], "plot.interval")
    plot.mark("dot", points, 0.9)
    return plot


def _corridor(trend: Row, ages: Floats) -> tuple[Floats, Floats, Floats]:
    corridor = Corridor(*(np.asarray(trend[name]) for name in ("intercept", "slope_per_day", "sd", "slope_sd_per_day")))
    centre, reach = corridor.centre(ages), trend["z_lower"] * corridor.spread(ages)
    return centre - reach, centre, centre + reach


def _limits(row: Row) -> dict[int, float]:
    """Those that a set or a trend has: the upper under 1, and the lower under -1."""
    return {sign: level for sign, level in zip((1, -1), limits_of(row)[::-1], strict=True) if level is not None}


def _centre(row: Row) -> float:
    return float(np.mean([level - sign * row["limit"] for sign, level in _limits(row).items()]))


def _error_range(values: Iterable[float], row: Row) -> tuple[float, float]:
    if row["limit"] is None:
        return padded(values)
    limits, centre, reach = _limits(row), _centre(row), _WIDEST_IN_LIMITS * row["limit"]
    # On an open side, no reading is too far to be true.
    lowest, highest = (centre + sign * (reach if sign in limits else np.inf) for sign in (-1, 1))
    return padded([*limits.values(), *np.clip(list(values), lowest, highest)])


def _timeline(sets: list[Row], forecast_days: int, y_range: tuple[float, float], height: int) -> Plot:
    first, last = _day(sets[0]) - sets[0]["age_days"], _day(sets[-1]) + forecast_days
    margin = max(0.02 * (last - first), 15)
    plot = Plot((first - margin, last + margin), y_range, FULL_PAGE, height)
    start, end = (date.fromordinal(round(day)) for day in plot.x_range)
    months = range(12 * start.year + start.month, 12 * end.year + end.month)
    step = next((step for step in _MONTH_STEPS if len(months) / step <= (16 if step >= 12 else 10)), len(months))
    for year, month in (divmod(number, 12) for number in months if number % step == 0):
        plot.tick(date(year, month + 1, 1).toordinal(), str(year) if step >= 12 else f"{year}-{month + 1:02}")
    return plot


def _draw_limits(plot: Plot, sets: list[Row]) -> None:
    """The limits, which step where they changed, and inside them the largest bias that leaves the required margin."""
    judged = [row for row in sets if row["limit"]]
    edges = [plot.x_range[0], *map(_day, judged[1:]), plot.x_range[1]]
    steps = [(day, _limits(row)) for row, ends in zip(judged, pairwise(edges), strict=True) for day in ends]
    last, latest = judged[-1], _limits(judged[-1])
    required = last["z_lower"] * last["sd"]
    for sign in (1, -1):
        if line := [(day, limits[sign]) for day, limits in steps if sign in limits]:
            plot.line("limit", line)
        if sign in latest and required < last["limit"]:
            plot.horizontal("warning", latest[sign] - sign * required)
    plot.labels.append(Label(plot.left + 3, plot.y_pixel(max(steps[0][1].values())) - 2, "plot.limit"))


def _mark_sets(plot: Plot, sets: list[Row], column: str) -> None:
    is_crowded = len(sets) > _CROWDED
    if not is_crowded:
        plot.line("history", [(_day(row), row[column]) for row in sets])
    for stage, (marker, size) in _STAGE_MARKERS.items():
        points = [(_day(row), row[column]) for row in sets if row["stage"] == stage]
        plot.mark(marker, points, size * (0.6 if is_crowded else 1))


def _day(row: Row) -> int:
    return int(row["verified_on"].toordinal())
