"""The methods that follow each instrument's history, from log rows to results. Each case has its own file."""

import json
import math

import pytest
from scipy.stats import chi2

from support import day, select
from support.store import analysed

# JJF 1139 draft, D.1. I: in tolerance. A: in tolerance and adjusted. F: out of tolerance.
HISTORY = "IIAIFIIAAFAIFFAI"
POLICIES = {"as_needed": {"A": "yes", "I": "no"}, "always": {"A": "yes", "I": "yes"}, "if_failed": {}}


def history_d1():
    """At 100-day spacing, once for each renewal policy."""
    return [
        {
            "serial": "D1",
            "model": policy,
            "date": day(100 * number),
            "result": "fail" if event == "F" else "pass",
            "adjusted": adjusted.get(event, ""),
        }
        for policy, adjusted in POLICIES.items()
        for number, event in enumerate("A" + HISTORY)
    ]


def followed_a2():
    """The example of the draft's A.3, with its latest row first."""
    assigned, results = [45, 25, 31, 38, 47, 58, 51, 54, 57], [1, 0, 1, 1, 1, 1, 0, 1, 1]
    return [
        {
            "serial": "X",
            "date": day(sum(assigned[:n])),
            "interval_days": assigned[n],
            "result": ("fail", "pass")[result],
        }
        for n, result in enumerate(results)
    ][::-1]


def doubled_too_soon():
    """All pass at 200 days, and half at 400."""
    history = [(0, 200, "pass"), (200, 400, "pass"), (600, 400, None)]
    return [
        {"serial": serial, "date": day(on), "interval_days": days, "result": result or ("pass", "fail")[serial % 2]}
        for serial in range(1, 41)
        for on, days, result in history
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("histories")
    analysed(folder, {"renewals.csv": history_d1(), "followed.csv": followed_a2(), "doubled.csv": doubled_too_soon()})
    return folder


def rate(folder, policy, method):
    sql = "select parameters from results.model_fits where region is null and group_name = ? and method = ?"
    return json.loads(select(folder, f"{sql} and family = 'exponential'", policy, method)[0][0])["a"]


def test_renewal_times_are_the_ten_printed(folder):
    sql = "select age_end_days from core.spans where instrument_id like '%as_needed%' and (is_renewed or ended_on = ?)"
    times = [age for (age,) in select(folder, f"{sql} order by ended_on", day(1600))]
    assert times == [300, 200, 300, 100, 100, 100, 200, 100, 100, 100]


@pytest.mark.parametrize("policy", POLICIES)
def test_s1_rate(folder, policy):
    assert rate(folder, policy, "S1") == pytest.approx(4 / 1400, rel=1e-12)


def test_s1_interval_and_chi_square_limits(folder):
    sql = "select interval_days, lower_days, upper_days from results.intervals where region is null"
    allowance = -math.log(0.9) * 1400
    expected = (allowance / 4, 2 * allowance / chi2.ppf(0.975, 10), 2 * allowance / chi2.ppf(0.025, 8))
    assert select(folder, f"{sql} and method = 'S1' and group_name = 'as_needed'")[0] == pytest.approx(expected)


@pytest.mark.parametrize("policy", POLICIES)
def test_s3_exponential_rate(folder, policy):
    assert rate(folder, policy, "S3") == pytest.approx(0.0028768, abs=5e-8)


def test_an_instrument_that_followed_a2_gets_its_next_step_from_the_log(folder):
    sql = "select method, interval_days from results.intervals where level = 'serial' and region is null"
    assert dict(select(folder, f"{sql} and group_name = 'X' and method <> 'A3'")) == {"A1": round(54 * 1.1), "A2": 57}


def test_the_logs_assigned_intervals_drive_the_switch(folder):
    sql = "select interval_days, basis from results.intervals where region is null and method = 'A3'"
    assert select(folder, f"{sql} and level = 'class' and group_name = 'doubled'") == [(300, "interpolation")]
    assert select(folder, f"{sql} and group_name = '1'") == [(300, "interpolation")]
