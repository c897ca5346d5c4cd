"""The life methods on groups of spans."""

import math

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import optimize, stats

from metrospan.simulation.laws import FailureLaw
from support.life import analysed, band, method, simulated_spans

WEAR = FailureLaw("weibull", 500, 2)


def fit(tables, law, estimator="maximum_likelihood"):
    return tables["life_fits"].filter(law=law, estimator=estimator).row(named=True)


def test_mo_3_on_spans_leaves_out_other_ages():
    tables = analysed(band(48, 52, 730), band(9, 0, 100), band(0, 9, 730, start=730), target=0.8)
    found = method(tables, "reject_rate")
    assert (found["n_spans"], found["period_days"], found["observed_share"]) == (100, 730, approx(0.48))
    assert method(analysed(band(48, 52, 730), target=0.8), "reject_rate")["interval_days"] == approx(
        1.103 * 365, abs=0.2
    )


def test_mo_6_as_spans_has_the_same_likelihood():
    periods = [(25, 0, 14, 0), (25, 0, 14, 14), (24, 1, 28, 28), (24, 0, 28, 56), (23, 1, 28, 84), (21, 2, 28, 112)]
    tables = analysed(*(band(*period) for period in periods), target=0.8, min_fit_failures=2)
    sample = stats.CensoredData(right=[140] * 21, interval=[[28, 56], [84, 112], [112, 140], [112, 140]])
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    assert (fit(tables, "weibull")["shape"], fit(tables, "weibull")["scale_days"]) == approx((shape, scale), rel=0.01)
    # The points are weighted by their spans, which are 25 to 23 here.
    assert fit(tables, "weibull", "least_squares")["interval_days"] == approx(157.0, rel=0.005)


def test_a_failure_is_not_dated_to_the_day_it_was_found():
    found = method(analysed(band(50, 50, 100)), "constant_rate")
    mean = 100 / math.log(2)
    assert (found["mean_life_days"], found["interval_days"]) == approx((mean, -mean * math.log(0.9)))
    limits = 2 * 50 * mean / stats.chi2.ppf([0.975, 0.025], [102, 100])
    assert (found["mean_life_lower_days"], found["mean_life_upper_days"]) == approx(limits)


def test_a_constant_rate_over_spans_of_several_lengths():
    sample = stats.CensoredData(left=[100] * 5 + [400] * 18, right=[100] * 45 + [400] * 32)
    found = method(analysed(band(45, 5, 100), band(32, 18, 400)), "constant_rate")
    assert found["mean_life_days"] == approx(stats.expon.fit(sample, floc=0)[1], rel=1e-5)


def test_example_4_1_4_on_spans():
    # 5000 hours of mean life, at 50 hours in 30 days.
    failures = round(-10_000 * math.expm1(-600 / 5000))
    found = method(analysed(band(10_000 - failures, failures, 360, hours=600), band(0, 99), target=0.95), "usage_hours")
    assert (found["interval_hours"], found["interval_days"] / 30) == approx((256.5, 5.13), rel=1e-3)
    assert (found["mean_life_hours"], found["n_spans"]) == approx((5000, 10_000), rel=1e-3)


def test_hours_of_use_follow_wear_where_the_rate_is_not_constant():
    spans = simulated_spans(WEAR, 1500, adjusted_share=0)
    found = method(
        analysed(
            spans.with_columns(hours_start=pl.col("age_start_days") * 3.0, hours_end=pl.col("age_end_days") * 3.0)
        ),
        "usage_hours",
    )
    assert (found["interval_hours"], found["interval_days"]) == approx((1500, 500), rel=0.08)


@pytest.mark.parametrize(("n_over", "days", "status"), [(1, 365, "ok"), (2, None, "target_missed")])
def test_example_4_1_5_on_changes_of_two_points(n_over, days, status):
    changes = [(0, unit, 900, 365, share) for unit in range(20) for share in (0.2, 1.1 if unit < n_over else 1.0)]
    tables = analysed(changes=[*changes, (0, 99, 900, 1500, 3.0)], target=0.95)
    found = method(tables, "yearly_change")
    assert (found["interval_days"], found["n_spans"], found["n_failures"], found["status"]) == (
        days,
        20,
        n_over,
        status,
    )
    assert tables["life"].height == 1


@pytest.mark.parametrize(
    ("loss", "max_days", "days", "limited_by"),
    [(0, None, 730, "target"), (50, None, 183, "cost"), (0, 400, 365, "maximum")],
)
def test_the_cheapest_step(loss, max_days, days, limited_by):
    found = method(analysed(band(950, 50), costs=(100, loss), max_days=max_days), "cheapest")
    hazard = -math.log(0.95) * days / 365
    assert (found["interval_days"], found["limited_by"]) == (days, limited_by)
    assert found["cost_per_day"] == approx(100 / days + loss * (1 + math.expm1(-hazard) / hazard))


def test_the_cheapest_step_allows_for_instruments_that_are_never_adjusted():
    ladder = tuple(range(30, 900, 10))
    tables = analysed(simulated_spans(WEAR, 1500, adjusted_share=0), costs=(100, 0), ladder_days=ladder)
    assert method(tables, "cheapest")["interval_days"] == approx(WEAR.true_interval(0.9, 0, 15 * 365.25), rel=0.1)


