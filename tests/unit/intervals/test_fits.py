import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy import stats

from metrospan.intervals import fit_groups, long_run_interval, long_run_share, s2, s3
from support import counted, results, row, spans

# Mid-bin weeks, passes, verifications.
DRAFT_TABLE_C1 = ([3, 6, 9, 12, 20, 27, 38.5, 49.5], [4, 5, 9, 8, 12, 20, 9, 2], [4, 6, 14, 13, 22, 49, 18, 6])
# Nelson, Applied Life Data Analysis (1982): hundreds of hours, wheels inspected, and wheels found cracked.
TURBINE_HOURS = [4, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46]
TURBINE_WHEELS = np.array([39, 53, 33, 73, 30, 39, 42, 13, 34, 40, 36])
TURBINE_CRACKED = np.array([0, 4, 2, 7, 5, 9, 9, 6, 22, 21, 21])


def aged(seed, shape, count=600):
    """Lengths, results and starting ages, from a Weibull law with a scale of 1,200 days."""
    random = np.random.default_rng(seed)
    start, days = random.choice([0, 0, 300, 700], count), random.integers(150, 600, count)
    return days, random.random(count) < np.exp((start / 1200) ** shape - ((start + days) / 1200) ** shape), start


def test_draft_table_c1():
    found = s2(*DRAFT_TABLE_C1)
    assert found.fit("exponential").parameters["a"] == pytest.approx(0.029373, abs=5e-7)
    assert 1 / found.fit("weibull").parameters["a"] == pytest.approx(40.331, abs=5e-4)
    assert found.fit("weibull").parameters["b"] == pytest.approx(0.6634, abs=5e-5)


def test_the_published_lognormal_fit_of_the_turbine_wheels():
    fit = s2(TURBINE_HOURS, TURBINE_WHEELS - TURBINE_CRACKED, TURBINE_WHEELS).fit("lognormal")
    assert (-math.log(fit.parameters["a"]), math.log(fit.parameters["b"])) == pytest.approx((3.6999, -0.3287), abs=5e-5)
    assert fit.log_likelihood == pytest.approx(-190.73, abs=5e-3)


def test_the_drafts_limits_for_one_age_are_the_normal_limits_of_a_share():
    found = s2([365], [900], [1000], limits="draft")

    def edge(days, sign):
        share = 0.9 ** (days / 365)
        return share + sign * 1.959964 * share * days / 365 * math.sqrt(0.1 / 0.9 / 1000)

    assert (found.interval, edge(found.lower, -1), edge(found.upper, 1)) == pytest.approx((365, 0.9, 0.9))


def test_the_default_limits_for_one_age_are_the_log_log_limits_of_a_share():
    found = s2([365], [900], [1000])
    spread = math.exp(1.959964 * math.sqrt(0.1 / 0.9 / 1000) / -math.log(0.9))
    assert (found.interval, found.lower, found.upper) == pytest.approx((365, 365 / spread, 365 * spread), rel=1e-4)


def test_away_from_a_single_age_the_limits_allow_for_wear():
    # 97% at 365 days: a constant rate gives 1,263 days, and the modified gamma law 552.
    found = s2([365], [970], [1000])
    assert found.lower < 552
    assert s2([365], [970], [1000], limits="draft").lower > 900


def test_a_small_group_that_wears_nearly_always_gets_a_lower_limit_and_it_holds():
    random = np.random.default_rng(6)
    days = random.integers(183, 730, 200 * 200)
    lower = fit_groups(np.arange(len(days)) % 200, days, random.random(len(days)) < wear_out(days)).intervals["lower"]
    assert lower.null_count() <= 0.1 * 200
    assert (lower > 365).sum() <= 0.05 * 200


def test_rejection_confidence_is_the_f_test():
    table = [(100, 190, 200), (200, 280, 300), (300, 190, 250)]
    fit = s2(*zip(*table, strict=True)).fit("exponential")
    misfit = sum(n * (g / n - math.exp(-fit.parameters["a"] * days)) ** 2 for days, g, n in table) / (3 - 1)
    scatter = sum(g * (1 - g / n) for _, g, n in table) / (750 - 3)
    assert fit.rejection_confidence == pytest.approx(stats.f.cdf(misfit / scatter, 2, 747))


@pytest.mark.parametrize("seed", range(3))
def test_each_selection_rule_takes_the_family_that_it_says(seed):
    days, passed, _ = aged(seed, 2)
    by_aic, by_draft = (s2(days, passed, selection=rule) for rule in ("aic", "draft"))
    assert by_aic.fit().aic == pytest.approx(min(fit.aic for fit in by_aic.fits), abs=1e-4)
    lowest = min(fit.rejection_confidence for fit in by_draft.fits)
    tied = [fit.interval for fit in by_draft.fits if fit.rejection_confidence <= lowest + 0.02]
    assert by_draft.interval == pytest.approx(max(tied), rel=1e-4)


def test_limits_cover_the_truth():
    days, passed, start = aged(0, 2, 300 * 600)
    answers = fit_groups(np.arange(len(days)) % 300, days, passed, start_ages=start).intervals
    truth = 1200 * math.sqrt(-math.log(0.9))
    assert answers["interval"].median() == pytest.approx(truth, rel=0.02)
    assert 0.92 <= ((answers["lower"] <= truth) & (truth <= answers["upper"])).sum() / 300 <= 0.98


