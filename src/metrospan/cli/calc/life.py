"""The `calc` commands for life analysis: first the methods of JJG 1024-91, then Efremov's on samples."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from metrospan.cli.calc.options import LIST_HELP, Confidence, Header, Json, Target

app = typer.Typer()

Arrangement = StrEnum("Arrangement", ["series", "parallel"])

Lives = Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: a time, and the failures or a state.")]
Units = Annotated[int | None, typer.Option(min=1, help="All that were watched, if the table leaves out the survivors.")]
FailedAs = Annotated[str | None, typer.Option(metavar="CODE", help="What the column of states has for a failure.")]
Numbers = Annotated[str, typer.Option(metavar="LIST", help=LIST_HELP)]
MeanLife = Annotated[float, typer.Option(help="In any unit of time; the answer is in the same.")]
Shape = Annotated[float, typer.Option(help="Of the Weibull law; 1 is a constant failure rate.")]

_ZERO_CELSIUS = 273.15


@app.command("life-table")
def life_table(
    file: Lives,
    units: Units = None,
    time: Header = None,
    failed: Header = None,
    state: Header = None,
    failed_as: FailedAs = None,
    as_json: Json = False,
) -> None:
    """Observed reliability and hazard, from failures by period."""
    from metrospan.cli.calc import life_answers

    life_answers.life_table(file, {"age": time, "failed": failed, "state": state}, failed_as, units, as_json)


@app.command("reliable-life")
def reliable_life(
    mean_life: MeanLife,
    target: Target = 0.9,
    shape: Shape = 1,
    time: Annotated[float | None, typer.Option(help="Also give the reliability and hazard at this age.")] = None,
    as_json: Json = False,
) -> None:
    """The life that a share reaches, from the mean life."""
    from metrospan.cli.calc import life_answers

    life_answers.calculate("reliable-life", as_json, mean_life, target=target, shape=shape, time=time)


@app.command("life-test")
def life_test(
    units: Annotated[int, typer.Option(help="On test at the start.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="CSV or XLSX: a time, and its failures.")
    ] = None,
    times: Annotated[str | None, typer.Option(metavar="LIST", help="The time of each failure.")] = None,
    failures: Annotated[int | None, typer.Option(help="Their number, where the plan needs no times.")] = None,
    duration: Annotated[float | None, typer.Option(help="The set end. Default: the last failure.")] = None,
    replaced: Annotated[bool, typer.Option("--replaced", help="A failed unit was replaced at once.")] = False,
    time: Header = None,
    failed: Header = None,
    target: Target = 0.9,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """Mean life from a life test, with chi-square limits."""
    from metrospan.cli.calc import life_answers

    plan = {"n_failures": failures, "duration": duration, "replaced": replaced}
    headers = {"age": time, "failed": failed}
    life_answers.life_test(units, file, times, headers, as_json, target=target, confidence=confidence, **plan)


@app.command()
def arrhenius(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: kelvins or celsius, and life.")],
    use_kelvins: Annotated[float | None, typer.Option(help="The temperature of use.")] = None,
    use_celsius: Annotated[float | None, typer.Option(help="The same in degrees Celsius.")] = None,
    kelvins: Header = None,
    celsius: Header = None,
    life: Header = None,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """Life in use, from lives at higher temperatures."""
    if use_celsius is not None:
        if use_kelvins is not None:
            raise typer.BadParameter("give --use-kelvins or --use-celsius, not both")
        use_kelvins = use_celsius + _ZERO_CELSIUS
    from metrospan.cli.calc import life_answers

    headers = {"kelvins": kelvins, "celsius": celsius, "life": life}
    life_answers.arrhenius(file, headers, as_json, use_kelvins=use_kelvins, confidence=confidence)


@app.command()
def cheapest(
    mean_life: MeanLife,
    verification_cost: Annotated[float, typer.Option(help="Of one verification.")],
    out_of_tolerance_cost: Annotated[float, typer.Option(help="For each unit of time in use out of tolerance.")],
    target: Target = 0.9,
    shape: Shape = 1,
    maximum: Annotated[float | None, typer.Option(help="The longest interval that is allowed.")] = None,
    as_json: Json = False,
) -> None:
    """The cheapest interval that meets the target."""
    from metrospan.cli.calc import life_answers

    costs: dict[str, Any] = {"verification_cost": verification_cost, "out_of_tolerance_cost": out_of_tolerance_cost}
    life_answers.calculate("cheapest", as_json, mean_life, target=target, shape=shape, maximum=maximum, **costs)


@app.command()
def usage(
    mean_life_hours: Annotated[float, typer.Option(help="In hours of use.")],
    hours_per_month: Annotated[float, typer.Option(help="The mean use.")],
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """The interval in hours of use, and in months."""
    from metrospan.cli.calc import life_answers

    life_answers.calculate("usage", as_json, mean_life_hours, hours_per_month, target=target)


@app.command("yearly-change")
def yearly_change(
    changes: Numbers,
    limit: Annotated[float, typer.Option(help="The greatest change allowed, either way.")],
    period: Annotated[float, typer.Option(help="The time over which each change was seen.")] = 1,
    column: Header = None,
    target: Target = 0.95,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """Whether the changes over a period allow it as the interval."""
    from metrospan.cli.calc import life_answers

    values = life_answers.read_list(changes, "change", "number", column, "--column")
    life_answers.calculate("yearly-change", as_json, values, limit, period=period, target=target, confidence=confidence)


@app.command()
def system(
    arrangement: Annotated[Arrangement, typer.Argument(help="All devices are needed, or one is enough.")],
    reliabilities: Annotated[str | None, typer.Option(metavar="LIST", help="Of each device, at one time.")] = None,
    mean_lives: Annotated[str | None, typer.Option(metavar="LIST", help="Of each, at a constant rate.")] = None,
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """Reliability or life of devices in series or in parallel."""
    from metrospan.cli.calc import life_answers

    life_answers.system(arrangement.value, reliabilities, mean_lives, target, as_json)


@app.command()
def sample(values: Numbers, column: Header = None, confidence: Confidence = 0.95, as_json: Json = False) -> None:
    """Mean, spread, outliers and confidence limits of a sample."""
    from metrospan.cli.calc import life_answers

    numbers = life_answers.read_list(values, "value", "number", column, "--column")
    life_answers.calculate("sample", as_json, numbers, confidence=confidence)


@app.command("readings-needed")
def readings_needed(
    variation: Annotated[float, typer.Option(help="The standard deviation over the mean.")],
    relative_error: Annotated[float, typer.Option(help="Half the width of the mean's limits, over the mean.")],
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """How many readings a mean needs."""
    from metrospan.cli.calc import life_answers

    life_answers.calculate("readings-needed", as_json, variation, relative_error, confidence=confidence)


@app.command()
def budget(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: a bound, and a distribution or divisor.")],
    coverage_factor: Annotated[float, typer.Option(help="k.")] = 2,
    bound: Header = None,
    sensitivity: Header = None,
    as_json: Json = False,
) -> None:
    """Combined and expanded uncertainty from a budget."""
    from metrospan.cli.calc import life_answers

    life_answers.budget(file, {"bound": bound, "sensitivity": sensitivity}, coverage_factor, as_json)


@app.command("overall-probability")
def overall_probability(
    probability: Annotated[float, typer.Option(help="That an error is within its limit at the least margin.")],
    target: Target = 0.9,
    as_json: Json = False,
) -> None:
    """MI-0: the chance of an error within limits at the set life."""
    from metrospan.cli.calc import life_answers

    life_answers.overall_probability(probability, target, as_json)


@app.command("complete-life")
def complete_life(
    lives: Numbers, column: Header = None, target: Target = 0.9, confidence: Confidence = 0.95, as_json: Json = False
) -> None:
    """MO-1, MO-2: mean and reliable life where all have failed."""
    from metrospan.cli.calc import life_answers

    life_answers.complete_life(lives, column, as_json, target=target, confidence=confidence)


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
    from metrospan.cli.calc import life_answers

    life_answers.calculate(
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
    failed_as: FailedAs = None,
    target: Target = 0.9,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """MO-6 to MO-9: reliable life where not all have failed."""
    from metrospan.cli.calc import life_answers

    headers = {"age": time, "failed": failed, "state": state}
    life_answers.censored_life(
        file, headers, failed_as, units, inspected, as_json, binned=binned, target=target, confidence=confidence
    )
