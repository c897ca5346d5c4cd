"""The worked examples of Efremov (2011), chapters 4 and 5.4, to their printed digits."""

import numpy as np
import pytest
from pytest import approx

from metrospan.margins import Summary, forecast, margin, norms, pooling_check, trend

# Figure 4-3: a 500 g weight, as hundredths of a gram above 499.
WEIGHT = np.array([80, 79, 80, 77, 77, 78, 80, 79, 76, 78, 77, 79, 76, 77, 80, 78, 79, 78, 76, 76, 78, 79, 79, 76, 76])
BREATHALYSER = np.array([18.17, 19.29, 20.37, 23.08, 30.79])
NINE = [
    (0.36, 0.37, 0.36),
    (0.46, 0.47, 0.45),
    (0.23, 0.23, 0.23),
    (0.47, 0.46, 0.48),
    (0.40, 0.39, 0.40),
    (0.44, 0.44, 0.44),
    (0.48, 0.46, 0.48),
    (0.46, 0.45, 0.46),
    (0.41, 0.42, 0.43),
]


def sample(mean, sd, size):
    """The book prints only these figures of its longer samples."""
    even = np.arange(size) - (size - 1) / 2
    return mean + sd * even / even.std(ddof=1)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e6])
def test_figure_4_3_weight(unit):
    found = margin((WEIGHT / 100 - 1) * unit, 0.05 * unit)
    assert (found.bias / unit, found.sd / unit) == approx((-0.2208, 0.014411), abs=5e-7)
    assert (found.margin_z, found.corrected_z) == approx((-11.852, 3.470), abs=5e-4)
    assert found.grade == "very_low"
    corrected = margin((WEIGHT / 100 - 1 + 0.2208) * unit, 0.05 * unit)
    assert (corrected.probability, corrected.grade) == (approx(0.999739, abs=5e-7), "highest")


@pytest.mark.parametrize(
    ("bias", "sd", "limit", "z", "probability", "grade"),
    [
        (0, 2.3456, 5, 2.1317, 0.9835, "high"),
        (1.956, 0.854, 5, 3.5646, 0.9998, "highest"),
        (0.496, 2.9399, 5, 1.532, 0.9372, "medium"),
        (0, 2.3456, 2, 0.8527, 0.8031, "low"),
        (2.852, 0.9583, 2, -0.889, 0.187, "very_low"),
    ],
)
def test_fragment_4_8_hardness_testers(bias, sd, limit, z, probability, grade):
    found = margin(Summary(bias, sd, 25), limit)
    assert (found.margin_z, found.probability, found.grade) == (
        approx(z, abs=3e-4),
        approx(probability, abs=1e-4),
        grade,
    )


def test_fragment_4_15_norms():
    errors = np.r_[-16, 18, sample(-102 / 98, np.sqrt((99 * 6.79423**2 - 586 - 4 * 4 / 98) / 97), 98)]
    assert (errors.mean(), errors.std(ddof=1), np.ptp(errors)) == approx((-1, 6.79423, 34))
    printed = {
        "limit": (48, 24, 7.065, 3.532, 0.294),
        "margins": (40.765, 20.383, 6, 3, 0.25),
        "range": (34, 17, 5.004, 2.502, 0.209),
    }
    for norm in norms(errors, 48, 12, z_lower=3).variants:
        figures = (norm.upper_limit, norm.lower_limit, norm.upper_z, norm.lower_z, norm.permitted_speed)
        assert figures == approx(printed.pop(norm.variant), abs=5e-4)
    assert not printed
    for z_lower, shares in {2: (0.717, 0.667, 0.6), 1: (0.858, 0.833, 0.8)}.items():
        variants = norms(errors, 48, 12, z_lower=z_lower).variants
        assert [norm.permitted_bias / norm.upper_limit for norm in variants] == approx(shares, abs=5e-4)


