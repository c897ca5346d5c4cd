"""One instrument at one test point: its margin, its norms and its forecast."""

import polars as pl

from metrospan import arguments
from metrospan.margins.answers import Forecast, Margin, Norm, Norms, Outlook
from metrospan.margins.frames import Errors, answer, criteria, judged
from metrospan.transforms.margins.decisions import with_conditions
from metrospan.transforms.margins.forecast import with_forecasts, without_chance_growth
from metrospan.transforms.margins.norms import Z_LOWER, Z_UPPER, K, norms_of


def margin(errors: Errors, limit: float, *, z_upper: float = Z_UPPER, k: float = K) -> Margin:
    """The reliability margin of repeated errors, with its probability and grade (Efremov, 4-1, 4-5 and 4.2.3)."""
    columns = criteria(arguments.between("limit", limit, 0), z_upper, arguments.between("z_upper", z_upper, 0) / 2, k)
    row = judged({"errors": errors}, columns).row(0, named=True)
    return answer(Margin, row, corrected_z=limit / row["sd"])


def norms(
    errors: Errors, limit: float, interval: float, *, z_upper: float = Z_UPPER, z_lower: float = Z_LOWER, k: float = K
) -> Norms:
    """The three variants of norms from a first verification (Efremov, 4.3.2, program MI-2)."""
    first = judged({"errors": errors}, _with_interval(limit, interval, z_upper, z_lower, k))
    rows = norms_of(first).rename({"permitted_speed_per_day": "permitted_speed"}).to_dicts()
    return answer(Norms, first.row(0, named=True), variants=tuple(answer(Norm, row) for row in rows))


def forecast(
    as_found: Errors,
    limit: float,
    interval: float,
    *,
    elapsed: float | None = None,
    previous: Errors | None = None,
    as_left: Errors | None = None,
    z_upper: float = Z_UPPER,
    z_lower: float = Z_LOWER,
    k: float = K,
) -> Forecast:
    """Speed, forecast, residual life and decision at a periodic verification (Efremov, 4.3.3, 4-7 to 4-10).

    `previous` are the errors with which the instrument last left, `elapsed` ago (by default, one `interval`). Without
    them it is taken to have left with no bias and today's spread, as in 4.2.4.
    """
    given = {"previous": previous, "as_found": as_found, "as_left": as_left}
    stages = {name: errors for name, errors in given.items() if errors is not None}
    sets = judged(stages, _with_interval(limit, interval, z_upper, z_lower, k))
    visit = (
        sets.with_columns(
            stage=pl.Series(list(stages)),
            previous_bias=0.0 if previous is None else pl.col("bias").first(),
            previous_sd=pl.col("sd").first(),
            previous_n=pl.col("n_readings").first(),
            elapsed_days=arguments.between("elapsed", interval if elapsed is None else elapsed, 0),
            is_baseline_assumed=previous is None,
            is_first=False,
            day=0,
            limit_rule=None,
        )
        .filter(pl.col("stage") != "previous")
        .pipe(without_chance_growth)
    )
    found, *left = with_conditions(with_forecasts(visit)).rename({"speed_per_day": "speed"}).to_dicts()
    outlooks = {"as_found": answer(Outlook, found), "as_left": answer(Outlook, left[0]) if left else None}
    return answer(Forecast, left[0] if left else found, **outlooks)


def _with_interval(limit: float, interval: float, z_upper: float, z_lower: float, k: float) -> dict[str, pl.Expr]:
    columns = criteria(arguments.between("limit", limit, 0), z_upper, z_lower, k)
    return {**columns, "assigned_days": pl.lit(arguments.between("interval", interval, 0))}
