"""Calling a public function for `metrospan calc`, and printing its answer as text or JSON."""

import json
import math
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ParamSpec, TypeVar

import pyarrow as pa
import typer

from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.reports.language.wording import ABSENT

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_WIDTH = 110


@dataclass(frozen=True)
class Presentation:
    """How a method's answer is worded.

    `labels` replace the names of fields, and an empty one leaves the field to the JSON. `statuses` has a sentence for
    each status but "ok", whether of the answer or of a row in it. `note` closes the text. `digits` are
    the significant ones shown.
    """

    method: str
    title: str
    source: str
    labels: Mapping[str, str] = field(default_factory=dict)
    statuses: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    digits: int = 5


def call(function: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
    """A `ValueError` becomes a usage error."""
    try:
        return function(*arguments, **options)
    except ValueError as error:
        raise typer.BadParameter(printable(str(error))) from None


def print_answer(presentation: Presentation, answer: Any, as_json: bool, **given: object) -> None:
    """`answer` is a dataclass or a dictionary. `given` are the inputs to repeat before it, such as the target."""
    fields = {name: value for name, value in given.items() if value is not None}
    fields |= answer if isinstance(answer, dict) else asdict(answer)
    if as_json:
        print_json({"method": presentation.method, **fields})
        return
    print(f"{presentation.title} ({presentation.source})")
    _print_fields(_finite(fields), presentation, "")
    if presentation.note:
        print("\n" + textwrap.fill(presentation.note, _WIDTH))


def print_json(answer: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(dict(answer)), ensure_ascii=False, indent=2, allow_nan=False))


def print_fits(fits: list[dict[str, Any]], interval: str, indent: str = "") -> None:
    """A table of the fitted families. `interval` is the key under which each fit has its interval."""
    rows = [
        {
            "family": fit["family"] + (" *" if fit["is_selected"] else ""),
            interval: fit[interval],
            "ln L": fit["log_likelihood"],
            "AIC": fit["aic"],
            "rejection": fit["rejection_confidence"] and round(fit["rejection_confidence"], 3),
            "status": fit["status"],
            "parameters": ", ".join(f"{name} = {value:.5g}" for name, value in (fit["parameters"] or {}).items()),
        }
        for fit in fits
    ]
    print_table(pa.Table.from_pylist(rows), absent=ABSENT, digits=5, indent=indent)


def note_unused(headers: Sequence[str]) -> None:
    if headers:
        unused = ", ".join(map(repr, headers))
        print(printable(f"Columns not used: {unused}. All rows are taken as one group."), file=sys.stderr)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_fields(fields: dict[str, Any], presentation: Presentation, indent: str) -> None:
    """Print the figures, then the reason for any that are missing, then the nested parts."""
    parts = {}
    for name, value in fields.items():
        label = presentation.labels.get(name, name.replace("_", " "))
        if not label or value is None or name == "status":
            continue
        label = label[0].upper() + label[1:]
        if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
            parts[label] = value
        else:
            print(f"{indent}{label}: {_shown(value, presentation.digits)}")
    if (status := fields.get("status", "ok")) != "ok":
        sentence = presentation.statuses.get(status, f"Status: {status}")
        print(textwrap.fill(sentence, _WIDTH, initial_indent=indent, subsequent_indent=indent))
    for label, part in parts.items():
        print(f"\n{indent}{label}")
        if isinstance(part, dict):
            _print_fields(part, presentation, indent + "  ")
        else:
            _print_rows(part, presentation, indent + "  ")


def _print_rows(rows: list[dict[str, Any]], presentation: Presentation, indent: str) -> None:
    columns = {
        label: [
            _shown(row[name], presentation.digits) if isinstance(row[name], dict | list | bool) else row[name]
            for row in rows
        ]
        for name in rows[0]
        if (label := presentation.labels.get(name, name.replace("_", " ")))
        and any(row[name] is not None for row in rows)
    }
    print_table(pa.table(columns), absent=ABSENT, digits=presentation.digits, indent=indent)
    for status in dict.fromkeys(row.get("status", "ok") for row in rows):
        if status in presentation.statuses:
            sentence = f"{status}: {presentation.statuses[status]}"
            print(textwrap.fill(sentence, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  "))


def _shown(value: Any, digits: int) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(item, digits)}" for name, item in value.items())
    if isinstance(value, list):
        return ", ".join(_shown(item, digits) for item in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # Rounding must not turn a probability into a certainty.
        return f"{value:.{15 if 0 < 1 - value < 1e-4 else digits}g}"
    return ABSENT if value is None else printable(str(value))
