"""Estimates, decisions and risks on simulated fleets of many small models, through the whole analysis."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, get_args

import duckdb
import numpy as np
import polars as pl
from printing import print_table
from scipy.stats import mannwhitneyu

from metrospan.analysis.analyses import analyse_store
from metrospan.config.settings import Settings
from metrospan.intake.discovery import find_files
from metrospan.progress import Progress
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.long_tail import Model, RunningFleet, long_tail_models, with_true_interval, years_on
from metrospan.store.cleaning import clean
from metrospan.store.connection import kept_open
from metrospan.store.loading import load_files
from metrospan.store.results import RunInputs
from metrospan.transforms.policy import DecideBy, Policy
from metrospan.workspace import Workspace

_HISTORY_YEARS, _FOLLOWED_YEARS, _MONTHS = 6, 8, 36
_SAFE_SHARE = 0.88
_LADDER = Policy().ladder_days
_METHODS = get_args(DecideBy)
_FLEETS: dict[str, dict[str, Any]] = {"base": {}, "steep": {"is_steep": True}, "small_worse": {"small_models_wear": 2}}
_MODELS = "from results.recommendations where level = 'model' and region is not null"

Analyse = Callable[..., pl.DataFrame]


@contextmanager
def laboratory() -> Iterator[Analyse]:
    """A workspace, as a function that adds a log's new rows, analyses them as of a date, and answers a query."""
    with tempfile.TemporaryDirectory() as name:
        workspace, n_given = Workspace(Path(name)), 0
        workspace.inbox.mkdir()

        def analyse(log: pl.DataFrame, as_of: date, query: str = _MODELS, **keys: object) -> pl.DataFrame:
            nonlocal n_given
            if log.height > n_given:
                log[n_given:].write_csv(workspace.inbox / f"{as_of}.csv")
            n_given, settings, progress = log.height, Settings.model_validate(keys), Progress()
            with workspace.claimed(), kept_open(workspace):
                files = load_files(workspace, find_files((), workspace), settings, progress).stored.values()
                clean(workspace, settings, as_of, progress)
                analyse_store(workspace, RunInputs(list(files), settings, as_of, ()), progress)
            with duckdb.connect(workspace.working_database, read_only=True) as connection:
                return pl.DataFrame(connection.sql(query).pl())

        yield analyse


def beside_truth(advice: pl.DataFrame, models: list[Model]) -> pl.DataFrame:
    """The oracle takes the longest step that meets the target, going from 12 months by at most one step, or by any."""
    by_name = {model.name: model for model in models}
    own = [by_name[name] for name in advice["group_name"]]
    best = [max([step for step in _LADDER if step <= model.true_days], default=_LADDER[0]) for model in own]
    return advice.with_columns(
        n_units=pl.Series([model.n_units for model in own]),
        true_days=pl.Series([model.true_days for model in own]),
        true_share=pl.Series([model.share(days) for model, days in zip(own, advice["recommended_days"], strict=True)]),
        oracle_days=pl.Series(best),
        one_step_days=pl.Series(best).clip(183, 548),
    )


def work_over(oracle: str) -> pl.Expr:
    return (pl.col("n_units") / pl.col("recommended_days")).sum() / (pl.col("n_units") / pl.col(oracle)).sum()


def scores() -> dict[str, pl.Expr]:
    true, is_longer, units = pl.col("true_days"), pl.col("decision") == "lengthen", pl.col("n_units")
    covers = true.is_between(
        pl.col("estimate_lower_days").fill_null(0), pl.col("estimate_upper_days").fill_null(np.inf)
    )
    is_too_long = pl.col("true_days") < 365 / 1.25
    return {
        "answered": pl.coalesce("estimate_days", "estimate_lower_days").is_not_null().mean(),
        "estimated": pl.col("estimate_days").is_not_null().mean(),
        "log_error": (pl.col("estimate_days") / true).log().abs().median(),
        "coverage": covers.mean(),
        "coverage_large": covers.filter(units > 30).mean(),
        "work": work_over("one_step_days"),
        "lengthened": is_longer.mean(),
        "unsafe": (pl.col("true_share") < _SAFE_SHARE).filter(is_longer).mean(),
        "needed_cuts": units.filter(is_too_long & (pl.col("decision") == "shorten")).sum()
        / units.filter(is_too_long).sum(),
        "true_share": (units * pl.col("true_share")).sum() / units.sum(),
    }


