"""What the margin commands do: read the errors, call the public function, and print its answer."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from metrospan import margins
from metrospan.cli.calc.printing import Presentation, call, note_unused, print_answer
from metrospan.intake.calc.number_list import read_numbers
from metrospan.intake.calc.number_table import Column, read_table
from metrospan.reports.language.wording import Wording

_ERROR = Column("error", option="--error")
_READING = replace(_ERROR, headers=("reading", "value", "示值", "读数", "показание", "показания"))
_SERIAL = Column("serial", "text", headers=("instrument",), option="--serial")
_TIME = Column("time", "not_negative", is_time=True, headers=("age",), option="--time")

_LABELS = {
    "n_readings": "readings",
    "n_instruments": "instruments",
    "n_outliers": "outliers, which are kept",
    "sample_sd": "standard deviation",
    "sd": "spread used",
    "sd_basis": "source of the spread",
    "margin_z": "margin Z",
    "corrected_z": "margin with the bias removed",
    "forecast_z": "margin one interval on",
    "speed": "decline of the margin in a unit of time",
    "adjusted_life": "residual life with the bias removed",
    "upper_z": "upper margin",
    "lower_z": "lower margin",
    "is_poolable": "may be pooled",
    "biases_p_value": "p-value of equal biases",
    "spreads_p_value": "p-value of equal spreads",
    "slopes_p_value": "p-value of equal slopes",
    "sd_variation": "variation of the spreads",
    "margin_variation": "variation of the margins",
    "slope_sd": "spread of the slopes",
    "lower": "lower 95% limit",
    "upper": "upper 95% limit",
}
_STATUSES = {
    status: Wording("en").say(f"{section}.{status}")
    for section, statuses in {
        "margin_status": ("assumed_start", "too_soon"),
        "trend": ("extrapolated", "beyond_data", "too_few_visits", "no_limit", "margin_not_met"),
    }.items()
    for status in statuses
}
_METHODS: dict[str, tuple[Callable[..., Any], str, str]] = {
    "margin": (margins.margin, "Reliability margin", "4.1 and 4.2"),
    "norms": (margins.norms, "Norms from a first verification", "4.3.2"),
    "forecast": (margins.forecast, "Forecast and decision", "4.3.3"),
    "pooling": (margins.pooling_check, "Pooling check", "5.4.2"),
    "trend": (margins.trend, "Drift trend", "5.4.3"),
}


def calculate(method: str, as_json: bool, *arguments: object, **options: object) -> None:
    function, title, clause = _METHODS[method]
    presentation = Presentation(method, title, f"Efremov, {clause}", _LABELS, _STATUSES)
    print_answer(presentation, call(function, *arguments, **options), as_json)


def read_errors(source: str, reference: float) -> list[float]:
    return _minus_reference(call(read_numbers, source, replace(_column(reference), option=None)), reference)


def read_samples(path: Path, named: Mapping[str, str | None], reference: float) -> list[list[float]]:
    values = _read(path, [_SERIAL], named, reference)
    samples: dict[str, list[float]] = {}
    for serial, error in zip(values["serial"], values["error"], strict=True):
        samples.setdefault(serial, []).append(error)
    return list(samples.values())


def read_history(path: Path, named: Mapping[str, str | None], reference: float) -> dict[str, Any]:
    values = _read(path, [_TIME, replace(_SERIAL, is_required=bool(named["serial"]))], named, reference)
    return {"ages": values["time"], "errors": values["error"], "instruments": values.get("serial")}


def _read(path: Path, columns: list[Column], named: Mapping[str, str | None], reference: float) -> dict[str, list[Any]]:
    table = read_table(path, [*columns, _column(reference)], named)
    note_unused(table.unused_headers)
    return table.values | {"error": _minus_reference(table.values["error"], reference)}


def _column(reference: float) -> Column:
    """Without a reference, a column of readings must not pass for errors."""
    return _READING if reference else _ERROR


def _minus_reference(values: list[float], reference: float) -> list[float]:
    """Subtract in decimal arithmetic, so that 100.2 less 100 is exactly 0.2."""
    return [float(Decimal(repr(value)) - Decimal(repr(reference))) for value in values]
