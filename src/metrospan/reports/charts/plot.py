"""The chart engine: lines, bands, markers and labels on linear axes. plot.svg.jinja turns a `Plot` into SVG."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# Widths in CSS pixels.
HALF_PAGE = 322
FULL_PAGE = 2 * HALF_PAGE

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]
Marker = Literal["dot", "diamond", "faint_diamond"]


class Label(NamedTuple):
    """Text at a place on the canvas."""

    x: float
    y: float
    text: str | int
    anchor: Anchor = "start"
    size: float = 7


@dataclass
class Plot:
    """One chart. Its methods take data coordinates, and its lists hold pixels, counted from the top left corner.

    Values outside the ranges are drawn at the edge. The `style` of a line or a band is a name in plot.svg.jinja.
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int
    height: int
    # The margins around the axes.
    foot: int = 16
    left: int = 44
    top: int = 16
    # Ticks of the y axis, as shares that are printed in per cent. Without any, the axis gets round numbers.
    percent_ticks: Sequence[float] = ()
    x_ticks: list[tuple[float, float | str]] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)
    bands: list[tuple[str, str]] = field(default_factory=list)
    markers: list[tuple[Marker, str]] = field(default_factory=list)
    # The text of a label is the key of a message. A caption is printed as it is, and a badge in white on a disc.
    labels: list[Label] = field(default_factory=list)
    captions: list[Label] = field(default_factory=list)
    badges: list[Label] = field(default_factory=list)

    @property
    def right(self) -> int:
        return self.width - 12

    @property
    def bottom(self) -> int:
        return self.height - self.foot

    @property
    def y_ticks(self) -> list[tuple[float, float]]:
        values = self.percent_ticks or round_values(*self.y_range, most=(self.bottom - self.top) // 20)
        return [(self.y_pixel(value), value) for value in values]

    def x_pixel(self, x: float) -> float:
        return round(self.left + _fraction(x, *self.x_range) * (self.right - self.left), 1)

    def y_pixel(self, y: float) -> float:
        return round(self.bottom - _fraction(y, *self.y_range) * (self.bottom - self.top), 1)

    def pixel(self, x: float, y: float) -> Point:
        return self.x_pixel(x), self.y_pixel(y)

    def tick(self, x: float, label: float | str) -> None:
        self.x_ticks.append((self.x_pixel(x), label))

    def line(self, style: str, points: Iterable[Point]) -> None:
        if path := self._path(points):
            self.lines.append((style, path))

    def horizontal(self, style: str, y: float, message: str | None = None, *, is_label_below: bool = False) -> None:
        """A line across the chart, with the message at its left end."""
        self.line(style, [(x, y) for x in self.x_range])
        if message:
            self.labels.append(Label(self.left + 3, self.y_pixel(y) + (9 if is_label_below else -2), message))

    def vertical(self, style: str, x: float, message: str | None = None) -> None:
        """A line up the chart, with the message just above it."""
        self.line(style, [(x, y) for y in self.y_range])
        if message:
            self.labels.append(Label(min(self.x_pixel(x) + 12, self.width), self.top - 3, message, "end"))

    def flag(self, style: str, x: float, message: str, *, points_left: bool) -> None:
        """A vertical line that is named at the top of the canvas, which leaves room for captions above the axes."""
        self.vertical(style, x)
        at = self.x_pixel(x)
        self.lines.append((style, f"{at},2 {at},10"))
        self.labels.append(Label(at + (-3 if points_left else 3), 9, message, "end" if points_left else "start", 7.5))

    def area(self, style: str, outline: Iterable[Point]) -> None:
        self.bands.append((style, self._path(outline)))

    def band(self, xs: Sequence[float], lower: Iterable[float], upper: Iterable[float], style: str = "band") -> None:
        self.area(style, [*zip(xs, lower, strict=True), *reversed(list(zip(xs, upper, strict=True)))])

    def mark(self, marker: Marker, points: Iterable[Point], size: float) -> None:
        """All the points become one SVG path, since WeasyPrint is slow with many elements."""
        outline = f"l{size} {size}l-{size} {size}l-{size} -{size}z"
        if marker == "dot":
            outline = f"a{size} {size} 0 0 1 0 {2 * size}a{size} {size} 0 0 1 0 -{2 * size}z"
        if pixels := dict.fromkeys(self.pixel(*point) for point in points):
            self.markers.append((marker, "".join(f"M{x} {y - size:.1f}{outline}" for x, y in pixels)))

    def _path(self, points: Iterable[Point]) -> str:
        return " ".join("{},{}".format(*self.pixel(*point)) for point in points)


def _fraction(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0), 1)


def padded(values: Iterable[float], share: float = 0.08) -> tuple[float, float]:
    """A range that holds the values, with a margin at both ends."""
    listed = list(values)
    low, high = min(listed), max(listed)
    margin = share * (high - low) or 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def round_values(low: float, high: float, most: int) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten that lie between `low` and `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * multiple for multiple in (1, 2, 5, 10, 20) if (high - low) / (power * multiple) <= most)
    return [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
