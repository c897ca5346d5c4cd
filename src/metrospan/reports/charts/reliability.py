"""The geometry of the reliability charts. The template turns it into SVG."""

import math
from dataclasses import dataclass
from typing import Any

from metrospan.transforms.intervals.fit.span_summary import ALWAYS_RENEWED
from metrospan.transforms.ladder import DAYS_PER_MONTH

Row = dict[str, Any]

MIN_SPANS_DRAWN = 5
HALF_PAGE = 322  # CSS pixels
_MONTH_TICKS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 60, 120, 600)


@dataclass(frozen=True)
class Axes:
    """Days across and share up, onto a canvas. Values outside are drawn at the edge."""

    longest_days: float
    lowest_share: float
    width: int = HALF_PAGE
    height: int = 240
    left: int = 36
    top: int = 26
    bottom: int = 210

    @property
    def right(self) -> int:
        return self.width - 8

    def x(self, days: float) -> float:
        return round(self.left + (self.right - self.left) * min(days / self.longest_days, 1), 1)

    def y(self, share: float) -> float:
        return round(self.top + (self.bottom - self.top) * min((1 - share) / (1 - self.lowest_share), 1), 1)

    @property
    def month_ticks(self) -> list[tuple[float, float]]:
        months = self.longest_days / DAYS_PER_MONTH
        step = next((step for step in _MONTH_TICKS if months / step <= 8), months / 4)
        return [(self.x(n * step * DAYS_PER_MONTH), n * step) for n in range(int(months / step) + 1)]

    @property
    def share_ticks(self) -> list[tuple[float, float]]:
        depth = round(100 * (1 - self.lowest_share))
        step = next(step for step in (5, 10, 20) if depth / step <= 6)
        return [(self.y(percent / 100), percent / 100) for percent in range(100, 99 - depth, -step)]

    def path(self, points: list[tuple[float, float]]) -> str:
        return " ".join(f"{self.x(days)},{self.y(share)}" for days, share in points)

    def falling_path(self, points: list[tuple[float, float]]) -> str:
        """As `path`, but ending where the line leaves the chart, so that it does not seem to level off."""
        for position, (days, share) in enumerate(points):
            if share < self.lowest_share:
                if not position:
                    return ""
                last_days, last_share = points[position - 1]
                part = (last_share - self.lowest_share) / (last_share - share)
                return self.path([*points[:position], (last_days + part * (days - last_days), self.lowest_share)])
        return self.path(points)


@dataclass(frozen=True)
class Chart:
    axes: Axes
    points: list[Row]
    line: str
    band: str = ""


def interval_chart(group: Row, bins: list[Row], curve: list[Row], width: int) -> Chart:
    """Shares observed by span length, and the long-run curve."""
    points = _drawn(bins)
    longest = max([2.4 * group["current_days"], group["recommended_days"], *(1.05 * p["mean_days"] for p in points)])
    axes = Axes(longest, _lowest_share(group, bins), width)

    def along(column: str) -> list[tuple[float, float]]:
        return [(point["interval_days"], point[column]) for point in curve]

    lower, upper = (
        axes.falling_path(along("long_run_share_lower")),
        axes.falling_path(along("long_run_share_upper")),
    )
    band = ""
    if upper:
        # Between the places where its two edges leave the chart, the band runs along the bottom.
        corner = [] if curve[-1]["long_run_share_lower"] >= axes.lowest_share else [upper.split()[-1].split(",")[0]]
        start = lower or axes.path(along("long_run_share_lower")[:1])
        band = " ".join([upper, *(f"{x},{axes.bottom}" for x in corner), *reversed(start.split())])
    return Chart(axes, points, axes.falling_path(along("long_run_share")), band)


def age_chart(group: Row, bins: list[Row]) -> Chart | None:
    """Shares observed by age, and what the fit expects. None where ages are just the lengths."""
    points = _drawn(bins)
    if len(points) < 2 or group["adjusted_share"] is None or group["adjusted_share"] > ALWAYS_RENEWED:
        return None
    axes = Axes(1.08 * points[-1]["mean_days"], _lowest_share(group, bins))
    expected = [
        (p["mean_days"], p["expected_share"]) for p in points if is_fitted(group) and p["expected_share"] is not None
    ]
    return Chart(axes, points, axes.falling_path(expected))


def is_fitted(group: Row) -> bool:
    """Whether the decision from pass and fail rests on the group's own S3 fit."""
    return bool(group["method"] == "S3" or (group["method"] == "drift" and group["estimate_days"]))


def _drawn(bins: list[Row]) -> list[Row]:
    return [row for row in bins if row["n_spans"] >= MIN_SPANS_DRAWN]


def _lowest_share(group: Row, bins: list[Row]) -> float:
    shares = [
        group["reliability_target"] - 0.05,
        group["cautious_share"],
        *(p["observed_share"] for p in _drawn(bins)),
    ]
    depth = 1 - min(shares) + 0.02
    step = 0.05 if depth <= 0.3 else 0.1 if depth <= 0.6 else 0.2
    return max(1 - math.ceil(depth / step) * step, 0.0)
