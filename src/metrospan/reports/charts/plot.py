"""Lines, bands and markers on linear axes. The template plot.svg.jinja turns them into SVG."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]
Tick = tuple[float, float | str]


@dataclass
class Plot:
    """Takes data coordinates and holds those of the canvas. Values outside are drawn at the edge."""

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int
    height: int
    foot: int = 16
    left: int = 44
    top: int = 16
    x_ticks: list[Tick] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)
    bands: list[str] = field(default_factory=list)
    labels: list[tuple[float, float, str, str]] = field(default_factory=list)
    captions: list[tuple[float, float, str]] = field(default_factory=list)
    badges: list[tuple[float, float, str]] = field(default_factory=list)
    markers: dict[str, str] = field(default_factory=dict)

    @property
    def right(self) -> int:
        return self.width - 12

    @property
    def bottom(self) -> int:
        return self.height - self.foot

    @property
    def y_ticks(self) -> list[Tick]:
        values = round_values(*self.y_range, most=(self.bottom - self.top) // 20)
        return [(self.place(0, value)[1], value) for value in values]

    def place(self, x: float, y: float) -> Point:
        across, up = (
            min(max((v - low) / (high - low), 0), 1) for v, (low, high) in ((x, self.x_range), (y, self.y_range))
        )
        return round(self.left + across * (self.right - self.left), 1), round(
            self.bottom - up * (self.bottom - self.top), 1
        )

    def tick(self, x: float, label: float | str) -> None:
        self.x_ticks.append((self.place(x, 0)[0], label))

    def line(self, kind: str, points: Iterable[Point]) -> None:
        self.lines.append((kind, self._path(points)))

    def level(self, kind: str, y: float, label: str | None = None) -> None:
        self.line(kind, [(x, y) for x in self.x_range])
        if label:
            self.labels.append((self.left + 3, self.place(0, y)[1] - 2, label, "start"))

    def upright(self, x: float, label: str) -> None:
        self.line("forecast", [(x, y) for y in self.y_range])
        self.labels.append((min(self.place(x, 0)[0] + 12, self.width), self.top - 3, label, "end"))

    def band(self, xs: Sequence[float], lower: Iterable[float], upper: Iterable[float]) -> None:
        self.bands.append(self._path([*zip(xs, lower, strict=True), *reversed(list(zip(xs, upper, strict=True)))]))

    def mark(self, kind: str, points: Iterable[Point], size: float) -> None:
        """Dots for `as_found` and `measured`, and diamonds otherwise. One path, since elements are slow."""
        outline = f"l{size} {size}l-{size} {size}l-{size} -{size}z"
        if kind in ("as_found", "measured"):
            outline = f"a{size} {size} 0 0 1 0 {2 * size}a{size} {size} 0 0 1 0 -{2 * size}z"
        places = dict.fromkeys(self.place(*point) for point in points)
        if places:
            self.markers[kind] = "".join(f"M{x} {y - size:.1f}{outline}" for x, y in places)

    def _path(self, points: Iterable[Point]) -> str:
        return " ".join("{},{}".format(*self.place(*point)) for point in points)


def padded(values: Iterable[float], share: float = 0.08) -> tuple[float, float]:
    listed = list(values)
    low, high = min(listed), max(listed)
    margin = share * (high - low) or 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def round_values(low: float, high: float, most: int) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten that lie between `low` and `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * multiple for multiple in (1, 2, 5, 10, 20) if (high - low) / (power * multiple) <= most)
    return [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