def first_advice(seeds: list[int], methods: list[str]) -> None:
    parts = []
    for (name, options), seed in ((fleet, seed) for fleet in _FLEETS.items() for seed in seeds):
        models, as_of = long_tail_models(seed, **options), years_on(_HISTORY_YEARS)
        log = RunningFleet(models, seed).run_until(as_of)
        with laboratory() as analyse:
            parts += [
                beside_truth(analyse(log, as_of, decide_by=by), models).with_columns(fleet=pl.lit(name))
                for by in methods
            ]
    print_table(pl.concat(parts).group_by("decide_by", "fleet", maintain_order=True).agg(**scores()))
    base = pl.concat(parts).filter(decide_by="pooled", fleet="base")
    print_table(base.group_by("run_id", maintain_order=True).agg(**scores()).drop("run_id"))


def following_the_advice(seeds: list[int], methods: list[str]) -> None:
    """The analysis runs once a year, and each visit assigns the interval that was last advised.

    It is slow, so the pooled model gets three seeds, and the standard's methods one.
    """
    parts = []
    for by, seed in [(name, seed) for name in methods for seed in seeds[: 3 if name == "pooled" else 1]]:
        models, intervals = long_tail_models(seed), dict[str, int]()
        fleet = RunningFleet(models, seed)
        with laboratory() as analyse:
            for year in range(_HISTORY_YEARS, _HISTORY_YEARS + _FOLLOWED_YEARS + 1):
                advice = analyse(fleet.run_until(years_on(year), intervals), years_on(year), decide_by=by)
                intervals = dict(advice.select("group_name", "recommended_days").iter_rows())
        parts.append(beside_truth(advice, models).with_columns(seed=seed))
    is_under = (pl.col("n_units") * (pl.col("true_share") < _SAFE_SHARE)).sum() / pl.col("n_units").sum()
    figures = {"work": work_over("oracle_days"), "true_share": scores()["true_share"], "units_clearly_under": is_under}
    print_table(pl.concat(parts).group_by("decide_by", maintain_order=True).agg(**figures))
    print_table(pl.concat(parts).group_by("decide_by", "seed", maintain_order=True).agg(**figures))


