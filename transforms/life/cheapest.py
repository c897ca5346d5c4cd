"""Each group's cheapest step of the ladder that meets its target: JJG 1024-91, 4.1.1."""

import numpy as np
import polars as pl

from metrospan.transforms.life.group_summary import either, reach_of
from metrospan.transforms.life.laws import LAWS, WEIBULL, Law
from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.policy import Policy

_LAW_BY_NAME = {"exponential": WEIBULL, **{law.name: law for law in LAWS}}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def cheapest_rows(modelled: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """The rows of the method `cheapest`.

    `modelled` has each group's costs and `adjusted_share` and, if its `status` is "ok", its `law` with coefficients.
    """
    steps, status = np.array(sorted(policy.ladder_days), dtype=float), modelled["status"].to_numpy()
    share, time_out = np.zeros((2, modelled.height, len(steps)))
    for name, law in _LAW_BY_NAME.items():
        if (chosen := (modelled["law"].to_numpy() == name) & (status == "ok")).any():
            for at, days in enumerate(steps):
                share[chosen, at], time_out[chosen, at] = _long_run(law, modelled.filter(chosen), days, policy)

    def column(name: str) -> Floats:
        return modelled[name].to_numpy().astype(float)[:, None]

    cost = column("verification_cost") / steps + column("out_of_tolerance_cost_per_day") * time_out
    reach = reach_of(modelled, policy)
    obstacles = {
        "maximum": steps > column("max_days"),
        "target": share < column("reliability_target"),
        "data": steps > reach.horizon[:, None],
    }
    # A step is no use if a shorter one already misses the target.
    is_barred = np.logical_or.accumulate(np.any(list(obstacles.values()), axis=0), axis=1)
    rows, best = np.arange(modelled.height), np.where(is_barred, np.inf, cost).argmin(axis=1)
    longer = np.minimum(best + 1, len(steps) - 1)
    limited_by = np.select(
        [longer == best, cost[rows, longer] >= cost[rows, best], *(bars[rows, longer] for bars in obstacles.values())],
        ["ladder", "cost", *obstacles],
        "cost",
    )
    is_outside = reach.status(steps[best]) != "ok"
    verdict = np.select([is_barred[:, 0], is_outside], ["no_step_allowed", "extrapolated"], "ok")
    has_answer = pl.Series((status == "ok") & ~is_barred[:, 0])
    figures = {"interval_days": steps[best], "cost_per_day": cost[rows, best], "limited_by": limited_by}
    return modelled.with_columns(
        **{name: pl.when(has_answer).then(pl.Series(values)) for name, values in figures.items()},
        status=either(pl.col("status"), pl.Series(verdict, dtype=pl.String)),
    )


def _long_run(law: Law, groups: pl.DataFrame, days: float, policy: Policy) -> tuple[Floats, Floats]:
    """The share found in tolerance, and the share of time spent out of it, over a service life.

    A passing instrument that is not adjusted goes on ageing, so later visits count too.
    """
    unit, level, form, adjusted = (
        groups[name].to_numpy()[:, None] for name in ("mean_age", "level", "form", "adjusted_share")
    )
    n_visits = max(policy.service_life_days / days, 1)
    visit = np.arange(np.ceil(n_visits))
    weight = np.minimum(n_visits - visit, 1) * (1 - adjusted) ** visit

    def in_tolerance(part_of_span: float) -> Floats:
        return np.asarray((weight * law.reliability((visit + part_of_span) * days / unit, level, form)).sum(axis=1))

    spans = in_tolerance(0)
    within = sum(part / 2 * in_tolerance((node + 1) / 2) for node, part in zip(_NODES, _WEIGHTS, strict=True))
    return in_tolerance(1) / spans, 1 - within / spans
