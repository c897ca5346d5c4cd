"""A group's share in tolerance, against the interval and against the age."""

import math

from metrospan.reports.charts.plot import HALF_PAGE, Label, Plot, Point
from metrospan.reports.evidence import Row
from metrospan.transforms.intervals.fit.span_summary import ALWAYS_RENEWED
from metrospan.transforms.ladder import DAYS_PER_MONTH

MIN_SPANS_DRAWN = 5
_MONTH_STEPS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 60, 120, 600)
# In pixels. The counts of bins that are closer than this would collide.
_COUNT_WIDTH = 18


def interval_chart(group: Row, bins: list[Row], curve: list[Row], width: int) -> Plot:
    """The shares observed by span length, the long-run curve with its limits, and the two intervals."""
    bins, current, recommended = _large_enough(bins), group["current_days"], group["recommended_days"]
    longest = max([2.4 * current, recommended, *(1.05 * row["mean_days"] for row in bins)])
    plot = _axes(group, bins, longest, width)
    if plot.x_pixel(group["covered_days"]) < plot.right:
        plot.band([group["covered_days"], longest], [0, 0], [1, 1], "no_data")
        plot.labels.append(Label(plot.right, plot.bottom + 24, "chart.beyond", "end"))
    centre, lower, upper = (
        [(row["interval_days"], row[f"long_run_share{limit}"]) for row in curve] for limit in ("", "_lower", "_upper")
    )
    _draw_limits(plot, lower, upper)
    plot.horizontal("target", group["reliability_target"], "chart.target", is_label_below=True)
    plot.flag("current", current, "chart.current", points_left=recommended > current)
    if plot.x_pixel(recommended) != plot.x_pixel(current):
        plot.flag("recommended", recommended, "chart.recommended", points_left=recommended < current)
    plot.line("trend", _visible_part(plot, centre))
    _draw_bins(plot, bins)
    if group["is_swayed_by_unknown_states"]:
        plot.mark("diamond", [(current, group["cautious_share"])], 3.5)
    return plot


def age_chart(group: Row, bins: list[Row]) -> Plot | None:
    """The shares observed by age, and what the fit expects. None where ages are just the lengths of the spans."""
    bins = _large_enough(bins)
    if len(bins) < 2 or group["adjusted_share"] is None or group["adjusted_share"] > ALWAYS_RENEWED:
        return None
    plot = _axes(group, bins, 1.08 * bins[-1]["mean_days"], HALF_PAGE)
    plot.horizontal("target", group["reliability_target"], "chart.target", is_label_below=True)
    if group["is_fitted"]:
        expected = [(row["mean_days"], row["expected_share"]) for row in bins if row["expected_share"] is not None]
        plot.line("trend", _visible_part(plot, expected))
    _draw_bins(plot, bins)
    return plot


def _large_enough(bins: list[Row]) -> list[Row]:
    return [row for row in bins if row["n_spans"] >= MIN_SPANS_DRAWN]


def _axes(group: Row, bins: list[Row], longest_days: float, width: int) -> Plot:
    """Months across, and the share from 100% down to a round value below all that is shown."""
    shares = [group["reliability_target"] - 0.05, group["cautious_share"], *(row["observed_share"] for row in bins)]
    depth = 1 - min(shares) + 0.02
    rounding = 0.05 if depth <= 0.3 else 0.1 if depth <= 0.6 else 0.2
    lowest = max(1 - math.ceil(depth / rounding) * rounding, 0.0)
    percents = round(100 * (1 - lowest))
    percent_step = next(step for step in (5, 10, 20) if percents / step <= 6)
    ticks = [percent / 100 for percent in range(100, 99 - percents, -percent_step)]
    plot = Plot((0, longest_days), (lowest, 1), width, 240, foot=30, left=36, top=26, percent_ticks=ticks)
    months = longest_days / DAYS_PER_MONTH
    month_step = next((step for step in _MONTH_STEPS if months / step <= 8), months / 4)
    for number in range(int(months / month_step) + 1):
        plot.tick(number * month_step * DAYS_PER_MONTH, number * month_step)
    return plot


def _draw_bins(plot: Plot, bins: list[Row]) -> None:
    """Each bin's share with its confidence limits, and its number of spans above the chart."""
    pixels = [plot.x_pixel(row["mean_days"]) for row in bins]
    for at, row in enumerate(bins):
        plot.line("error_bar", [(row["mean_days"], row[f"observed_share_{side}"]) for side in ("lower", "upper")])
        is_raised = at % 2 and pixels[at] - pixels[at - 1] < _COUNT_WIDTH
        plot.captions.append(Label(pixels[at], plot.top - (9 if is_raised else 3), row["n_spans"], "middle", 6))
    plot.mark("dot", [(row["mean_days"], row["observed_share"]) for row in bins], 2.1)


def _draw_limits(plot: Plot, lower: list[Point], upper: list[Point]) -> None:
    """The band between two falling curves. Where the lower one has left the chart, it runs along the bottom."""
    if top_edge := _visible_part(plot, upper):
        lowest = plot.y_range[0]
        corner = [(top_edge[-1][0], lowest)] if lower[-1][1] < lowest else []
        plot.area("confidence", [*top_edge, *corner, *reversed(_visible_part(plot, lower) or lower[:1])])


def _visible_part(plot: Plot, points: list[Point]) -> list[Point]:
    """A falling curve up to where it leaves the chart. Drawn along the edge, it would seem to level off."""
    lowest = plot.y_range[0]
    for at, (days, share) in enumerate(points):
        if share < lowest:
            if not at:
                return []
            last_days, last_share = points[at - 1]
            part = (last_share - lowest) / (last_share - share)
            return [*points[:at], (last_days + part * (days - last_days), lowest)]
    return points