def test_no_step_meets_the_target():
    found = method(analysed(band(10, 90), costs=(100, 1)), "cheapest")
    assert (found["interval_days"], found["cost_per_day"], found["status"]) == (None, None, "no_step_allowed")


@pytest.mark.parametrize("options", [{"adjusted_share": 0}, {"adjusted_share": 0.5}, {"span_range": (0.4, 2)}])
@pytest.mark.parametrize("law", [WEAR, FailureLaw("lognormal", 400, 0.6), FailureLaw("exponential", 300)])
def test_a_simulated_fleet_is_recovered(law, options):
    tables = analysed(simulated_spans(law, 4000, **options))
    name = "weibull" if law.name == "exponential" else law.name
    assert method(tables, "censored")["interval_days"] == approx(law.life_days, rel=0.1)
    for estimator in ("least_squares", "maximum_likelihood"):
        found = fit(tables, name, estimator)
        assert (found["interval_days"], found["shape"]) == approx((law.life_days, law.shape), rel=0.1)


def test_the_limits_cover_the_simulated_life_and_wear_refutes_a_constant_rate():
    table = analysed(simulated_spans(WEAR, 40, cells=200, adjusted_share=0), cells=[(n,) for n in range(200)])["life"]
    covered = table.filter(method="censored").select(
        pl.lit(500).is_between("lower_days", "upper_days").fill_null(False)
    )
    assert 0.9 < covered.mean().item() < 1
    assert table.filter(method="constant_rate")["interval_days"].null_count() > 190


def test_bands_cost_the_likelihood_little():
    spans = simulated_spans(WEAR, 300, adjusted_share=0.3)
    start, end, passed = (spans[name].to_numpy() for name in ("age_start_days", "age_end_days", "in_tolerance"))

    def loss(at):
        hazard = (end / at[1]) ** at[0] - (start / at[1]) ** at[0]
        return hazard[passed].sum() - np.log(-np.expm1(-hazard[~passed])).sum()

    exact, found = optimize.minimize(loss, [2, 1500], method="Nelder-Mead").x, fit(analysed(spans), "weibull")
    assert (found["shape"], found["scale_days"]) == approx(exact, rel=0.01)


def test_a_group_is_the_sum_of_its_cells_whatever_else_is_analysed():
    spans = simulated_spans(WEAR, 60, cells=3, adjusted_share=0)
    among, alone = (
        analysed(spans, cells=[(9,), (0,), (1, 2)]),
        analysed(spans.filter(pl.col("cell") > 0).with_columns(cell=0)),
    )
    assert method(among, "censored", group=2) == approx(method(alone, "censored") | {"group": 2})
    assert among["life"].filter(group=0).is_empty()


@pytest.mark.parametrize(
    ("parts", "statuses"),
    [
        ([band(1, 0)], ["too_few_spans"] * 3),
        ([band(50, 0), band(50, 0, 700)], ["no_failures"] * 3),
        ([band(0, 50), band(0, 50, 700)], ["no_passes"] * 3),
        ([band(90, 10)], ["ok", "ages_alike", "ok"]),
        ([band(49, 1), band(49, 1, 700)], ["too_few_failures", "too_few_for_shape", "too_few_failures"]),
        ([band(9990, 10)], ["beyond_data", "ages_alike", "beyond_data"]),
    ],
)
def test_poor_spans_give_a_reason(parts, statuses):
    tables = analysed(*parts)
    assert tables["life"]["method"].to_list() == ["reject_rate", "censored", "constant_rate"]
    assert tables["life"]["status"].to_list() == statuses
    assert tables["life"]["interval_days"].is_not_null().to_list() == [status == "ok" for status in statuses]
    assert tables["life_fits"].is_empty()


def test_no_figure_of_random_groups_is_infinite_or_negative():
    random, parts = np.random.default_rng(1), []
    for cell in range(300):
        for _ in range(random.integers(1, 5)):
            sizes = [
                random.choice(choices).item()
                for choices in ([0, 1, 30, 200], [0, 1, 9, 60], [1, 90, 365, 3000], [0, 0, 365, 4000])
            ]
            parts.append(band(*sizes, hours=random.choice([0, 0, 1e-9, 500, 1e9]).item(), cell=cell))
    for table in analysed(*parts, cells=[(cell,) for cell in range(300)], costs=(100, 1)).values():
        for figures in table.select(pl.col(pl.Float64)):
            assert figures.is_finite().all(), figures.name
        for days in table.select("^(interval|lower|upper|mean_life|median).*$"):
            assert (days > 0).all(), days.name
        assert (table["interval_days"].is_not_null() == table["status"].is_in(["ok", "extrapolated"])).all()


def test_no_spans_give_empty_tables_with_their_columns():
    empty, full = analysed(), analysed(simulated_spans(WEAR, 50, adjusted_share=0))
    assert [(table.height, table.schema) for table in empty.values()] == [(0, table.schema) for table in full.values()]
