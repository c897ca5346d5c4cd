"""`metrospan calc`: the options of Efremov's methods on samples. The work is in `calculating_life`, imported late."""

from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.calc.life_commands import Lives, Units
from metrospan.cli.calc.options import LIST_HELP, Confidence, Header, Json, Target

app = typer.Typer()

Numbers = Annotated[str, typer.Option(metavar="LIST", help=LIST_HELP)]


@app.command()
def sample(values: Numbers, column: Header = None, confidence: Confidence = 0.95, as_json: Json = False) -> None:
    """Mean, spread, outliers and confidence limits of a sample."""
    from metrospan.cli.calc import life as work

    work.calculate(
        "sample", as_json, work.numbers(values, "value", "number", column, "--column"), confidence=confidence
    )


@app.command("readings-needed")
def readings_needed(
    variation: Annotated[float, typer.Option(help="The standard deviation over the mean.")],
    relative_error: Annotated[float, typer.Option(help="Half the width of the mean's limits, over the mean.")],
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """How many readings a mean needs."""
    from metrospan.cli.calc import life as work

    work.calculate("readings-needed", as_json, variation, relative_error, confidence=confidence)


@app.command()
def budget(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: a bound, and a distribution or divisor.")],
    coverage_factor: Annotated[float, typer.Option(help="k.")] = 2,
    bound: Header = None,
    sensitivity: Header = None,
    as_json: Json = False,
) -> None:
    """Combined and expanded uncertainty from a budget."""
    from metrospan.cli.calc import life as work

    work.budget(file, {"bound": bound, "sensitivity": sensitivity}, coverage_factor, as_json)


@app.command("overall-probability")
def overall_probability(
    probability: Annotated[float, typer.Option(help="That an error is within its limit at the least margin.")],
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """MI-0: the chance of an error within limits at the set life."""
    from metrospan.cli.calc import life as work

    work.overall_probability(probability, target, as_json)


@app.command("complete-life")
def complete_life(
    lives: Numbers, column: Header = None, target: Target = 0.9, confidence: Confidence = 0.95, as_json: Json = False
) -> None:
    """MO-1, MO-2: mean and reliable life where all have failed."""
    from metrospan.cli.calc import life as work

    work.complete_life(lives, column, as_json, target=target, confidence=confidence)


@app.command("reject-rate")
def reject_rate(
    time: Annotated[list[float], typer.Option(help="In service; repeat it with --rejected for a second point.")],
    rejected: Annotated[list[float], typer.Option(metavar="SHARE", help="Rejected after that time, as in 0.52.")],
    trials: Annotated[int | None, typer.Option(help="How many were verified; gives limits for one point.")] = None,
    shape: Annotated[float | None, typer.Option(help="Of the Weibull law, for one point. Default: 2.")] = None,
    assigned: Annotated[float | None, typer.Option(help="Also give the reliability at this interval.")] = None,
    target: Target = 0.9,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """MO-3: reliable life from one or two reject rates."""
    from metrospan.cli.calc import life as work

    work.calculate(
        "reject-rate",
        as_json,
        time,
        rejected,
        trials=trials,
        shape=shape,
        assigned=assigned,
        target=target,
        confidence=confidence,
    )


@app.command("censored-life")
def censored_life(
    file: Lives,
    units: Units = None,
    inspected: Annotated[
        bool,
        typer.Option("--inspected", help="MO-6: each time is an inspection of all units."),
    ] = False,
    binned: Annotated[bool, typer.Option("--binned", help="MO-9: take the curve at the ends of equal bins.")] = False,
    time: Header = None,
    failed: Header = None,
    state: Header = None,
    target: Target = 0.9,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """MO-6 to MO-9: reliable life where not all have failed."""
    from metrospan.cli.calc import life as work

    headers = {"age": time, "failed": failed, "state": state}
    work.censored_life(file, headers, units, inspected, as_json, binned=binned, target=target, confidence=confidence)
