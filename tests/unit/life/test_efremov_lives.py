"""Efremov, 5.1 to 5.3."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from metrospan import life

MO_7 = np.array([100, 200, 310, 400, 490, 580])
LIKELIEST = "maximum_likelihood"


def with_moments(count, mean, sd):
    """The book prints only the moments of its complete samples."""
    return mean + sd * stats.zscore(np.arange(count), ddof=1)


def test_mi_0():
    assert life.overall_probability(stats.norm.cdf(2), target=0.8) == approx(0.972, abs=5e-4)


def test_mo_1_limits_of_the_mean():
    found = life.complete_life(with_moments(55, 12.061, 1.262))
    assert (found.mean_life_lower, found.mean_life_upper) == approx((11.719, 12.402), abs=0.001)


def test_eo_2_weibull_by_moments():
    fit = life.complete_life(with_moments(65, 23.815, 5.8972)).fit("weibull", "moments")
    law = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    assert (law.mean(), law.std()) == approx((23.815, 5.8972))
    assert fit.parameters == approx({"shape": 4.56, "scale": 26.05}, rel=0.01)


def test_mo_2_lives_on_the_printed_law():
    # The last life has R = 0, so it is put where the law has nothing left.
    lives = stats.weibull_min(5.661, scale=26.151).isf(np.maximum(1 - np.arange(1, 66) / 65, 1e-9))
    found = life.complete_life(lives, target=0.8)
    fit = found.fit("weibull")
    assert (found.life, fit.median_life, fit.mean_life) == approx((20.064, 24.511, 24.182), abs=0.002)
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert found.fit("weibull", LIKELIEST).parameters == approx({"shape": shape, "scale": scale}, rel=1e-4)


@pytest.mark.parametrize(
    ("lives", "status"), [([7], "one_value"), ([7] * 5, "values_alike"), ([7, 7, 9], "too_few_failure_times")]
)
def test_a_complete_sample_too_poor_for_a_law(lives, status):
    found = life.complete_life(lives)
    assert (found.mean_life, found.life, found.status) == (approx(np.mean(lives)), None, status)


@pytest.mark.parametrize("unit", [1, 365, 1e-9])
@pytest.mark.parametrize(("target", "one", "two"), [(0.8, 1.103, 1.225), (0.9, 0.758, 0.782), (0.95, 0.529, 0.508)])
def test_mo_3(target, one, two, unit):
    first = life.reject_rate_life([2 * unit], [0.52], target=target, assigned=3 * unit)
    assert (first.life / unit, first.scale / unit, first.assigned_reliability) == approx(
        (one, 2.334, 0.19178), abs=5e-4
    )
    second = life.reject_rate_life([2.5 * unit, 1.1 * unit], [0.52, 0.17], target=target, assigned=3 * unit)
    assert (second.life / unit, second.shape, second.scale / unit) == approx((two, 1.670, 3.009), abs=5e-4)
    assert second.assigned_reliability == approx(0.3697, abs=5e-5)


def test_mo_3_limits_hold_both_wear_and_a_constant_rate():
    found, shares = life.reject_rate_life([2], [0.52], trials=100), stats.binomtest(48, 100).proportion_ci()
    assert (shares.low ** (found.lower / 2), shares.high ** ((found.upper / 2) ** 2)) == approx((0.9, 0.9))


@pytest.mark.parametrize(
    ("times", "shares", "status"),
    [
        ([2], [0], "no_failures"),
        ([2], [1], "no_passes"),
        ([2], [1e-4], "beyond_data"),
        ([1, 2], [0, 0.3], "no_failures"),
        ([1, 2], [0.3, 1], "no_passes"),
        ([1, 2], [0.3, 0.3], "share_not_rising"),
        ([1, 2], [0.3, 0], "share_not_rising"),
        ([1, 2], [0.3, 0.3001], "below_data"),
    ],
)
def test_mo_3_without_an_answer(times, shares, status):
    found = life.reject_rate_life(times, shares)
    assert (found.life, found.status) == (None, status)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_mo_6(unit):
    failures, inspections = np.array([56, 112, 140, 140]), np.array([14, 28, 56, 84, 112, 140])
    found = life.censored_life(failures * unit, [140 * unit] * 21, inspections=inspections * unit, target=0.8)
    assert [point.reliability for point in found.curve] == approx([1, 1, 0.96, 0.96, 0.92, 0.84])
    fit = found.fit("weibull")
    assert (fit.parameters["shape"], fit.correlation) == approx((2.509, 0.98), abs=5e-4)
    figures = np.array([fit.parameters["scale"], fit.life, fit.median_life, fit.mean_life]) / unit
    assert figures == approx([285.423, 157.001, 246.637, 253.269], abs=0.002)
    assert found.fit(found.law).correlation == max(fit.correlation for fit in found.fits[::2])


def test_mo_6_likelihood_knows_a_failure_only_to_its_period():
    found = life.censored_life([56, 112, 140, 140], [140] * 21, inspections=[14, 28, 56, 84, 112, 140])
    sample = stats.CensoredData(right=[140] * 21, interval=[[28, 56], [84, 112], [112, 140], [112, 140]])
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    assert found.fit("weibull", LIKELIEST).parameters == approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_mo_7():
    fit = life.censored_life(MO_7, [580] * 19, target=0.8).fit("superposition")
    assert fit.parameters == approx({"rate": 3.68e-4, "scale": 2374}, rel=3e-4)
    assert (fit.median_life, fit.mean_life) == approx((1195, 1366), abs=0.5)
    assert fit.life == approx(490.3, abs=0.05)
    rate, scale = fit.parameters.values()
    assert fit.mean_life == approx(integrate.quad(lambda t: math.exp(-rate * t - (t / scale) ** 2), 0, 2e4)[0])


def test_mo_7_by_maximum_likelihood():
    found, sample = life.censored_life(MO_7, [580] * 19), stats.CensoredData(MO_7, right=[580] * 19)
    laws = {
        "weibull": stats.weibull_min(*stats.weibull_min.fit(sample, floc=0)),
        "lognormal": stats.lognorm(*stats.lognorm.fit(sample, floc=0)),
        "normal": stats.norm(*stats.norm.fit(sample)),
        # It starts at the first failure, and 6 of 25 have failed 480 days later.
        "uniform": stats.uniform(100, 480 * 25 / 6),
    }
    for name, law in laws.items():
        fit, height = found.fit(name, LIKELIEST), law.logpdf(MO_7).sum() + 19 * law.logsf(580)
        assert (fit.life, fit.mean_life, fit.log_likelihood) == approx((law.isf(0.9), law.mean(), height), rel=1e-3)


def test_limits_of_a_complete_lognormal_sample():
    lives = stats.lognorm(0.5, scale=300).ppf(np.arange(1, 21) / 21)
    fit, logs, score = life.censored_life(lives).fit("lognormal", LIKELIEST), np.log(lives), stats.norm.ppf(0.1)
    width = stats.norm.ppf(0.975) * logs.std() * math.sqrt((1 + score**2 / 2) / 20)
    assert np.log([fit.lower, fit.upper]) == approx(logs.mean() + score * logs.std() + np.array([-width, width]))


def test_mo_8_curve():
    # The book shows the first failures and withdrawals of its 19 units; the rest come later.
    failures, survivors = [4, 9, 10, 12, 14, 16, 17, 18], [6, 11, 15, *[20] * 8]
    curve = [point.reliability for point in life.censored_life(failures, survivors).curve]
    assert curve == approx([0.947, 0.892, 0.836, 0.776, 0.716, 0.651, 0.586, 0.521], abs=5e-4)


def test_tied_times_follow_kaplan_and_meier():
    failures, survivors = [3, 3, 5, 8, 8, 9], [1, 3, 8, 12]
    expected = stats.ecdf(stats.CensoredData(failures, right=survivors)).sf.evaluate([3, 5, 8, 9])
    assert [point.reliability for point in life.censored_life(failures, survivors).curve] == approx(expected)


def test_mo_9_from_its_printed_bins():
    middles = 128 + 784 / 9 * (np.arange(9) + 0.5)
    failures = np.repeat([128, *middles[1:], 912], [1, 3, 5, 6, 7, 4, 8, 3, 2, 1])
    survivors = np.repeat([*middles[:5], 1000], [4, 2, 5, 1, 1, 12])
    found = life.censored_life(failures, survivors, binned=True, target=0.8)
    printed = [0.984, 0.933, 0.839, 0.725, 0.588, 0.509, 0.353, 0.294, 0.235]
    assert [point.reliability for point in found.curve] == approx(printed, abs=5e-4)
    assert (found.law, found.life) == ("lognormal", approx(420.836, abs=0.002))
    assert found.fit("weibull").parameters == approx({"shape": 2.502, "scale": 754.302}, abs=0.002)
    assert found.fit("normal").mean_life == approx(657.459, abs=0.002)
    # The printed line passes above 1 at the first point. Held at 1 there, it is the line through the others.
    slope, intercept = np.polyfit((middles + 392 / 9)[1:], printed[1:], 1)
    assert found.fit("uniform").life == approx((0.8 - intercept) / slope, abs=0.3)


@pytest.mark.parametrize(
    ("failures", "survivors", "status"),
    [
        ([], [5, 6], "no_failures"),
        ([5], [], "too_few_failure_times"),
        ([5] * 9, [6], "too_few_failure_times"),
        ([4, 5], [6] * 9, "too_few_failure_times"),
        ([1, 2, 3], [3] * 9000, "beyond_data"),
    ],
)
def test_a_censored_sample_without_an_answer(failures, survivors, status):
    found = life.censored_life(failures, survivors)
    assert (found.life, found.status) == (None, status)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: life.censored_life([]), "no failure_times"),
        (lambda: life.censored_life([0, 1]), "must be above 0"),
        (lambda: life.censored_life([30], inspections=[28]), "none of the inspections"),
        (lambda: life.censored_life([28], inspections=[28], binned=True), "cannot be binned"),
        (lambda: life.reject_rate_life([2], [52]), "0.52 for 52%"),
        (lambda: life.reject_rate_life([2, 2], [0.1, 0.2]), "two that differ"),
        (lambda: life.reject_rate_life([1, 2], [0.1, 0.2], shape=2), "one point only"),
        (lambda: life.overall_probability(0.2, target=0.5), "more than 1"),
    ],
)
def test_wrong_arguments_to_life_methods(call, message):
    with pytest.raises(ValueError, match=message):
        call()