def test_fragments_4_17_to_4_19_periodic_verification():
    options = {"elapsed": 11.5, "z_upper": 7.065, "z_lower": 3, "k": 1}
    found = forecast(BREATHALYSER, 48, 12, **options)
    figures = (found.as_found.margin_z, found.speed, found.as_found.forecast_z, found.as_found.residual_life)
    assert figures == approx((3.777, 0.286, 0.346, 2.853), abs=5e-4)
    assert (found.decision, found.status) == ("adjust", "assumed_start")
    left = forecast(BREATHALYSER, 48, 12, as_left=BREATHALYSER - 22.34, **options)
    # The printed 12.075 is always 1.05 times the time elapsed.
    assert (left.as_left.margin_z, left.as_left.residual_life) == approx((7.065, 14.93), abs=5e-3)
    assert (left.decision, left.next_interval, found.adjusted_life) == ("serviceable", 12, approx(14.93, abs=5e-3))


def test_table_4_5_fleet_of_nine():
    intervals = [6] * 5 + [12] * 4
    fleet = [forecast(np.array(three) / 0.48 - 1, 0.1, months) for three, months in zip(NINE, intervals, strict=True)]
    margins = [one.as_found.margin_z for one in fleet]
    assert [float(f"{z:.3g}") for z in margins] == [-11.9, 2.8, -50.5, 3.8, -6.12, 2, 3.58, 4.27, -1.2]
    # The table omits the 1.05 of formula 4-10.
    lives = [one.adjusted_life / months for one, months in zip(fleet, intervals, strict=True)]
    assert lives == approx([0.328, 1.47, 0.168, 2, 0.459, 1.05, 2, 1.64, 0.49], abs=6e-4)
    assert [number for number, one in enumerate(fleet, 1) if one.decision != "repair"] == [2, 4, 6, 7, 8]


@pytest.mark.parametrize(
    ("elapsed", "previous", "found", "left", "printed", "decision"),
    [
        (11, (0, 8, 50), (12, 8, 5), (0, 8, 5), (4.50, 2.86, 4.36, 23.1), "serviceable"),
        (13, (0, 8, 5), (15, 8, 7), (2, 8.1, 6), (4.13, 2.39, 3.95, 19.503), "serviceable"),
        (11.5, (2, 8.1, 6), (18, 8, 7), (3, 8, 6), (3.75, 1.74, 3.61, 16.432), "serviceable"),
        (12, (3, 8, 6), (26, 8, 10), (0, 9, 7), (2.75, -0.13, 2.46, 10.226), "repair"),
        (12, (0, 9, 7), (30, 8, 9), (0, 9, 6), (2.25, -0.83, 2.25, 9.535), "repair"),
        (12, (0, 9, 6), (24, 8, 5), (2, 9, 5), (3.00, 0.67, 2.78, 11.4), "repair"),
    ],
)
def test_figure_4_9_passport(elapsed, previous, found, left, printed, decision):
    sets = {"previous": Summary(*previous), "as_left": Summary(*left)}
    visit = forecast(Summary(*found), 48, 12, elapsed=elapsed, z_lower=3, **sets)
    assert (visit.as_found.margin_z, visit.as_found.forecast_z, visit.as_left.forecast_z) == approx(
        printed[:3], abs=5.1e-3
    )
    assert (visit.as_left.residual_life, visit.decision) == (approx(printed[3], abs=5e-4), decision)


def test_fragment_5_23_pooling():
    biases, spreads = (-0.047, 0.076, 0.065, 0.012, -0.024), (0.597, 0.685, 0.645, 0.555, 0.514)
    found = pooling_check([Summary(bias, sd, 50) for bias, sd in zip(biases, spreads, strict=True)], 4)
    assert (found.sd_variation, found.margin_variation) == approx((0.114, 0.122), abs=6e-4)
    assert found.is_poolable


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("z_lower", "months"), [(1, 11.97), (2, 9.88), (3, 7.79)])
def test_fragment_5_28_trend(sign, z_lower, months):
    means, spreads = (-0.083, 0.394, 0.531, 0.786, 1.149), (0.504, 0.602, 0.554, 0.675, 0.659)
    errors = np.concatenate([sample(mean, sd, 25) for mean, sd in zip(means, spreads, strict=True)])
    found = trend(np.repeat(range(5), 25), sign * errors, 4, z_lower=z_lower)
    assert (sign * found.intercept, sign * found.slope) == approx((-0.016, 0.286), abs=5e-4)
    assert (found.sd, found.interval) == (approx(0.596, abs=1e-3), approx(months, abs=5e-3))
    assert (found.lower < found.interval, found.status) == (True, "extrapolated")
