"""The drift trend and the pooling check, beside SciPy's regression and tests."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from metrospan.margins import pooling_check, trend


def test_one_instruments_trend_is_the_ordinary_regression():
    random = np.random.default_rng(1)
    ages = np.sort(random.uniform(0, 50, 40))
    errors = 0.1 - 0.01 * ages + random.normal(0, 0.05, 40)
    line, found = stats.linregress(ages, errors), trend(ages, errors, 1)
    sd = math.sqrt(((errors - line.intercept - line.slope * ages) ** 2).sum() / 38)
    assert (found.intercept, found.slope, found.sd) == approx((line.intercept, line.slope, sd))
    assert found.interval == approx((1 + line.intercept - 2 * sd) / -line.slope)


def test_the_pooling_check_is_analysis_of_variance_and_bartletts_test():
    random = np.random.default_rng(2)
    samples = [random.normal(bias, sd, size) for bias, sd, size in ((0, 1, 9), (0.5, 1.5, 12), (0, 3, 20))]
    found = pooling_check(samples, 5)
    expected = (stats.f_oneway(*samples).pvalue, stats.bartlett(*samples).pvalue)
    assert ((found.biases_p_value, found.spreads_p_value), found.is_poolable) == (approx(expected), False)


@pytest.mark.parametrize(
    ("errors", "limit", "status"),
    [
        ([0.1, 0.1, 0.1, 0.1], 1, "beyond_data"),
        ([0.1, 0.3], 1, "too_few_visits"),
        ([0.1, 0.3, 0.2, 0.4], None, "no_limit"),
        ([0.9, -0.9, 0.9, -0.9], 1, "margin_not_met"),
    ],
)
def test_no_interval_comes_with_a_reason(errors, limit, status):
    found = trend(range(len(errors)), errors, limit)
    assert (found.interval, found.status) == (None, status)


def test_readings_without_scatter_take_the_least_spread():
    found = trend([0, 1, 2, 3], [0, 0.2, 0.4, 0.6], 1)
    assert (found.sd, found.interval, found.upper) == approx((1 / 12, (1 - 2 / 12) / 0.2, 5))
    assert (found.sd_basis, found.lower) == ("floor", None)
    assert trend([0, 1, 2], [0.3] * 3).sd_basis == "no_scatter"
    assert trend([0, 1, 2], [1e-9, 3e-9, 2e-9]).sd_basis == "readings"