def monthly_runs(seed: int, methods: list[str], n_groups: int) -> None:
    """Groups of 20 and of 100 units, in classes of five. The advice is not taken.

    Some are exactly on target at 12 months. The others start at 95% in tolerance, and fall to 80% from their next
    visit after the first run, so that their first worse spans end a year later.
    """
    models = []
    for by, case, number in ((by, case, n) for by in methods for case in ("steady", "worse") for n in range(n_groups)):
        law, adjusted = (
            FailureLaw("weibull", 1, (1, 1.5, 2)[number // 5 % 3]),
            1 if case == "worse" else (1, 0.3)[number // 5 % 2],
        )
        law = with_true_interval(law, adjusted, 365 if case == "steady" else 365 * 2.05 ** (1 / law.shape))
        models.append(
            Model(f"{by} {case} {number}", f"{by} {case} {number // 5}", (20, 100)[number % 2], law, adjusted, 365)
        )
    fleet, runs = RunningFleet(models, seed), []
    fleet.run_until(years_on(_HISTORY_YEARS))
    for at, model in enumerate(models):
        if "worse" in model.name:
            models[at] = replace(model, law=with_true_interval(model.law, 1, 365 / 2.12 ** (1 / model.law.shape)))
    rules = [{"match_model": f"{by} *", "decide_by": by} for by in methods]
    log = fleet.run_until(years_on(_HISTORY_YEARS + _MONTHS / 12))
    with laboratory() as analyse:
        for month in range(_MONTHS + 1):
            runs.append(analyse(log, years_on(_HISTORY_YEARS + month / 12), groups=rules).with_columns(month=month))
    days, is_cut = pl.col("recommended_days"), pl.col("decision") == "shorten"
    by_group = (
        pl.concat(runs)
        .group_by("decide_by", "group_name", maintain_order=True)
        .agg(
            changes=(days != days.shift()).sum() / (_MONTHS / 12),
            shortened=is_cut.mean(),
            months=pl.col("month").filter(is_cut).min(),
        )
    )
    is_steady, is_large = pl.col("group_name").str.contains("steady"), pl.col("group_name").str.contains("[13579]$")
    months = pl.col("months").cast(pl.Float64).fill_null(np.inf) - 12
    print_table(
        by_group.group_by("decide_by", maintain_order=True).agg(
            changes_a_year=pl.col("changes").filter(is_steady).mean(),
            on_target_shortened=pl.col("shortened").filter(is_steady).mean(),
            months_100_units=months.filter(~is_steady & is_large).quantile(0.5, "higher"),
            months_20_units=months.filter(~is_steady & ~is_large).quantile(0.5, "higher"),
        )
    )


def risks(seeds: list[int]) -> None:
    """`risk_now` against the units' true states, where all are alike and where a tenth fail 20 times as often."""
    parts = []
    for weak_share, seed in ((share, seed) for share in (0, 0.1) for seed in seeds):
        law = FailureLaw("weibull", 1000, 1.5)
        models = [Model(f"M{number}", "Class", 500, law, 1, 1000) for number in range(10)]
        fleet, as_of = RunningFleet(models, seed, weak_share), years_on(_HISTORY_YEARS)
        with laboratory() as analyse:
            due = analyse(fleet.run_until(as_of), as_of, "from results.due")
        parts.append(due.join(fleet.states(as_of), on="serial").with_columns(weak_share=pl.lit(weak_share, pl.Float64)))
    due, rows = (
        pl.concat(parts).with_columns(elapsed=(pl.col("as_of") - pl.col("last_verified_on")).dt.total_days()),
        [],
    )
    for (weak_share,), part in due.group_by("weak_share", maintain_order=True):
        out, good, top = (
            part.filter("is_out"),
            part.filter(~pl.col("is_out")),
            part.top_k(part.height // 10, by="risk_now"),
        )
        rows.append(
            {
                "weak_share": weak_share,
                **{
                    f"auc_{by}": mannwhitneyu(out[by], good[by]).statistic / (out.height * good.height)
                    for by in ("risk_now", "elapsed")
                },
                **{
                    f"{name}_{by}": rows_of[by].mean()
                    for name, rows_of in (("all", part), ("top_tenth", top))
                    for by in ("risk_now", "is_out")
                },
                "own_interval_weak": part.filter("is_weak")["has_own_interval"].mean(),
                "own_interval_others": part.filter(~pl.col("is_weak"))["has_own_interval"].mean(),
            }
        )
    print_table(pl.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["first", "following", "monthly", "risks"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103, 104, 105])
    parser.add_argument("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    parser.add_argument("--groups", type=int, default=40, help="for each method and case of the monthly runs")
    options = parser.parse_args()
    parts: dict[str, Callable[[], None]] = {
        "first": lambda: first_advice(options.seeds, options.methods),
        "following": lambda: following_the_advice(options.seeds, options.methods),
        "monthly": lambda: monthly_runs(options.seeds[0], options.methods, options.groups),
        "risks": lambda: risks(options.seeds),
    }
    for name in options.parts:
        parts[name]()


if __name__ == "__main__":
    main()
