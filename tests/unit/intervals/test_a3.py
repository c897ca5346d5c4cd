import math

import pytest

from metrospan.intervals import a3
from support import counted, results, row

# Trials, passes, lower and upper limit, and whether the interval is shortened, for a target of 80%.
DRAFT_TABLE_A1 = [
    (1, 0, 0.0000, 0.7000, True),
    (1, 1, 0.3000, 1.0000, False),
    (2, 0, 0.0000, 0.4523, True),
    (2, 1, 0.0780, 0.9220, False),
    (2, 2, 0.5477, 1.0000, False),
    (3, 0, 0.0000, 0.3306, True),
    (3, 1, 0.0527, 0.7556, True),
    (3, 2, 0.2444, 0.9473, False),
    (3, 3, 0.6694, 1.0000, False),
    (4, 0, 0.0000, 0.2599, True),
    (4, 1, 0.0398, 0.6265, True),
    (4, 2, 0.1794, 0.8206, False),
    (4, 3, 0.3735, 0.9602, False),
    (4, 4, 0.7401, 1.0000, False),
    (5, 0, 0.0000, 0.2140, True),
    (5, 1, 0.0320, 0.5321, True),
    (5, 2, 0.1419, 0.7101, True),
    (5, 3, 0.2899, 0.8581, False),
    (5, 4, 0.4679, 0.9680, False),
    (5, 5, 0.7860, 1.0000, False),
]
DRAFT_TABLE_A2 = {12: 12, 13: 13, 14: 14, 15: 15, 16: 15, 17: 16, 18: 17, 19: 18, 20: 19, 30: 27, 40: 36}


@pytest.mark.parametrize(("trials", "passes", "lower", "upper", "is_shortened"), DRAFT_TABLE_A1)
def test_draft_table_a1(trials, passes, lower, upper, is_shortened):
    test = a3(365, passes, trials, target=0.8)
    assert (test.lower_share, test.upper_share) == pytest.approx((lower, upper), abs=5e-5)
    assert test.decision == ("shorten" if is_shortened else "keep")


@pytest.mark.parametrize(("trials", "least_passes"), DRAFT_TABLE_A2.items())
def test_draft_table_a2(trials, least_passes):
    assert a3(365, least_passes, trials, target=0.8).decision == "lengthen"
    assert a3(365, least_passes - 1, trials, target=0.8).decision == "keep"


def test_formulas_5_and_6_put_the_whole_level_in_each_tail():
    test = a3(365, 1, 2, convention="formulas")
    assert (test.lower_share, test.upper_share) == pytest.approx((0.1633, 0.8367), abs=5e-5)


@pytest.mark.parametrize(
    ("passes", "trials", "extrapolation", "days"),
    [
        (42, 50, "compensated", 329),
        (42, 50, "exponential", 221),
        (990, 1000, "compensated", 730),
        (990, 1000, "exponential", 730),
        (45, 50, "compensated", 365),
        (0, 50, "compensated", 183),
        (0, 50, "exponential", 183),
        (100_000, 100_000, "compensated", 730),
        (50, 50, "exponential", 730),
    ],
)
def test_extrapolation_from_365_days(passes, trials, extrapolation, days):
    assert a3(365, passes, trials, extrapolation=extrapolation).interval_days == days


def test_compensated_lengthening_sums_from_g_to_n():
    q = 1 - 2 * sum(math.comb(50, k) * 0.9**k * 0.1 ** (50 - k) for k in range(48, 51))
    assert a3(365, 48, 50).interval_days == round(365 * 10 ** (0.06 / (1 - q)))


@pytest.mark.parametrize("passes", [5000, 8200, 8300, 9500, 9520, 10_000])
def test_bounds_from_the_target_switch_at_the_continuous_thresholds(passes):
    target, share = 0.9, passes / 10_000
    if share > target ** (target / (target + 1)):
        factor = 1 + 1 / target
    elif share < target ** (2 / (2 - target)):
        factor = 1 - target / 2
    else:
        factor = math.log(target) / math.log(share)
    assert a3(1000, passes, 10_000, extrapolation="target_bounded").interval_days == round(1000 * factor)


@pytest.mark.parametrize(
    ("earlier", "current", "passes", "expected"),
    [
        ([200], 400, 60, (300, "interpolation")),
        ([400], 200, 100, (300, "interpolation")),
        ([200], 400, 100, (800, "extrapolation")),
        ([200, 400], 300, 60, (250, "interpolation")),
        ([200, 400], 300, 100, (350, "interpolation")),
        ([200, 400], 300, 90, (300, None)),
        ([298], 300, 0, (150, "extrapolation")),
    ],
    ids=["back down", "back up", "further up", "lower half", "upper half", "kept", "halves used up"],
)
def test_a_change_towards_an_earlier_interval_goes_halfway(earlier, current, passes, expected):
    test = a3(current, passes, 100, earlier_days=earlier)
    assert (test.interval_days, test.basis) == expected


def test_only_spans_near_the_interval_count():
    answer = row(results(counted(42, 8), counted(0, 50, 700))["intervals"], method="A3")
    assert answer["interval_days"] == 329
    answer = row(results(counted(42, 8, 700))["intervals"], method="A3")
    assert (answer["interval_days"], answer["status"]) == (None, "no_spans_near_interval")
