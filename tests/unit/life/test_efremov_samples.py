"""Efremov, chapter 3."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from metrospan import life

FIGURE_3_1 = np.array(
    [
        *(25.888, 38.72, 39.17, 39.44, 41.62, 41.65, 44.34, 46.42, 49.05, 49.22, 50.09, 51.16, 51.27, 51.33, 52.27),
        *(52.75, 53.70, 54.63, 55.10, 55.11, 55.75, 56.41, 57.04, 57.05, 58.29, 58.74, 59.32, 60.14, 61.47, 67.09),
    ]
)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_figure_3_1(unit):
    found = life.sample_summary(FIGURE_3_1[::-1] * unit)
    printed = {
        **{"mean": 51.14, "sd": 8.55, "lower": 47.95, "upper": 54.33, "range": 41.20, "median": 52.51},
        **{"lower_quartile": 47.08, "upper_quartile": 56.88, "lower_fence": 32.37, "upper_fence": 71.59},
    }
    assert {name: getattr(found, name) / unit for name in printed} == approx(printed, abs=0.006)
    assert found.outliers == (25.888 * unit,)
    assert (found.largest_score, found.normal_correlation) == (approx(2.95, abs=0.005), approx(0.98244, abs=2e-5))


def test_fragment_3_11_without_the_outlier():
    kept = life.sample_summary(FIGURE_3_1).without_outliers
    assert (kept.n_values, kept.mean, kept.sd) == approx((29, 52.011, 7.224), abs=0.001)
    assert (kept.lower, kept.upper) == approx((49.263, 54.758), abs=0.002)


def test_a_large_offset_costs_no_digits():
    assert life.sample_summary(FIGURE_3_1 + 1e9).sd == approx(8.553, abs=5e-4)


@pytest.mark.parametrize(("values", "sd", "status"), [([0.1], None, "one_value"), ([0.1] * 7, 0, "values_alike")])
def test_a_sample_without_spread_has_no_limits(values, sd, status):
    found = life.sample_summary(values)
    assert (found.mean, found.sd, found.lower, found.outliers, found.status) == (0.1, sd, None, (), status)


def test_one_step_of_a_coarse_display_is_no_outlier():
    assert life.sample_summary([5, 5, 5, 5, 5, 5.1]).outliers == ()


@pytest.mark.parametrize(("variation", "by_book"), [(0.2, 18), (0.1, 6), (0.05, 3), (0.3, 36)])
def test_3_2_2_number_of_readings(variation, by_book):
    found = life.readings_needed(variation, 0.1)
    enough = next(n for n in range(2, 99) if stats.t.ppf(0.975, n - 1) * variation / math.sqrt(n) <= 0.1)
    assert (found.n_readings_by_book, found.n_readings) == (by_book, enough)


@pytest.mark.parametrize(("resistance", "expanded"), [(0.03, 0.054), (0.05, 0.060)])
def test_3_3_4_thermometer_budget(resistance, expanded):
    reference = life.uncertainty_budget([0.05, 0.01, 0.01], ["normal", "uniform", 2 * math.sqrt(3)])
    assert reference.combined == approx(0.0179, abs=5e-5)
    bounds = [reference.combined, resistance, 0.01, 0.02, 0.02]
    found = life.uncertainty_budget(bounds, ["standard", "normal", *["uniform"] * 3])
    assert found.expanded == approx(expanded, abs=5e-4)


def test_sensitivities_and_other_distributions():
    found = life.uncertainty_budget([1, 1], ["triangular", "arcsine"], sensitivities=[-3, 1], coverage_factor=3)
    variances = [9 * stats.triang(0.5, -1, 2).var(), stats.arcsine(-1, 2).var()]
    assert found.expanded == approx(3 * math.sqrt(sum(variances)))
    assert [row.share for row in found.contributions] == approx([0.75, 0.25])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: life.sample_summary([1, math.inf]), r"values\[1\] must be finite"),
        (lambda: life.sample_summary(["1", "2"]), "list of numbers"),
        (lambda: life.readings_needed(1, 1e-9), "would take over"),
        (lambda: life.uncertainty_budget([1], ["cauchy"]), "must be one of"),
        (lambda: life.uncertainty_budget([1, 2], ["normal"]), "differ in length"),
        (lambda: life.uncertainty_budget([0], [1]), "above 0"),
    ],
)
def test_wrong_arguments_to_sample_methods(call, message):
    with pytest.raises(ValueError, match=message):
        call()
