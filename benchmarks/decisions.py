"""How often estimates and decisions are right, on a simulated fleet whose truth is known."""

import tempfile
from datetime import date
from itertools import product
from pathlib import Path

import duckdb
import polars as pl
from printing import print_table

from metrospan.config.settings import Analysis, Settings
from metrospan.pipelines.run import run_assets
from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.laws import FailureLaw, LawName
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel
from metrospan.workspace import Workspace

_LAWS: tuple[tuple[LawName, float], ...] = (("exponential", 1), ("weibull", 2), ("lognormal", 0.8), ("gamma", 3))
# At 1.25 the next step, 18 months, is too long: that is where lengthening can go wrong.
_FACTORS = (0.5, 1, 1.25, 2, 4)
_HARSH = "harsh"
_REGIONS = {**{f"R{number}": 1.0 for number in range(9)}, _HARSH: 1.6}
_LIFE_DAYS = Settings().policy().service_life_days
_VARIANTS = {
    "default": Analysis(),
    "borrow = false": Analysis(borrow=False),
    "lengthening_confidence = 0.975": Analysis(lengthening_confidence=0.975),
}


def build_fleet() -> SimulatedFleet:
    """Every law, renewal policy, size and ratio of the true interval to the assigned year, three times over."""
    models = []
    for (name, shape), adjusted, factor in product(_LAWS, (0, 0.3, 1), _FACTORS):
        life = 365.0
        for _ in range(20):
            life *= 365 * factor / FailureLaw(name, life, shape).true_interval(0.9, adjusted, _LIFE_DAYS)
        for size, copy in product((15, 80), range(3)):
            label = f"{name} {adjusted} {factor} {size} {copy}"
            law = FailureLaw(name, life, shape)
            models.append(SimulatedModel(label, law, 365, size, adjusted, span_range=(0.7, 1.3)))
    return SimulatedFleet(models, _REGIONS, date(2026, 6, 30))


def decide(fleet: SimulatedFleet, workspace: Workspace, analysis: Analysis) -> pl.DataFrame:
    """Each model in each region, beside its truth."""
    run_assets(workspace, Settings(analysis=analysis), fleet.last_day)
    with duckdb.connect(workspace.published_database, read_only=True) as connection:
        groups: pl.DataFrame = connection.sql(
            "select recommendations.*, backtests.status as backtest from results.recommendations "
            "inner join results.backtests using (region, level, group_name) where level = 'model'"
        ).pl()
    models = {model.name: model for model in fleet.models}
    shares = [
        fleet.law(models[name], region).long_run_share(days, models[name].adjusted_share, _LIFE_DAYS)
        for region, name, days in groups.select("region", "group_name", "recommended_days").iter_rows()
    ]
    sizes = {name: model.instruments_per_region for name, model in models.items()}
    return groups.with_columns(
        share_as_recommended=pl.Series(shares), instruments=pl.col("group_name").replace_strict(sizes)
    )


def by_case(groups: pl.DataFrame) -> pl.DataFrame:
    true_days, is_stated = pl.col("true_days"), pl.col("estimate_days").is_not_null()
    is_too_long = true_days < pl.col("estimate_lower_days").fill_null(0)
    is_too_short = true_days > pl.col("estimate_upper_days").fill_null(float("inf"))
    return (
        groups.filter(pl.col("region") != _HARSH)
        .group_by("instruments", "true_over_current")
        .agg(
            pl.col("n_spans").median().cast(pl.Int64).alias("spans"),
            *((pl.col("decision") == name).mean().alias(name) for name in ("shorten", "keep", "lengthen")),
            is_stated.mean().alias("estimated"),
            (pl.col("estimate_days") / true_days).log().abs().median().alias("log_error"),
            is_too_long.filter(is_stated).mean().alias("truth_below_limits"),
            is_too_short.filter(is_stated).mean().alias("truth_above_limits"),
        )
        .sort("instruments", "true_over_current")
    )


def headline(groups: pl.DataFrame) -> pl.DataFrame:
    is_longer, is_safe = pl.col("decision") == "lengthen", pl.col("share_as_recommended") >= 0.88
    ratio, is_harsh = pl.col("true_over_current"), pl.col("region") == _HARSH
    is_large = (pl.col("instruments") == 80) & ~is_harsh
    is_right = pl.when(ratio < 1).then(pl.col("decision") == "shorten").otherwise(is_longer)
    return groups.select(
        lengthened=is_longer.sum(),
        safe=is_safe.filter(is_longer).mean(),
        lengthened_in_harsh=(is_longer & is_harsh).sum(),
        safe_in_harsh=is_safe.filter(is_longer & is_harsh).mean(),
        moved_right=is_right.filter(is_large & ratio.is_in([0.5, 2])).mean(),
        of_too_long=is_right.filter(is_large & (ratio == 0.5)).mean(),
        of_too_short=is_right.filter(is_large & (ratio == 2)).mean(),
    )


def main() -> None:
    fleet = build_fleet()
    truth = fleet.truth(0.9, _LIFE_DAYS).with_columns(true_over_current=(pl.col("true_days") / 365 * 4).round() / 4)
    with tempfile.TemporaryDirectory() as name:
        workspace = Workspace(Path(name))
        workspace.inbox.mkdir()
        for number, export in enumerate(add_anomalies(fleet.log(seed=3), seed=3)):
            export.write_csv(workspace.inbox / f"{number}.csv")
        decided = {
            label: decide(fleet, workspace, analysis).join(
                truth, left_on=["region", "group_name"], right_on=["region", "model"]
            )
            for label, analysis in _VARIANTS.items()
        }
    print_table(
        pl.concat(
            headline(groups).insert_column(0, pl.lit(label).alias("settings")) for label, groups in decided.items()
        )
    )
    print_table(by_case(decided["default"]))
    print_table(decided["default"]["backtest"].value_counts(sort=True))


if __name__ == "__main__":
    main()
