import json
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy import optimize, stats

from metrospan.transforms.intervals.long_run import long_run_failure_share
from metrospan.transforms.intervals.share_curve import longest_meeting
from support import counted, results, row, spans

# Mid-bin weeks, verifications, passes.
DRAFT_TABLE_C1 = [
    (3, 4, 4),
    (6, 6, 5),
    (9, 14, 9),
    (12, 13, 8),
    (20, 22, 12),
    (27, 49, 20),
    (38.5, 18, 9),
    (49.5, 6, 2),
]


def aged_spans(seed, shape, count=600, model="M"):
    """Spans that start at any age, from a Weibull law with a scale of 1,200 days."""
    random = np.random.default_rng(seed)
    start, days = random.choice([0, 0, 300, 700], count), random.integers(150, 600, count)
    survival = np.exp((start / 1200) ** shape - ((start + days) / 1200) ** shape)
    return spans(days, random.random(count) < survival, start, model=model)


def fitted(tables, family, name="M"):
    fit = row(tables["model_fits"], name, method="S3", family=family)
    return fit | json.loads(fit["parameters"] or "{}")


def test_draft_table_c1_where_every_visit_renews():
    half_weeks = [counted(passes, trials - passes, int(2 * weeks)) for weeks, trials, passes in DRAFT_TABLE_C1]
    tables = results(*half_weeks, current=54)
    assert 2 * fitted(tables, "exponential")["a"] == pytest.approx(0.029373, abs=5e-7)
    assert 1 / (2 * fitted(tables, "weibull")["a"]) == pytest.approx(40.331, abs=5e-4)
    assert fitted(tables, "weibull")["b"] == pytest.approx(0.6634, abs=5e-5)


@pytest.mark.parametrize("shape", [0.6, 1, 2, 4])
def test_weibull_matches_scipy_on_the_untelescoped_likelihood(shape):
    data = aged_spans(1, shape)
    start, end, passed = (data[name].to_numpy() for name in ("age_start_days", "age_end_days", "in_tolerance"))

    def negated(logs):
        law = stats.weibull_min(math.exp(logs[1]), scale=math.exp(logs[0]))
        survival = law.sf(end) / law.sf(start)
        return -np.log(np.where(passed, survival, 1 - survival)).sum()

    best = optimize.minimize(negated, [7, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11})
    fit = fitted(results(data), "weibull")
    assert (1 / fit["a"], fit["b"]) == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit["log_likelihood"] == pytest.approx(-best.fun, abs=1e-7)
    assert fit["interval_days"] == pytest.approx(stats.weibull_min.isf(0.9, fit["b"], scale=1 / fit["a"]))


def test_limits_for_one_age_are_the_log_log_limits_of_a_share():
    answer = row(results(counted(900, 100))["intervals"], method="S3")
    spread = math.exp(1.959964 * math.sqrt(0.1 / 0.9 / 1000) / -math.log(0.9))
    figures = (answer["interval_days"], answer["lower_days"], answer["upper_days"])
    assert figures == pytest.approx((365, 365 / spread, 365 * spread), rel=1e-4)


def test_rejection_confidence_is_the_f_test():
    table = [(100, 200, 190), (200, 300, 280), (300, 250, 190)]
    parts = [counted(passes, trials - passes, days) for days, trials, passes in table]
    fit = fitted(results(*parts, current=200), "exponential")
    misfit = sum(n * (g / n - math.exp(-fit["a"] * days)) ** 2 for days, n, g in table) / (3 - 1)
    scatter = sum(g * (1 - g / n) for _, n, g in table) / (750 - 3)
    assert fit["rejection_confidence"] == pytest.approx(stats.f.cdf(misfit / scatter, 2, 747))


def test_limits_cover_the_truth():
    tables = results(*(aged_spans(seed, 2, model=f"M{seed}") for seed in range(300)))
    answers = tables["intervals"].filter(region="R", level="model", method="S3")
    truth = 1200 * math.sqrt(-math.log(0.9))
    assert answers["interval_days"].median() == pytest.approx(truth, rel=0.02)
    assert 0.92 <= ((answers["lower_days"] <= truth) & (truth <= answers["upper_days"])).sum() / 300 <= 0.98


@settings(max_examples=8, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10_000), shape=st.floats(0.5, 4))
def test_a_group_is_unmoved_by_row_order_and_by_its_neighbours(seed, shape):
    data = aged_spans(seed, shape)
    neighbours = [counted(0, 30, model="A"), counted(1, 0, model="B"), aged_spans(seed + 1, 1, model="Z")]
    alone = results(data)
    together = results(pl.concat([data, *neighbours]).sample(fraction=1, shuffle=True, seed=seed))
    for table in ("intervals", "model_fits", "recommendations"):
        assert_frame_equal(alone[table].filter(group_name="M"), together[table].filter(group_name="M"), rel_tol=1e-9)


@pytest.mark.parametrize(
    ("parts", "exponential", "weibull", "method"),
    [
        ([counted(50, 0)], "no_failures", "no_failures", "no_failures"),
        ([counted(0, 50)], "no_passes", "no_passes", "no_passes"),
        ([counted(45, 5)], "ok", "ages_alike", "ok"),
        ([counted(25, 1, 200), counted(25, 3, 400)], "ok", "too_few_for_shape", "ok"),
        ([counted(60, 40, 100), counted(95, 5, 500)], "ok", "no_maximum", "no_family_fits"),
        ([counted(100, 0, 360), counted(0, 100, 400), counted(20, 0, 200)], None, "no_maximum", "no_family_fits"),
    ],
    ids=["all pass", "all fail", "one length", "few failures", "reliability rises", "a cliff"],
)
def test_a_group_that_cannot_be_fitted_says_why(parts, exponential, weibull, method):
    tables = results(*parts)
    assert fitted(tables, "exponential")["status"] == (exponential or "extrapolated")
    assert fitted(tables, "weibull")["status"] == weibull
    answer = row(tables["intervals"], method="S3")
    assert answer["status"] == method
    assert (answer["interval_days"] is None) == (method != "ok")


def wear_out_share(days, adjusted, life=15 * 365.25):
    def hazard(ages, _):
        return -math.log(0.9) * (ages / 365) ** 2

    return 1 - long_run_failure_share(hazard, days, np.full(len(days), adjusted), life)


def test_long_run_share_of_a_wearing_fleet_that_is_adjusted_only_on_failure():
    assert wear_out_share(np.array([365.0]), 0.0)[0] == pytest.approx(0.690, abs=5e-4)
    interval = longest_meeting(lambda days, _: wear_out_share(days, 0.0), 0.9, np.array([1000.0]))
    assert interval[0] == pytest.approx(104.9, abs=0.05)


def test_long_run_share_is_the_reliability_if_every_visit_renews():
    assert wear_out_share(np.array([365.0, 730.0]), 1.0) == pytest.approx([0.9, 0.9**4])


def test_long_run_share_stops_at_the_end_of_the_service_life():
    expected = (0.9 + 0.7 * 0.9**4) / (1 + 0.7 * 0.9)
    assert wear_out_share(np.array([365.0]), 0.3, life=730)[0] == pytest.approx(expected)
