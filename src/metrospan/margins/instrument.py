"""One instrument at one test point: its margin, its norms and its forecast."""

import polars as pl

from metrospan import arguments
from metrospan.margins.answers import Forecast, Margin, Norm, Norms, Outlook
from metrospan.margins.frames import Errors, answer, criteria, judged
from metrospan.transforms.margins.decisions import with_conditions
from metrospan.transforms.margins.forecast import with_forecasts, without_chance_growth
from metrospan.transforms.margins.norms import Z_LOWER, Z_UPPER, K, norms_of


def margin(errors: Errors, limit: float, *, z_upper: float = Z_UPPER, k: float = K) -> Margin:
    """The reliability margin Z of repeated errors, with its probability and grade (Efremov, 4-1, 4-5 and 4.2.3).

    Z is the number of standard deviations between the mean error and the limit.

    Args:
        errors: The errors of repeated readings at one test point, in any one unit, or their `Summary`.
        limit: The maximum permissible error, in the same unit.
        z_upper: The margin expected of a new instrument, in standard deviations.
        k: A factor that sets the least standard deviation used, which is `limit` / (`k` × `z_upper`).

    Returns:
        The bias and spread in the unit of the errors, Z, the probability Φ(Z), and the grade.

    Example:
        These errors have a mean of 0.1 and a standard deviation of 0.2, so Z is (1 - 0.1) / 0.2.

        >>> from metrospan import margins
        >>> round(margins.margin([-0.1, 0.1, 0.3], limit=1).margin_z, 3)
        4.5

        The 500 g weight of the book's figure 4-3, in grams, is sound but for its bias.

        >>> weight = margins.margin(margins.Summary(bias=-0.2208, sd=0.014411, n_readings=25), limit=0.05)
        >>> round(weight.margin_z, 3), weight.grade, round(weight.corrected_z, 3)
        (-11.852, 'very_low', 3.47)
    """
    columns = criteria(arguments.between("limit", limit, 0), z_upper, arguments.between("z_upper", z_upper, 0) / 2, k)
    row = judged({"errors": errors}, columns).row(0, named=True)
    return answer(Margin, row, corrected_z=limit / row["sd"])


def norms(
    errors: Errors, limit: float, interval: float, *, z_upper: float = Z_UPPER, z_lower: float = Z_LOWER, k: float = K
) -> Norms:
    """The norms that an instrument is held to, from its first verification (Efremov, 4.3.2, program MI-2).

    Args:
        errors: The errors of repeated readings at one test point, in any one unit, or their `Summary`.
        limit: The maximum permissible error, in the same unit.
        interval: The verification interval, in any unit of time.
        z_upper: The margin expected of a new instrument, in standard deviations.
        z_lower: The least margin that it must keep in service.
        k: A factor that sets the least standard deviation used, which is `limit` / (`k` × `z_upper`).

    Returns:
        Three variants: from the limit, from the two margins, and from the range of the errors. The last is missing for
        a `Summary` and for equal errors, which have no range.

    Example:
        The book's fragment 4-15, with an interval of 12 months.

        >>> from metrospan import margins
        >>> errors = margins.Summary(bias=-1, sd=6.79423, n_readings=100)
        >>> for norm in margins.norms(errors, limit=48, interval=12, z_lower=3).variants:
        ...     print(norm.variant, round(norm.upper_limit, 3), round(norm.upper_z, 3), round(norm.permitted_speed, 3))
        limit 48.0 7.065 0.294
        margins 40.765 6.0 0.25
    """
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
    """Forecast the margin at a periodic verification, and decide on the instrument (Efremov, 4.3.3, 4-7 to 4-10).

    Args:
        as_found: The errors before any adjustment, in any one unit, or their `Summary`.
        limit: The maximum permissible error, in the same unit.
        interval: The verification interval, in any unit of time.
        elapsed: The time since the last verification, in the unit of `interval`. By default it is one interval.
        previous: The errors with which the instrument left the last verification. By default it is taken to have left
            with no bias and today's spread, as in 4.2.4.
        as_left: The errors after today's adjustment, if there was one.
        z_upper: The margin expected of a new instrument, in standard deviations.
        z_lower: The least margin that it must keep in service.
        k: A factor that sets the least standard deviation used, which is `limit` / (`k` × `z_upper`).

    Returns:
        The decision, the speed at which the margin declines, and for each stage the margin, its forecast and the
        residual life. Times are in the unit of `interval`.

    Example:
        The book's fragments 4-17 to 4-19. The margin would last only 2.853 of the next 12 months.

        >>> from metrospan import margins
        >>> errors = [18.17, 19.29, 20.37, 23.08, 30.79]
        >>> visit = margins.forecast(errors, limit=48, interval=12, elapsed=11.5, z_upper=7.065, z_lower=3, k=1)
        >>> round(visit.as_found.margin_z, 3), round(visit.speed, 3), round(visit.as_found.residual_life, 3)
        (3.777, 0.286, 2.853)
        >>> visit.decision
        'adjust'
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
