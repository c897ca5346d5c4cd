"""The worked examples of JJG 1024-91, and independent calculations where it prints none."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from metrospan import life

TEST_TIMES = np.repeat([0.32, 0.76, 1.44, 2.36, 4.52, 9.73, 19.60], [2, 2, 1, 2, 14, 9, 18])
KELVINS, HOURS = [463, 493, 513, 533], np.array([5900, 2600, 1600, 1040])
CHANGES = [0.0, 0.8, 0.0, -0.2, 0.9, 0.0, 0.2, 0.9, 0.0, 0.1, 0.1, 0.5, 0.4, 0.1, 0.1, 0.3, 0.2, 0.1, 0.1, 1.1]
UNITS = pytest.mark.parametrize("unit", [1, 3600, 1e-9, 1e9])


def test_example_3_1_a_thousand_instruments():
    early, late = life.life_table(1000, [500, 1000], [1, 9])
    assert (early.reliability, late.reliability, late.unreliability) == (0.999, 0.99, 0.01)
    assert (late.density, late.hazard) == approx((9 / 1000 / 500, 9 / 999 / 500))


def test_there_is_no_hazard_once_all_have_failed():
    assert [row.hazard for row in life.life_table(2, [1, 2], [2, 0])] == [1, None]


@pytest.mark.parametrize(
    ("target", "factor"),
    [(0.999, 0.0010), (0.99, 0.0101), (0.95, 0.0513), (0.9, 0.1054), (0.8, 0.2231), (0.5, 0.6931), (1 / math.e, 1)],
)
def test_table_3_7_of_k_r(target, factor):
    assert life.reliable_life(1, target=target).factor == approx(factor, abs=5e-5)


@UNITS
def test_a_rayleigh_law_from_its_mean(unit):
    law = stats.rayleigh(scale=40 * unit)
    found, time = life.reliable_life(law.mean(), shape=2, time=30 * unit), 30 * unit
    assert (found.life, found.median_life, found.sd) == approx((law.isf(0.9), law.median(), law.std()), rel=1e-9, abs=0)
    assert (found.reliability, found.unreliability) == approx((law.sf(time), law.cdf(time)))
    assert (found.density, found.hazard) == approx((law.pdf(time), law.pdf(time) / law.sf(time)), rel=1e-9, abs=0)


@UNITS
def test_example_3_8_1_without_replacement(unit):
    found = life.life_test(88, TEST_TIMES * unit, duration=20 * unit)
    assert found.mean_life / unit == approx(27.33, abs=0.005)
    limits = 2 * found.total_time / stats.chi2.ppf([0.975, 0.025], [98, 96])
    assert (found.mean_life_lower, found.mean_life_upper) == approx(limits, rel=1e-9, abs=0)


def test_example_3_8_2_with_replacement():
    assert life.life_test(7, n_failures=8, duration=70, replaced=True).mean_life == 61.25


@pytest.mark.parametrize(("replaced", "total"), [(False, 10 + 20 + 40 + 2 * 40), (True, 5 * 40)])
def test_a_test_that_ends_at_a_failure(replaced, total):
    found = life.life_test(5, [40, 10, 20], replaced=replaced, confidence=0.9)
    assert (found.mean_life, found.mean_life_lower) == approx((total / 3, 2 * total / 12.592), rel=1e-4)


def test_a_test_without_failures_has_a_lower_limit_only():
    found = life.life_test(10, duration=100)
    assert (found.mean_life, found.life, found.upper, found.status) == (None, None, None, "no_failures")
    assert math.exp(-1000 / found.mean_life_lower) == approx(0.025)


@UNITS
def test_example_3_9_arrhenius(unit):
    found = life.arrhenius(KELVINS, HOURS * unit)
    assert (found.a - math.log10(unit), found.b) == (approx(-1.98, abs=0.005), approx(2663, abs=0.5))


def test_arrhenius_limits_are_those_of_the_line():
    line, covariance = np.polyfit(1 / np.array(KELVINS), np.log10(HOURS), 1, cov=True)
    at = np.array([1 / 400, 1])
    powers = at @ line + np.array([0, -1, 1]) * stats.t.ppf(0.975, 2) * math.sqrt(at @ covariance @ at)
    found = life.arrhenius(KELVINS, HOURS, use_kelvins=400)
    assert ([found.life, found.lower, found.upper], found.status) == (approx(10**powers), "extrapolated")


@pytest.mark.parametrize(
    ("kelvins", "lives", "status"),
    [
        ([400], [9], "one_temperature"),
        ([400, 450], [9, 9], "no_acceleration"),
        ([400, 450], [5, 9], "no_acceleration"),
        ([400, 400.01], [900, 9], "beyond_data"),
    ],
)
def test_arrhenius_without_an_answer(kelvins, lives, status):
    found = life.arrhenius(kelvins, lives, use_kelvins=300)
    assert (found.life, found.status) == (None, status)


@pytest.mark.parametrize("shape", [0.7, 1, 2.5])
def test_the_cheapest_interval_is_that_of_a_search(shape):
    law = stats.weibull_min(shape, scale=3000)

    def cost(days):
        return (100 + 80 * integrate.quad(lambda t: -math.expm1(-((t / 3000) ** shape)), 0, days)[0]) / days

    best = optimize.minimize_scalar(cost, bounds=(1, 2000))
    found = life.cheapest_interval(law.mean(), verification_cost=100, out_of_tolerance_cost=80, shape=shape)
    assert (found.interval, found.cost_per_time) == approx((best.x, best.fun), rel=1e-5)
    assert (found.limited_by, found.reliability) == ("cost", approx(law.sf(best.x)))


@pytest.mark.parametrize(("loss", "maximum", "days", "limit"), [(0, None, 316.08, "target"), (1, 200, 200, "maximum")])
def test_the_target_and_the_maximum_come_before_cost(loss, maximum, days, limit):
    found = life.cheapest_interval(3000, verification_cost=100, out_of_tolerance_cost=loss, maximum=maximum)
    assert (found.interval, found.limited_by) == (approx(days, abs=0.005), limit)


def test_example_4_1_4_oscilloscope():
    found = life.usage_interval(5000, 50, target=0.95)
    assert (round(found.interval_hours), found.whole_months) == (256, 5)
    assert life.usage_interval(5000, 700).whole_months is None


@UNITS
def test_example_4_1_5_twenty_yearly_changes(unit):
    found = life.yearly_change(np.multiply(CHANGES, unit), unit)
    assert (found.interval, found.n_over_limit, found.n_changes) == (1, 1, 20)
    assert found.lower_share == approx(stats.binomtest(19, 20).proportion_ci().low)


@pytest.mark.parametrize(
    ("changes", "target", "status"),
    [([-1.1, *CHANGES[1:]], 0.95, "target_missed"), (CHANGES[:19], 0.95, "too_few_changes"), (CHANGES[10:], 0.9, "ok")],
)
def test_yearly_change_at_its_thresholds(changes, target, status):
    found = life.yearly_change(changes, 1, period=2, target=target)
    assert (found.status, found.interval) == (status, 2 if status == "ok" else None)


@UNITS
def test_4_2_like_devices(unit):
    assert life.system_life([unit] * 4, "series").mean_life / unit == approx(1 / 4)
    parallel = life.system_life([unit] * 4, "parallel")
    assert (parallel.mean_life / unit, parallel.life / unit) == approx((25 / 12, -math.log(1 - 0.1**0.25)))


def test_4_2_unlike_devices():
    assert life.system_life([100, 300], "parallel").mean_life == approx(100 + 300 - 75)
    assert life.system_life([100], "parallel").life == approx(-100 * math.log(0.9))
    assert [life.system_reliability([0.9, 0.8], kind) for kind in ("series", "parallel")] == approx([0.72, 0.98])
    assert [life.system_reliability([0, 1], kind) for kind in ("series", "parallel")] == [0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: life.life_table(5, [1, 2], [3, 4]), "7 failures of 5 units"),
        (lambda: life.life_table(5, [2, 1], [1, 1]), "must rise"),
        (lambda: life.life_test(2, [1, 2, 3]), "cannot fail 3 times"),
        (lambda: life.life_test(5, [30], duration=20), "after the end"),
        (lambda: life.life_test(5, n_failures=2, duration=20), "needs the time of each failure"),
        (lambda: life.life_test(5), "needs a duration"),
        (lambda: life.reliable_life(100, target=90), "target must be between 0 and 1"),
        (lambda: life.reliable_life(math.nan), "mean_life must be above 0"),
        (lambda: life.reliable_life(1e308), "in size"),
        (lambda: life.usage_interval(5000, 800), "at most 744 hours"),
        (lambda: life.system_reliability([90, 80], "series"), "from 0 to 1"),
        (lambda: life.system_life([1], "bridge"), "arrangement must be one of"),
        (lambda: life.yearly_change([], 1), "at least 1"),
    ],
)
def test_wrong_arguments_to_jjg_methods(call, message):
    with pytest.raises(ValueError, match=message):
        call()
