"""How often estimates and decisions are right, on a simulated fleet whose truth is known."""

import tempfile
from datetime import date
from itertools import product
from pathlib import Path

import duckdb
import polars as pl

from metrospan.config.settings import Settings
from metrospan.pipelines.definitions import run_job
from metrospan.pipelines.job import Job
from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.fleet import SimulatedFleet, SimulatedModel
from metrospan.simulation.laws import FailureLaw, LawName
from metrospan.workspace import Workspace

_LAWS: tuple[tuple[LawName, float], ...] = (("exponential", 1), ("weibull", 2), ("lognormal", 0.8), ("gamma", 3))
_POLICY = Settings().policy()


def build_fleet() -> SimulatedFleet:
    """Every law, renewal policy and size, with the assigned year right or off by a factor of 2 or 4."""
    models = []
    for (name, shape), adjusted, factor, size in product(_LAWS, (0, 0.3, 1), (0.5, 1, 2, 4), (15, 80)):
        life = 365.0
        for _ in range(20):
            true_days = FailureLaw(name, life, shape).true_interval(0.9, adjusted, _POLICY.service_life_days)
            life *= 365 * factor / true_days
        label = f"{name} {adjusted} {factor} {size}"
        law = FailureLaw(name, life, shape)
        models.append(SimulatedModel(label, law, 365, size, adjusted, span_range=(0.7, 1.3)))
    return SimulatedFleet(models, {f"R{number}": 1.0 for number in range(10)}, date(2026, 6, 30))


def decide(fleet: SimulatedFleet) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        workspace = Workspace(Path(name))
        workspace.inbox.mkdir()
        for number, export in enumerate(add_anomalies(fleet.log(seed=1), seed=1)):
            export.write_csv(workspace.inbox / f"{number}.csv")
        run_job(Job(workspace, Settings(), fleet.last_day))
        with duckdb.connect(workspace.published_database, read_only=True) as connection:
            decided: pl.DataFrame = connection.sql("from results.recommendations where level = 'model'").pl()
    return decided


def main() -> None:
    fleet = build_fleet()
    truth = fleet.truth(_POLICY.reliability_target, _POLICY.service_life_days)
    groups = decide(fleet).join(truth, left_on=["region", "group_name"], right_on=["region", "model"])
    models = {model.name: model for model in fleet.models}
    shares = [
        models[name].law.long_run_share(days, models[name].adjusted_share, _POLICY.service_life_days)
        for name, days in groups.select("group_name", "recommended_days").iter_rows()
    ]
    true_days, decision = pl.col("true_days"), pl.col("decision")
    groups = groups.with_columns(
        share_as_recommended=pl.Series(shares),
        instruments=pl.col("group_name").replace_strict({name: m.instruments_per_region for name, m in models.items()}),
        true_over_current=2 ** (true_days / 365).log(2).round(),
    )
    is_stated = pl.col("estimate_days").is_not_null()
    is_too_long = true_days < pl.col("estimate_lower_days").fill_null(0)
    is_too_short = true_days > pl.col("estimate_upper_days").fill_null(float("inf"))
    by_case = groups.group_by("instruments", "true_over_current").agg(
        pl.len().alias("groups"),
        pl.col("n_spans").median().cast(pl.Int64).alias("spans"),
        *((decision == name).mean().alias(name) for name in ("shorten", "keep", "lengthen")),
        is_stated.mean().alias("estimated"),
        (pl.col("estimate_days") / true_days).log().abs().median().alias("log_error"),
        is_too_long.filter(is_stated).mean().alias("truth_below_limits"),
        is_too_short.filter(is_stated).mean().alias("truth_above_limits"),
    )
    with pl.Config(tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True, tbl_hide_dataframe_shape=True):
        pl.Config(float_precision=2, tbl_cols=-1, tbl_width_chars=200)
        print(by_case.sort("instruments", "true_over_current"))
    lengthened = groups.filter(decision == "lengthen")["share_as_recommended"]
    print(f"Lengthened: {lengthened.len()}, of which truly at 0.88 or above: {(lengthened >= 0.88).sum()}")


if __name__ == "__main__":
    main()
