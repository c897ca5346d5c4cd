"""The risk of each population for one parameter, over time (RSE-STD-2828, F.2 and G.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.sampling.degradation import Belief, Degradation, fit_belief
from metrospan.transforms.sampling.design import Parameter
from metrospan.transforms.sampling.prediction import Progression
from metrospan.transforms.sampling.unit_states import as_date

# Differences under this share of the largest value are rounding error.
_RESOLUTION = 1e-12


@dataclass(frozen=True)
class Outlook:
    """`risks` is None where `status` says why the data cannot tell. `model` is a row of results.sampling_models."""

    status: str
    risks: Floats | None = None
    model: dict[str, Any] | None = None
    projected_share: float | None = None


def risk_level(risk: float, bands: Sequence[float]) -> int:
    """The level of a risk, counting from 1 (F.2). A band includes its lower edge."""
    return 1 + sum(risk >= edge for edge in bands)


def outlooks(parameter: Parameter, populations: Sequence[Progression], days: Floats, horizon_day: int) -> list[Outlook]:
    """Each population's risk on `days`, which like `horizon_day` count from 1970."""
    fitted = {at: population for at, population in enumerate(populations) if population.reference is not None}
    # Time runs from the previous inspection. Units that were seen on other days are moved to it along their lines.
    origins = {at: float(np.floor(np.median(each.previous_days[each.was_sound]))) for at, each in fitted.items()}
    rates = {at: each.rates for at, each in fitted.items()}
    starts = {
        at: each.previous[each.was_sound] + rates[at] * (origins[at] - each.previous_days[each.was_sound])
        for at, each in fitted.items()
    }
    resolution = _RESOLUTION * max((np.abs(each.values).max() for each in fitted.values()), default=0)
    initials, slopes = _beliefs(starts, resolution), _beliefs(rates, resolution / 100)

    def outlook(at: int, population: Progression) -> Outlook:
        has_failed = parameter.margins(population.values) <= 0
        if population.gap:
            return Outlook(population.gap)
        if at not in fitted:
            return Outlook("all_failed", np.ones(len(days))) if has_failed.all() else Outlook("no_trend")
        (initial, initial_basis), (rate, rate_basis) = initials[at], slopes[at]
        model = {
            "n_units": len(rates[at]),
            "started_on": as_date(origins[at]),
            "initial_mean": initial.mean,
            "initial_sd": initial.sd,
            "initial_sd_basis": initial_basis,
            "rate_per_day": rate.mean,
            "rate_sd_per_day": rate.sd,
            "rate_sd_basis": rate_basis,
        }
        still_failed = (has_failed & ~population.was_sound).mean()
        projected = (parameter.margins(starts[at] + rates[at] * (horizon_day - origins[at])) <= 0).mean()
        share = float(still_failed + (1 - still_failed) * projected)
        if has_failed.all():
            return Outlook("all_failed", np.ones(len(days)), model, share)
        if not initial.sd and not rate.sd:
            return Outlook("no_spread", None, model, share)
        risks = still_failed + (1 - still_failed) * Degradation(initial, rate).risk(parameter, days - origins[at])
        status = "ok" if initial_basis == rate_basis == "own" else "borrowed_spread"
        if rate_basis == "none":
            status = "no_rate_spread"
        return Outlook(status, np.clip(risks, has_failed.mean(), 1), model, share)

    return [outlook(at, population) for at, population in enumerate(populations)]


def _beliefs(samples: dict[int, Floats], resolution: float) -> dict[int, tuple[Belief, str]]:
    """Each population's distribution, and the source of its spread.

    A population of one unit, or of identical ones, shows no spread and borrows it from the others.
    """
    own = {at: fit_belief(values, resolution) for at, values in samples.items()}
    lenders = [at for at, belief in own.items() if belief.sd]
    if len(lenders) == len(own):
        spread, basis = 0.0, "none"
    elif lenders:
        spread = float(np.average([own[at].sd for at in lenders], weights=[len(samples[at]) for at in lenders]))
        basis = "other_populations"
    else:
        spread = fit_belief(np.concatenate(list(samples.values())), resolution).sd
        basis = "all_units" if spread else "none"
    return {at: (belief, "own") if belief.sd else (Belief(belief.mean, spread), basis) for at, belief in own.items()}
