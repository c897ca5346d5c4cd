"""What the interval commands do: read the input, call the public function, and print its answer."""

import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import typer

from metrospan import intervals
from metrospan.cli.calc.printing import call, note_unused, print_fits, print_json
from metrospan.cli.console import printable
from metrospan.errors import MetrospanError
from metrospan.intake.calc.counts import read_counts
from metrospan.reports.language.wording import Wording

Answer = dict[str, Any]

_METHODS: dict[str, tuple[Callable[..., Any], str]] = {
    "borrowed": (intervals.borrowed_interval, "JJF 1139 draft, 5.2"),
    "ladder": (intervals.fixed_ladder, "JJF 1139-2005, 5.1.1"),
    "A1": (intervals.a1, "JJF 1139 draft, 5.4.1"),
    "A2": (intervals.a2, "JJF 1139-2005, 5.1.2; draft, 5.4.2"),
    "A3": (intervals.a3, "JJF 1139-2005, 5.1.3; draft, A.4"),
    "S1": (intervals.s1, "JJF 1139-2005, 5.2.1; draft, annex B"),
    "S2": (intervals.s2, "JJF 1139-2005, 5.2.2; draft, annex C"),
    "S3": (intervals.s3, "JJF 1139-2005, 5.2.3; draft, annex D"),
}
_SINGLE_FIGURES = {"borrowed": "interval_days", "ladder": "interval_months"}
_RESULTS = {"1": True, "pass": True, "0": False, "fail": False}


def read_results(text: str) -> list[bool]:
    words = re.findall(r"[01]|[^\s,;，01]+", text.lower())
    if unknown := [word for word in words if word not in _RESULTS]:
        raise typer.BadParameter(f"a result is 1 or pass, or 0 or fail, not {unknown[0]!r}")
    return [_RESULTS[word] for word in words]


def calculate(method: str, as_json: bool, *arguments: object, **options: object) -> None:
    found = _call(method, *arguments, **options)
    answer = {_SINGLE_FIGURES[method]: found} if method in _SINGLE_FIGURES else asdict(found)
    if as_json:
        _print_json(method, options["target"], answer)
        return
    _print_title(method, options["target"])
    if method == "ladder":
        print(f"Interval: {found:g} months" if found else Wording("en").say("estimate.no_shorter_step"))
        return
    print(f"Interval: {answer['interval_days']:g} days")
    if "steps_days" in answer:
        print("After each result:", *found.steps_days)
        if found.decrease:
            print(f"Cut after a failure: {found.decrease:.4f}")
    if method == "A3":
        print(f"Decision: {found.decision}" + (f", by {found.basis}" if found.basis else ""))
        print(
            f"In tolerance: {found.observed_share:.4f}, with limits {found.lower_share:.4f} to {found.upper_share:.4f}"
        )


def calculate_on_table(method: str, as_json: bool, path: Path, headers: Answer, **options: object) -> None:
    table = read_counts(path, {field: name for field, name in headers.items() if name})
    note_unused(table.unused_headers)
    if method == "S3":
        if table.start_ages is None:
            raise MetrospanError(f"{path}: S3 needs a column start_age, the time since renewal at each span's start")
        options["start_ages"] = table.start_ages
    elif method == "S2" and any(table.start_ages or ()):
        raise MetrospanError(f"{path}: some spans start above age 0, which S2 cannot allow for. Use `calc s3`")
    found = _call(method, table.times, table.passes, table.trials, **options)
    answer = asdict(found)
    if as_json:
        _print_json(method, options["target"], {"time_column": table.time_header, **answer})
        return
    _print_title(method, options["target"])
    print(f"Spans: {found.n_spans:,}, with {found.n_failures:,} out of tolerance")
    print(f"Times are in the unit of the column '{printable(table.time_header)}'.")
    interval, lower, upper = (
        f"{value:.5g}" if value else "none" for value in (found.interval, found.lower, found.upper)
    )
    remark = "" if found.status == "ok" else Wording("en").say(f"estimate.{found.status}")
    print(f"Interval: {interval}; lower 95% limit {lower}, upper {upper}. {remark}".rstrip(), end="\n\n")
    print_fits(answer["fits"], "interval")
    if found.family:
        print(f"\n* Selected: R(t) = {found.fit().formula}")


def _call(method: str, *arguments: object, **options: object) -> Any:
    return call(_METHODS[method][0], *arguments, **options)


def _print_title(method: str, target: object) -> None:
    print(f"{Wording('en').say(f'method_name.{method}')} ({_METHODS[method][1]}), for a target of {target}")


def _print_json(method: str, target: object, answer: Answer) -> None:
    print_json({"method": method, "target": target, **answer})
