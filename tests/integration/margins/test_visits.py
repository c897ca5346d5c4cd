"""Margins, forecasts and decisions in the warehouse. Each instrument is one case, with values from the formulas."""

import math
import re

import pytest
from pytest import approx
from scipy import stats

from metrospan.reports.issue.stored_evidence import passport_evidence
from support import around, day, readings, select
from support.reports import text_of
from support.store import analysed

LEFT = {"stage": "as_left"}
CASES = [
    *readings("identical", 0, [0.1] * 5),
    *readings("single", 0, [-0.25]),
    *readings("single-later", 0, around(0, 0.2)),
    *readings("single-later", 365, [0.2]),
    *readings("tiny", 0, ["1e-9", "2e-9", "3e-9"], "1.2e-8"),
    *readings("tiny", 365, ["3e-9", "4e-9", "5e-9"], "1.2e-8"),
    *readings("no-limit", 0, around(0.1), ""),
    *readings("no-limit", 365, around(0.3), ""),
    *readings("no-limit", 730, around(0.5), ""),
    *readings("no-limit-identical", 0, [0.1] * 3, ""),
    *readings("only-left", 0, around(0)),
    *readings("only-left", 365, around(0.1), **LEFT),
    *readings("only-left", 730, around(0.3)),
    *readings("outlier", 0, [0.1, 0.11, 0.09, 0.1, 0.12, 0.9]),
    *readings("two-points", 0, around(0), point="low"),
    *readings("two-points", 0, around(0), point="high"),
    *readings("two-points", 365, around(0.1), point="low"),
    *readings("two-points", 365, around(-0.6), point="high"),
    *readings("adjusted", 0, around(0)),
    *readings("adjusted", 365, around(0.6)),
    *readings("adjusted", 365, around(0), **LEFT),
    *readings("hopeless", 0, around(0)),
    *readings("hopeless", 365, around(1.2)),
    *readings("hopeless", 365, around(0), **LEFT),
    *readings("crossing", 0, around(0.4)),
    *readings("crossing", 365, around(-0.4)),
    *readings("wider-by-chance", 0, around(0)),
    *readings("wider-by-chance", 365, around(0, 0.2)),
    *readings("wider", 0, around(0) * 10),
    *readings("wider", 365, around(0, 0.3) * 10),
    *readings("soon", 0, around(0)),
    *readings("soon", 20, around(0.1)),
    *readings("on-the-limit", 0, [0.1], 0.3),
    *readings("on-the-limit", 365, [0.3], 0.3),
    *(row for year, days in enumerate((0, 365, 730, 1096)) for row in readings("ruled", days, [year / 10])),
    *readings("tightened", 0, [0.2], 2),
    *readings("tightened", 365, [0.3], 0.5),
    *(row for days in (0, 365) for row in readings("two-days", days, around(days / 365 * 1.4), point="A")),
    *(row for days in (1, 366) for row in readings("two-days", days, around(0), point="B")),
    *(row for days in (0, 1) for row in readings("daily", days, around(0), point="A")),
    *(row for serial in ("log-failed", "failed-later", "mended") for row in readings(serial, 0, around(0))),
    *readings("log-failed", 365, around(0.1)),
    *readings("mended", 365, around(1.5)),
    *readings("strict", 0, around(0.75), model="Strict"),
]
LOG = [
    {"serial": "log-failed", "date": day(365), "result": "functional"},
    {"serial": "failed-later", "date": day(365), "result": "fail"},
    {"serial": "mended", "date": day(400), "result": "pass", "kind": "after_repair"},
]
SETTINGS = {"interval_months": 12, "readings": [{"match_model": "Strict", "z_lower": 3, "k": 1}]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    analysed(folder, {"readings.csv": CASES, "log.csv": LOG}, SETTINGS)
    return folder


def last(folder, serial, columns, table="margins"):
    order = "verified_on desc, stage desc"
    return select(folder, f"select {columns} from results.{table} where serial = ? order by {order}", serial)[0]


def test_identical_readings_take_the_floor(folder):
    assert last(folder, "identical", "bias, sd, sd_basis, margin_z") == (0.1, approx(1 / 12), "floor", approx(10.8))


def test_one_reading_takes_the_floor_or_the_earlier_spread(folder):
    assert last(folder, "single", "n_readings, sd, margin_z, status") == (
        1,
        approx(1 / 12),
        approx(9),
        "first_readings",
    )
    assert last(folder, "single-later", "sd, sd_basis, margin_z") == (approx(0.2), "earlier_readings", approx(4))


def test_values_near_1e_9(folder):
    found = last(folder, "tiny", "bias * 1e9, sd * 1e9, margin_z, speed_per_day * 365, forecast_z, probability")
    assert found == approx((4, 1, 8, 2, 6, stats.norm.cdf(8)))


def test_without_a_limit_there_is_drift_and_no_margin(folder):
    found = last(folder, "no-limit", "bias, sd, margin_z, probability, decision, status")
    assert found == (approx(0.5), approx(0.1), None, None, None, "no_limit")
    assert last(folder, "no-limit-identical", "sd, margin_z, status") == (None, None, "no_limit")
    sql = "select slope_per_day * 365, interval_days, status from results.drift_trends where group_name = 'no-limit'"
    assert select(folder, sql)[0] == (approx(0.2), None, "no_limit")
    assert select(folder, "from core.visits where instrument_id like '%no-limit%'") == []


def test_only_as_left_is_no_evidence_of_passing_and_starts_anew(folder):
    sql = "select status, speed_per_day * 365 from results.margins where serial = 'only-left' order by verified_on"
    assert select(folder, sql) == [("first_readings", None), ("no_as_found", None), ("ok", approx(2))]
    assert select(folder, "select started_on, age_start_days from core.spans where serial = 'only-left'") == [
        (day(365), 0)
    ]


def test_an_outlier_is_counted_and_kept(folder):
    assert last(folder, "outlier", "n_outliers, n_readings, bias") == (1, 6, approx(1.42 / 6))


def test_the_worst_point_decides(folder):
    found = last(folder, "two-points", "point, n_points, decision, is_flagged, next_interval_days", "visit_decisions")
    # From 10 to 4 in a year; once adjusted, 1.05 * 8 / 6 years.
    assert found == ("high", 2, "adjust", True, 365)
    assert last(folder, "two-points", "residual_life_days", "visit_decisions") == (math.floor(365 * 1.05 * 2 / 6),)


def test_as_left_takes_the_speed_as_found(folder):
    found = last(folder, "adjusted", "stage, forecast_z, residual_life_days, decision, is_flagged", "visit_decisions")
    assert found == ("as_left", approx(4), 511, "serviceable", False)
    # From 10 to -2: 1.05 * 8 / 12 of a year is left, so half an interval.
    assert last(folder, "hopeless", "decision, next_interval_days, is_flagged", "visit_decisions") == (
        "repair",
        182,
        True,
    )
    assert select(folder, "select in_tolerance, is_renewed from core.spans where serial = 'hopeless'") == [
        (False, True)
    ]


def test_drift_through_zero_is_not_taken_for_stability(folder):
    assert last(folder, "crossing", "margin_z, forecast_z, decision") == (approx(6), approx(-2), "adjust")


def test_a_wider_spread_is_a_decline_only_beyond_chance(folder):
    assert last(folder, "wider-by-chance", "margin_z, decision") == (approx(5), "serviceable")
    margin = 1 / (0.3 * math.sqrt(20 / 29))
    assert last(folder, "wider", "speed_per_day * 365, decision") == (approx(12 - margin), "repair")


def test_a_few_days_give_no_speed(folder):
    assert last(folder, "soon", "status, speed_per_day, decision") == ("too_soon", None, "serviceable")


def test_an_error_on_the_limit_passes(folder):
    assert select(folder, "select in_tolerance from core.spans where serial = 'on-the-limit'") == [(True,)]
    assert last(folder, "on-the-limit", "margin_z, probability") == (0, 0.5)


def test_a_tighter_limit_does_not_hide_the_drift(folder):
    assert last(folder, "tightened", "margin_z, speed_per_day * 365, forecast_z") == approx((4.8, 2.4, 2.4))


def test_a_leap_day_is_no_scatter(folder):
    sql = "select distinct sd, sd_basis, lower_days from results.drift_trends where group_name = 'ruled'"
    assert select(folder, sql) == [(approx(1 / 12), "floor", None)]


def test_points_measured_on_two_days_are_one_visit(folder):
    found = last(folder, "two-days", "verified_on, n_points, point, is_flagged", "visit_decisions")
    assert found == (day(365), 2, "A", True)
    assert select(folder, "select days, in_tolerance from core.spans where serial = 'two-days'") == [(365, False)]
    assert select(folder, "select days from core.spans where serial = 'daily'") == [(1,)]


def test_good_readings_do_not_overrule_a_logged_failure(folder):
    found = last(folder, "log-failed", "decision, status, next_interval_days, is_flagged", "visit_decisions")
    assert found == (None, "visit_failed", None, True)


def test_a_recorded_repair_clears_the_flag(folder):
    assert last(folder, "mended", "decision, is_flagged", "visit_decisions") == ("repair", False)


def test_norms_are_settable_by_group(folder):
    assert last(folder, "strict", "sd, margin_z, grade, decision") == (approx(1 / 6), approx(1.5), "medium", "adjust")


def test_norms_come_from_the_first_verification(folder):
    sql = "select variant, verified_on, upper_limit, permitted_bias from results.norms where serial = 'hopeless'"
    assert sorted(select(folder, sql))[:2] == [
        ("limit", day(0), 1, approx(0.8)),
        ("margins", day(0), approx(0.6), approx(0.4)),
    ]


@pytest.mark.parametrize("table", ["margins", "visit_decisions", "norms", "drift_trends"])
def test_no_figure_is_infinite_or_nan(folder, table):
    rows = select(folder, f"from results.{table}")
    assert rows
    assert all(math.isfinite(value) for row in rows for value in row if isinstance(value, float))


def test_the_passport_leads_with_what_the_log_knows(folder):
    texts = {}
    for serial, lead in {"log-failed": "It failed", "failed-later": "It failed", "mended": "It was verified"}.items():
        (instrument_id,) = last(folder, serial, "instrument_id")
        texts[serial] = text_of(passport_evidence(folder / "store/working.duckdb", instrument_id))
        assert f"Summary {lead}" in texts[serial]
        assert "own readings allow" not in texts[serial]
    assert re.search(rf"{day(365)} as found [^A-Z]* (\w+)", texts["log-failed"])[1] == "Failed"
