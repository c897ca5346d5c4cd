"""The `calc` commands for the interval methods of JJF 1139."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.calc.options import Header, Json, Target

app = typer.Typer()

Convention = StrEnum("Convention", ["tables", "formulas"])
Extrapolation = StrEnum("Extrapolation", ["compensated", "exponential", "target_bounded"])
Selection = StrEnum("Selection", ["weighted", "aic", "draft"])
Limits = StrEnum("Limits", ["families", "draft"])

Days = Annotated[float, typer.Option("--interval", metavar="DAYS", help="The interval in force.")]
Passes = Annotated[int, typer.Option(help="Verifications at that interval that passed.")]
Trials = Annotated[int, typer.Option(help="All verifications at that interval.")]
Results = Annotated[str, typer.Option(metavar="LIST", help="Oldest first; 1 or pass, 0 or fail. As in 0,1,1,1.")]
Table = Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: a time, and counts or a result.")]


@app.command()
def borrowed(
    interval: Days,
    from_target: Annotated[float, typer.Option(help="The target that the interval was set for.")],
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """A borrowed interval, corrected for another target."""
    from metrospan.cli.calc import interval_answers

    interval_answers.calculate("borrowed", as_json, interval, from_target=from_target, target=target)


@app.command()
def ladder(
    months: Annotated[float, typer.Option(help="The interval in force.")],
    passes: Passes,
    trials: Trials,
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """The fixed ladder of the 2005 edition."""
    from metrospan.cli.calc import interval_answers

    interval_answers.calculate("ladder", as_json, months, passes, trials, target=target)


@app.command()
def a1(
    interval: Days,
    results: Results,
    target: Target = 0.9,
    increase: Annotated[float, typer.Option(help="a: the fraction added after a pass.")] = 0.1,
    decrease: Annotated[float | None, typer.Option(help="b: cut after a failure. Default: from the target.")] = None,
    as_json: Json = False,
) -> None:
    """A1, the simple response method."""
    from metrospan.cli.calc import interval_answers

    interval_answers.calculate(
        "A1",
        as_json,
        interval,
        interval_answers.read_results(results),
        target=target,
        increase=increase,
        decrease=decrease,
    )


@app.command()
def a2(
    interval: Days,
    results: Results,
    target: Target = 0.9,
    form: Annotated[int, typer.Option(min=3, max=4, help="Formula 3 or 4 of the draft.")] = 3,
    as_json: Json = False,
) -> None:
    """A2, the incremental response method."""
    from metrospan.cli.calc import interval_answers

    interval_answers.calculate(
        "A2", as_json, interval, interval_answers.read_results(results), target=target, form=form
    )


@app.command()
def a3(
    interval: Days,
    passes: Passes,
    trials: Trials,
    earlier: Annotated[
        list[float] | None, typer.Option(metavar="DAYS", help="An earlier interval; repeat it, oldest first.")
    ] = None,
    target: Target = 0.9,
    significance: Annotated[float, typer.Option(help="Level of the test.")] = 0.3,
    convention: Annotated[Convention, typer.Option(help="How the level is spread over the tails.")] = Convention.tables,
    extrapolation: Annotated[Extrapolation, typer.Option(help="How a change is sized.")] = Extrapolation.compensated,
    as_json: Json = False,
) -> None:
    """A3, the interval test."""
    from metrospan.cli.calc import interval_answers

    choices = {"significance": significance, "convention": convention.value, "extrapolation": extrapolation.value}
    interval_answers.calculate(
        "A3", as_json, interval, passes, trials, earlier_days=earlier or (), target=target, **choices
    )


@app.command()
def s1(
    file: Table,
    time: Header = None,
    trials: Header = None,
    passes: Header = None,
    failures: Header = None,
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """S1, the classical method, under any renewal policy."""
    from metrospan.cli.calc import interval_answers

    headers = {"time": time, "trials": trials, "passes": passes, "failures": failures}
    interval_answers.calculate_on_table("S1", as_json, file, headers, target=target)


@app.command("s2", help="S2, the binomial method, for instruments that every visit renews.")
@app.command("s3", help="S3, the renewal-time method. The table also has a column start_age.")
def fitted(
    context: typer.Context,
    file: Table,
    time: Header = None,
    trials: Header = None,
    passes: Header = None,
    failures: Header = None,
    target: Target = 0.9,
    selection: Annotated[Selection, typer.Option(help="How the family is chosen.")] = Selection.weighted,
    limits: Annotated[Limits, typer.Option(help="Over all likely families, or as in C.8.2.")] = Limits.families,
    as_json: Json = False,
) -> None:
    from metrospan.cli.calc import interval_answers

    headers = {"time": time, "trials": trials, "passes": passes, "failures": failures}
    method = str(context.command.name).upper()
    interval_answers.calculate_on_table(
        method, as_json, file, headers, target=target, selection=selection.value, limits=limits.value
    )
