"""Hours of use, costs and measured changes on their way from files to results.life."""

import math

import pytest
from pytest import approx

from support import around, day, readings, select
from support.store import analysed


def used(model, hours):
    """100 instruments, adjusted at each of three yearly visits after the first. A tenth of the spans fail."""
    return [
        {
            "serial": number,
            "model": model,
            "date": day(365 * visit),
            "result": "fail" if visit and number % 10 == visit else "pass",
            "adjusted": "yes",
            "usage_hours": hours(number, visit),
        }
        for number in range(100)
        for visit in range(4)
    ]


LOG = [
    *used("counter", lambda number, visit: 5000 + number + 730 * visit),
    *used("spans", lambda number, visit: 730 + (-1) ** (number + visit)),
    *used("either", lambda *_: 730),
    *used("unmetered", lambda *_: ""),
]
READINGS = [
    row
    for number in range(20)
    for days, bias in ((0, -0.6), (365, 0.6 if number == 0 else 0))
    for row in readings(number, days, around(bias), model="measured")
]
COSTS = {"match_model": "counter", "verification_cost": 1, "out_of_tolerance_cost_per_day": 1000}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    analysed(folder, {"log.csv": LOG, "readings.csv": READINGS}, {"groups": [COSTS]})
    return folder


def life(folder, method, columns):
    sql = f"select group_name, {columns} from results.life where method = ? and level = 'model' and region is null"
    return {name: tuple(figures) for name, *figures in select(folder, sql, method)}


def test_hours_are_read_as_a_counter_or_by_span_and_not_guessed(folder):
    # Nine in ten outlast 730 hours, so the mean life is 730 / -ln 0.9.
    expected = approx((2, 730, 730 / -math.log(0.9), 365), rel=0.01)
    found = life(folder, "usage_hours", "hours_per_day, interval_hours, mean_life_hours, interval_days")
    assert found == {"counter": expected, "spans": expected}


def test_the_setting_says_what_hours_are(tmp_path):
    analysed(tmp_path, {"log.csv": used("either", lambda *_: 730)}, {"usage_hours": "since_last_visit"})
    assert life(tmp_path, "usage_hours", "hours_per_day") == {"either": (approx(2),)}


def test_costs_come_from_the_settings(folder):
    assert life(folder, "cheapest", "interval_days, limited_by") == {"counter": (91, "cost")}


def test_one_change_in_twenty_over_the_limit_keeps_the_year(folder):
    assert life(folder, "yearly_change", "n_spans, n_failures, interval_days") == {"measured": (20, 1, 365)}
