"""The risk that a sampling campaign states, against the share of simulated units that really fail by the horizon."""

import argparse
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from printing import print_table

from metrospan.simulation.campaigns import Ageing, SimulatedUnits, play_rounds
from metrospan.transforms.sampling.design import Design, Parameter

_N_UNITS, _N_INDICES, _N_POPULATIONS, _YEAR = 500, 3, 8, 365
_BASELINE_ON = date(2020, 1, 1)


@dataclass(frozen=True)
class Scenario:
    """`explained` is the share of the variance of the log rate that the scores account for."""

    name: str
    explained: float = 0.9
    rate_spread: float = 0.3
    noise: float = 0.0
    power: float = 1.0
    n_rounds: int = 1


SCENARIOS = (
    Scenario("Scores explain 90% of the rates"),
    Scenario("Scores explain 50%", explained=0.5),
    Scenario("Scores explain nothing", explained=0),
    Scenario("90%, rates twice as scattered", rate_spread=0.6),
    Scenario("90%, test error of 5% of the limit", noise=0.05),
    Scenario("90%, third round", n_rounds=3),
    Scenario("90%, wear grows as time squared", power=2),
)


def one_campaign(scenario: Scenario, seed: int) -> pl.DataFrame:
    """For each population of the last round, its stated risk and its true share past a limit at the horizon."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(_N_UNITS, _N_INDICES))
    shown = traits.sum(axis=1) / np.sqrt(_N_INDICES)
    log_rates = np.sqrt(scenario.explained) * shown + np.sqrt(1 - scenario.explained) * rng.normal(size=_N_UNITS)
    # By the last horizon, the typical unit has used up 30% to 90% of its margin.
    years = 2 + 0.5 * (scenario.n_rounds - 1)
    typical = 0.8 * rng.uniform(0.3, 0.9) / years**scenario.power
    rates = typical * np.exp(scenario.rate_spread * log_rates)
    ageing = Ageing(rng.normal(0.2, 0.08, _N_UNITS), rates, scenario.noise, scenario.power)
    names = pl.Series("unit", np.arange(_N_UNITS).astype(str))
    scores = pl.DataFrame((60 - 10 * traits).clip(0, 100)).with_columns(names)
    scores = scores.unpivot(index="unit", variable_name="index", value_name="score").with_columns(round=0)
    limits = Parameter("error", upper=1)
    design = Design(_N_POPULATIONS, _YEAR, (0.05, 0.1, 0.2, 0.3), (limits,))
    units = SimulatedUnits(names, {"error": ageing}, _BASELINE_ON)
    tests, outcome = play_rounds(design, {"scores": scores}, units, _YEAR, scenario.n_rounds, rng)
    has_failed = limits.margins(ageing.after((max(tests["date"]) - _BASELINE_ON).days + _YEAR)) <= 0
    members, risks = (outcome.tables[name].filter(round=scenario.n_rounds) for name in ("populations", "risks"))
    truth = members.join(names.to_frame().with_columns(has_failed=has_failed), on="unit")
    shares = truth.group_by("population").agg(true=pl.col("has_failed").mean())
    return risks.join(shares, on="population").select(
        "risk", "risk_level", "true", scenario=pl.lit(scenario.name), seed=seed, fleet=has_failed.mean()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=200, help="for each scenario")
    n_campaigns = parser.parse_args().campaigns
    found = pl.concat(one_campaign(scenario, seed) for scenario in SCENARIOS for seed in range(n_campaigns))
    risk, true, is_low = pl.col("risk"), pl.col("true"), pl.col("risk_level") == 1
    print(f"Populations without a risk: {found['risk'].null_count()} of {found.height}\n")
    print_table(
        found.filter(pl.col("scenario").is_in([scenario.name for scenario in SCENARIOS[:3:2]]))
        .group_by("scenario", "risk_level")
        .agg(pl.len(), stated=risk.mean(), true=true.mean(), true_10=true.quantile(0.1), true_90=true.quantile(0.9))
        .sort("scenario", "risk_level")
    )
    campaigns = found.group_by("scenario", "seed", maintain_order=True).agg(risk.max(), pl.col("fleet").first())
    overall = campaigns.group_by("scenario", maintain_order=True).agg(
        overall_stated=risk.mean(),
        fleet_true=pl.col("fleet").mean(),
        fleet_above_stated=(pl.col("fleet") > risk + 0.02).mean(),
    )
    by_population = found.group_by("scenario", maintain_order=True).agg(
        stated=risk.mean(),
        true=true.mean(),
        rank_correlation=pl.corr(risk, true, method="spearman"),
        true_at_level_1=true.filter(is_low).mean(),
        level_1_truly_10_or_more=(true >= 0.1).filter(is_low).mean(),
    )
    print_table(by_population.join(overall, on="scenario", maintain_order="left"))


if __name__ == "__main__":
    main()
