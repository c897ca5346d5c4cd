"""What the life commands do: read the input, call the public function, and print its answer."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import typer

from metrospan import life
from metrospan.cli.calc.life_wording import PRESENTATIONS
from metrospan.cli.calc.printing import call, note_unused, print_answer
from metrospan.errors import MetrospanError
from metrospan.intake.calc.life_tables import Headers, LivesTable, read_budget, read_heat_test, read_lives
from metrospan.intake.calc.number_list import read_numbers
from metrospan.intake.calc.number_table import Column, Kind, NumberTable
from metrospan.life.planning import Arrangement
from metrospan.life.samples import Distribution

_FUNCTIONS: dict[str, Any] = {
    "reliable-life": life.reliable_life,
    "life-test": life.life_test,
    "cheapest": life.cheapest_interval,
    "usage": life.usage_interval,
    "yearly-change": life.yearly_change,
    "sample": life.sample_summary,
    "readings-needed": life.readings_needed,
    "complete-life": life.complete_life,
    "reject-rate": life.reject_rate_life,
    "censored-life": life.censored_life,
}
_REPEATED = ("target", "confidence")


def read_list(source: str, name: str, kind: Kind, header: str | None = None, option: str | None = None) -> list[float]:
    return call(read_numbers, source, Column(name, kind, is_time=name in ("age", "life"), option=option), header)


def calculate(method: str, as_json: bool, *arguments: object, table: NumberTable | None = None, **options: Any) -> None:
    answer = call(_FUNCTIONS[method], *arguments, **options)
    _show(method, answer, as_json, table, **{name: options.get(name) for name in _REPEATED})


def life_table(path: Path, headers: Headers, failed_as: str | None, units: int | None, as_json: bool) -> None:
    lives = _all_units(path, headers, failed_as, units, is_periodic=units is not None)
    if (lives.survival_times < lives.ages.max()).any():
        raise MetrospanError(f"{path}: some units were withdrawn early. Use `calc censored-life`")
    ages, period = np.unique(lives.ages, return_inverse=True)
    watched = int(lives.failed.sum() + lives.withdrawn.sum())
    rows = call(life.life_table, watched, ages, np.bincount(period, lives.failed))
    _show("life-table", {"rows": [asdict(row) for row in rows]}, as_json, lives.source, n_units=watched)


def life_test(
    units: int, path: Path | None, times: str | None, headers: Headers, as_json: bool, **options: Any
) -> None:
    if path is None:
        failure_times = read_list(times, "age", "positive") if times else []
        if not times and options["n_failures"] is None:
            raise typer.BadParameter("give a FILE, --times or --failures; --failures 0 says that none failed")
        calculate("life-test", as_json, units, failure_times, **options)
        return
    if times:
        raise typer.BadParameter("give the failures in a FILE or with --times, not both")
    lives = read_lives(path, headers, None)
    if lives.withdrawn.any():
        raise MetrospanError(f"{path}: list the failures only. For withdrawn units, use `calc censored-life`")
    calculate("life-test", as_json, units, lives.failure_times, table=lives.source, **options)


def censored_life(
    path: Path,
    headers: Headers,
    failed_as: str | None,
    units: int | None,
    is_inspected: bool,
    as_json: bool,
    **options: Any,
) -> None:
    lives = _all_units(path, headers, failed_as, units, is_periodic=is_inspected)
    options["inspections"] = lives.ages if is_inspected else None
    calculate("censored-life", as_json, lives.failure_times, lives.survival_times, table=lives.source, **options)


def complete_life(source: str, header: str | None, as_json: bool, **options: Any) -> None:
    calculate("complete-life", as_json, read_list(source, "life", "positive", header, "--column"), **options)


def arrhenius(path: Path, headers: Headers, as_json: bool, **options: Any) -> None:
    table, kelvins = read_heat_test(path, headers)
    _show("arrhenius", call(life.arrhenius, kelvins, table.values["life"], **options), as_json, table, **options)


def system(arrangement: str, reliabilities: str | None, mean_lives: str | None, target: float, as_json: bool) -> None:
    kind = cast(Arrangement, arrangement)
    if reliabilities and not mean_lives:
        reliability = call(life.system_reliability, read_list(reliabilities, "reliability", "not_negative"), kind)
        _show("system", {"reliability": reliability}, as_json, arrangement=kind)
    elif mean_lives and not reliabilities:
        lives = call(life.system_life, read_list(mean_lives, "life", "positive"), kind, target=target)
        _show("system", lives, as_json, arrangement=kind, target=target)
    else:
        raise typer.BadParameter("give either --reliabilities or --mean-lives")


def budget(path: Path, headers: Headers, coverage_factor: float, as_json: bool) -> None:
    table, divisors = read_budget(path, headers)
    answer = call(
        life.uncertainty_budget,
        table.values["bound"],
        cast(list[Distribution | float], divisors),
        sensitivities=table.values.get("sensitivity"),
        sources=table.values.get("source"),
        coverage_factor=coverage_factor,
    )
    _show("budget", answer, as_json, table)


def overall_probability(probability: float, target: float, as_json: bool) -> None:
    overall = call(life.overall_probability, probability, target=target)
    _show("overall-probability", {"overall_probability": overall}, as_json, target=target)


def _all_units(
    path: Path, headers: Headers, failed_as: str | None, units: int | None, *, is_periodic: bool
) -> LivesTable:
    """Forgotten survivors would shorten the life without a sign, so their number must be stated."""
    lives = read_lives(path, headers, units, is_periodic=is_periodic, failed_as=failed_as)
    if not lives.is_whole:
        raise MetrospanError(f"{path}: it lists failures only. Say with --units how many were watched in all")
    return lives


def _show(method: str, answer: Any, as_json: bool, table: NumberTable | None = None, **given: object) -> None:
    if table:
        note_unused(table.unused_headers)
        given = {"time_column": table.headers.get("age", table.headers.get("life")), **given}
    presentation = PRESENTATIONS[method]
    if isinstance(answer, life.SampleSummary):
        # Readings such as 100.00012 differ in their last digits only.
        hidden = math.log10(max(abs(answer.mean) / answer.sd, 1)) if answer.sd else math.inf
        presentation = replace(presentation, digits=int(min(presentation.digits + hidden, 15)))
    print_answer(presentation, answer, as_json, **given)
