"""The history of JJF 1139 draft, D.1, at 100-day spacing, from log rows to fitted rates."""

import json
import math

import pytest
from scipy.stats import chi2

from support import day, run, select

# I: in tolerance. A: in tolerance and adjusted. F: out of tolerance.
HISTORY = "IIAIFIIAAFAIFFAI"
POLICIES = {"as_needed": {"A": "yes", "I": "no"}, "always": {"A": "yes", "I": "yes"}, "if_failed": {}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = [
        {
            "serial": "1",
            "model": policy,
            "date": day(100 * number),
            "result": "fail" if event == "F" else "pass",
            "adjusted": adjusted.get(event, ""),
        }
        for policy, adjusted in POLICIES.items()
        for number, event in enumerate("A" + HISTORY)
    ]
    return run(tmp_path_factory.mktemp("d1"), {"log.csv": rows}).workspace.root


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
