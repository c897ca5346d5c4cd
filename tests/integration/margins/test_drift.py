"""Drift trends of simulated groups, and which of the two intervals governs."""

import math
from dataclasses import replace

import polars as pl
import pytest
from pytest import approx
from scipy import stats

from metrospan.simulation.drift import DriftingModel
from support import AS_OF, select
from support.store import analysed

DRIFTS = {
    "up": (0.35, 0),
    "down": (-0.35, 0),
    "unequal up": (0.25, 0.1),
    "unequal down": (-0.25, 0.1),
    "both": (0, 0.25),
}
PRACTICES = {
    "always adjusted": {},
    "single readings": {"n_repeats": 1},
    "never adjusted": {"adjust_above": 100},
    "adjusted if far out": {"adjust_above": 0.5},
    "nothing as left": {"records_as_left": False},
}
PROMISES = [
    replace(
        DriftingModel(f"{drift}, {practice}", *DRIFTS[drift], visit_sd=0.04, n_instruments=400),
        **PRACTICES[practice],
    )
    for drift in DRIFTS
    for practice in PRACTICES
]
GOVERNED = [
    DriftingModel("slow", 0.1),
    DriftingModel("steady", 0),
    # The margin of 2 lasts (1 - 2 * 0.112) / drift years, and single readings seldom exceed the limit before then.
    DriftingModel("bars", 0.65, n_repeats=1),
    DriftingModel("fast", 0.82, n_repeats=1),
    DriftingModel("second point", 0.65, n_repeats=1, points={"calm": 0.1, "worst": -1}),
    DriftingModel("nano", 0.65, n_repeats=1, limit=1e-9),
    # After four years these are at 0.6, where (1 - 2 * 0.112 - 0.6) / 0.15 years are left.
    DriftingModel("aged", 0.15, adjust_above=100),
    DriftingModel("ageless", 0.02, adjust_above=100),
    DriftingModel("two", 0.65, n_repeats=1, n_instruments=2, n_visits=2),
]


def analyse(folder, models, settings=None):
    (folder / "inbox").mkdir(exist_ok=True)
    parts = (replace(model, instrument_class=model.name).readings(AS_OF, seed) for seed, model in enumerate(models))
    pl.concat(parts).write_csv(folder / "inbox" / "simulated.csv")
    analysed(folder, settings=settings)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return analyse(tmp_path_factory.mktemp("drift"), PROMISES + GOVERNED)


def of_model(folder, table, columns, name):
    sql = f"select {columns} from results.{table} where level = 'model' and region is null and group_name = ?"
    return select(folder, sql, name)[0]


@pytest.mark.parametrize("model", PROMISES, ids=lambda model: model.name)
def test_the_share_in_tolerance_at_the_interval_is_as_promised(folder, model):
    days, promised = of_model(folder, "drift_trends", "interval_days, promised_share", model.name)
    assert promised == approx(stats.norm.cdf(2))
    assert model.true_share(days) == approx(promised, abs=0.02)


@pytest.mark.parametrize(("name", "is_poolable"), [("up, never adjusted", True), ("unequal up, never adjusted", False)])
def test_unequal_slopes_are_found(folder, name, is_poolable):
    slope, p_value = of_model(folder, "drift_trends", "slope_per_day * 365.25, slopes_p_value", name)
    assert (slope, p_value > 0.01) == (approx(0.35 if is_poolable else 0.25, abs=0.02), is_poolable)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("slow", (548, 548, "pass_fail", "no_shorter")),
        ("steady", (548, 548, "pass_fail", "no_shorter")),
        ("bars", (548, 365, "drift", "drift_bars_step")),
        ("nano", (548, 365, "drift", "drift_bars_step")),
        ("aged", (548, 365, "drift", "age_bars_step")),
        ("ageless", (548, 548, "pass_fail", "no_shorter")),
        ("fast", (365, 183, "drift", "drift_too_fast")),
    ],
)
def test_which_interval_governs(folder, name, expected):
    columns = "pass_fail_days, recommended_days, governed_by, drift_finding"
    assert of_model(folder, "recommendations", columns, name) == expected


def test_the_worst_point_sets_the_drift_interval(folder):
    days = 365.25 * (1 - 2 * math.hypot(0.05, 0.1)) / 0.65
    assert of_model(folder, "recommendations", "drift_point, drift_days", "second point") == (
        "worst",
        approx(days, rel=0.03),
    )


def test_two_instruments_change_nothing(folder):
    assert of_model(folder, "recommendations", "recommended_days, governed_by", "two") == (365, "pass_fail")


def test_drift_can_be_shown_without_governing(tmp_path):
    analyse(tmp_path, GOVERNED[2:3], {"analysis": {"drift_governs": False}})
    found = of_model(tmp_path, "recommendations", "recommended_days, drift_finding, drift_days < 548", "bars")
    assert found == (548, "shown_only", True)
