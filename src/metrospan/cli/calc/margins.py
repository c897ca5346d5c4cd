"""The `calc` commands for Efremov's reliability margins and drift trends."""

from pathlib import Path
from typing import Annotated

import typer

from metrospan.cli.calc.options import LIST_HELP, Header, Json

app = typer.Typer()

Readings = Annotated[str, typer.Option(metavar="LIST", help=f"Errors, or readings with --reference. {LIST_HELP}")]
Reference = Annotated[float, typer.Option(help="The true value, which is taken off each number.")]
Limit = Annotated[float, typer.Option(help="The maximum permissible error.")]
Interval = Annotated[float, typer.Option(help="The interval in force, in any unit of time.")]
ZUpper = Annotated[float, typer.Option(help="The margin of a new instrument.")]
ZLower = Annotated[float, typer.Option(help="The required margin.")]
Floor = Annotated[float, typer.Option("--k", help="The spread counts as at least limit / (k z_upper).")]


@app.command()
def margin(
    errors: Readings, limit: Limit, reference: Reference = 0, z_upper: ZUpper = 6, k: Floor = 2, as_json: Json = False
) -> None:
    """The reliability margin of repeated readings, with its grade."""
    from metrospan.cli.calc import margin_answers

    margin_answers.calculate(
        "margin", as_json, margin_answers.read_errors(errors, reference), limit, z_upper=z_upper, k=k
    )


@app.command()
def norms(
    errors: Readings,
    limit: Limit,
    interval: Interval,
    reference: Reference = 0,
    z_upper: ZUpper = 6,
    z_lower: ZLower = 2,
    k: Floor = 2,
    as_json: Json = False,
) -> None:
    """The norms that a first verification sets."""
    from metrospan.cli.calc import margin_answers

    margin_answers.calculate(
        "norms",
        as_json,
        margin_answers.read_errors(errors, reference),
        limit,
        interval,
        z_upper=z_upper,
        z_lower=z_lower,
        k=k,
    )


@app.command()
def forecast(
    as_found: Readings,
    limit: Limit,
    interval: Interval,
    elapsed: Annotated[float | None, typer.Option(help="Since the last visit. Default: the interval.")] = None,
    previous: Annotated[str | None, typer.Option(metavar="LIST", help="As it left then. Default: no bias.")] = None,
    as_left: Annotated[str | None, typer.Option(metavar="LIST", help="After today's adjustment.")] = None,
    reference: Reference = 0,
    z_upper: ZUpper = 6,
    z_lower: ZLower = 2,
    k: Floor = 2,
    as_json: Json = False,
) -> None:
    """The margin's decline, the residual life, and the decision: serviceable, adjust or repair."""
    from metrospan.cli.calc import margin_answers

    given = {"as_found": as_found, "previous": previous, "as_left": as_left}
    sets = {name: margin_answers.read_errors(text, reference) for name, text in given.items() if text is not None}
    options = {"elapsed": elapsed, "z_upper": z_upper, "z_lower": z_lower, "k": k}
    margin_answers.calculate("forecast", as_json, limit=limit, interval=interval, **sets, **options)


@app.command()
def pooling(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: serial and error.")],
    limit: Limit,
    serial: Header = None,
    error: Header = None,
    reference: Reference = 0,
    significance: Annotated[float, typer.Option(help="Level of the tests.")] = 0.05,
    z_upper: ZUpper = 6,
    k: Floor = 2,
    as_json: Json = False,
) -> None:
    """Whether instruments start out alike enough to be pooled."""
    from metrospan.cli.calc import margin_answers

    samples = margin_answers.read_samples(file, {"serial": serial, "error": error}, reference)
    margin_answers.calculate("pooling", as_json, samples, limit, significance=significance, z_upper=z_upper, k=k)


@app.command()
def trend(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: time, error and, if any, serial.")],
    limit: Annotated[float | None, typer.Option(help="The maximum permissible error.")] = None,
    time: Header = None,
    serial: Header = None,
    error: Header = None,
    reference: Reference = 0,
    z_lower: ZLower = 2,
    extrapolation_limit: Annotated[float, typer.Option(help="No interval beyond this multiple of the times.")] = 3,
    as_json: Json = False,
) -> None:
    """The drift trend, and the interval at the required margin."""
    from metrospan.cli.calc import margin_answers

    history = margin_answers.read_history(file, {"time": time, "serial": serial, "error": error}, reference)
    margin_answers.calculate(
        "trend", as_json, limit=limit, z_lower=z_lower, extrapolation_limit=extrapolation_limit, **history
    )