@pytest.mark.parametrize("unit", [1 / 365.25, 86_400])
@pytest.mark.parametrize("shape", [0.7, 1, 2.5])
def test_the_unit_of_time_does_not_matter(unit, shape):
    days, passed, start = aged(5, shape)
    base, scaled = s3(days, passed, start_ages=start), s3(days * unit, passed, start_ages=start * unit)
    assert scaled.family == base.family
    expected, figures = (np.array([found.interval, found.lower, found.upper], dtype=float) for found in (base, scaled))
    assert figures / unit == pytest.approx(expected, rel=1e-5, nan_ok=True)
    for own, other in zip(base.fits, scaled.fits, strict=True):
        assert (other.status, other.log_likelihood) == (own.status, pytest.approx(own.log_likelihood, abs=1e-6))
        assert other.rejection_confidence == pytest.approx(own.rejection_confidence, abs=1e-5)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10_000), shape=st.floats(0.5, 4))
def test_a_group_is_unmoved_by_row_order_and_by_its_neighbours(seed, shape):
    data = spans(*aged(seed, shape))
    neighbours = [counted(0, 30, model="A"), counted(1, 0, model="B"), spans(*aged(seed + 1, 1), model="Z")]
    alone = results(data, borrow=False)
    together = results(pl.concat([data, *neighbours]).sample(fraction=1, shuffle=True, seed=seed), borrow=False)
    for table in ("intervals", "model_fits", "recommendations"):
        # A2 responds to the order of an instrument's results.
        own, shared = (t[table].filter(pl.col("method") != "A2", group_name="M") for t in (alone, together))
        assert_frame_equal(own, shared, rel_tol=1e-9)


AWKWARD = {
    "all pass": ([(365, 50, 0)], "no_failures", "no_failures"),
    "all fail": ([(365, 0, 50)], "no_passes", "no_passes"),
    "one pass": ([(365, 1, 0)], "no_failures", "no_failures"),
    "one failure": ([(365, 0, 1)], "no_passes", "no_passes"),
    "one length": ([(365, 45, 5)], "ages_alike", "ok"),
    "few failures": ([(200, 25, 1), (400, 25, 3)], "too_few_for_shape", "ok"),
    "reliability rises": ([(100, 60, 40), (500, 95, 5)], "no_maximum", "reliability_rises"),
    "a cliff": ([(200, 20, 0), (360, 100, 0), (400, 0, 100)], "no_maximum", "no_family_fits"),
}


@pytest.fixture(scope="module")
def awkward():
    return results(*(counted(g, f, days, model=name) for name, case in AWKWARD.items() for days, g, f in case[0]))


@pytest.mark.parametrize("name", AWKWARD)
def test_a_group_that_cannot_be_fitted_says_why(awkward, name):
    _, weibull, status = AWKWARD[name]
    for method in ("S2", "S3"):
        assert row(awkward["model_fits"], name, method=method, family="weibull")["status"] == weibull
        answer = row(awkward["intervals"], name, method=method)
        assert (answer["status"], answer["interval_days"] is None) == (status, status != "ok")
    # Fifty passes of fifty need no fit.
    assert (row(awkward["recommendations"], name)["decision"] == "lengthen") == (name == "all pass")


def test_no_figure_is_zero_infinite_or_not_a_number(awkward):
    for name, table in awkward.items():
        assert table.select(pl.selectors.float().is_finite().all()).row(0) == (True,) * len(
            table.select(pl.selectors.float()).columns
        ), name
    assert awkward["intervals"].select(pl.min_horizontal(pl.col("^.*_days$")).min()).item() > 0


def test_s2_ignores_the_ages_that_s3_uses():
    days, passed, start = aged(2, 3)
    answers = results(spans(days, passed, start))["intervals"]
    assert row(answers, method="S2")["interval_days"] == pytest.approx(s2(days, passed).interval)
    assert row(answers, method="S3")["interval_days"] == pytest.approx(1200 * (-math.log(0.9)) ** (1 / 3), rel=0.1)
    assert row(answers, method="S2")["interval_days"] < 0.8 * row(answers, method="S3")["interval_days"]


def wear_out(days):
    return 0.9 ** ((days / 365) ** 2)


def test_long_run_share_of_a_wearing_fleet_that_is_adjusted_only_on_failure():
    fleet = {"adjusted_share": 0, "service_life": 15 * 365.25}
    assert long_run_share(wear_out, 365, **fleet) == pytest.approx(0.690, abs=5e-4)
    assert long_run_interval(wear_out, **fleet) == pytest.approx(104.9, abs=0.05)


def test_long_run_share_is_the_reliability_if_every_visit_renews():
    assert long_run_share(wear_out, 730, adjusted_share=1, service_life=5000) == pytest.approx(0.9**4)


def test_long_run_share_stops_at_the_end_of_the_service_life():
    expected = (0.9 + 0.7 * 0.9**4) / (1 + 0.7 * 0.9)
    assert long_run_share(wear_out, 365, adjusted_share=0.3, service_life=730) == pytest.approx(expected)
