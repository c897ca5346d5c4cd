"""Targets, starting intervals, overrides and due dates, from a log and its settings to the tables."""

import re

import pytest
from scipy.integrate import quad

from metrospan.errors import MetrospanError
from metrospan.reports.issue.stored_evidence import interval_evidence
from support import day, select, two_visit_rows
from support.reports import text_of
from support.store import analysed

SETTINGS = {
    "interval_months": 12,
    "renewal": "always",
    "groups": [
        {"match_model": "strict", "reliability_target": 0.95},
        {"match_class": "Lax", "reliability_target": 0.7},
        {"match_model": "new", "starting": {"method": "engineering", "months": 6, "basis": "Maker's data <b>"}},
        {"match_model": "copy", "starting": {"method": "borrowed", "months": 24, "basis": "As X-1", "target": 0.81}},
        {"match_model": "bold", "starting": {"method": "general", "months": 24, "basis": "Custom"}},
    ],
    "overrides": [{"group": "ordered", "region": "North", "interval_months": 24, "reason": "Order {17}"}],
}


def log(model, passes=90, failures=10, region="North"):
    return two_visit_rows(passes, failures, region, model=model, instrument_class=model.title(), region=region)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = [*log("plain"), *log("strict"), *log("lax"), *log("ordered"), *log("ordered", region="South")]
    rows += [*log("new", 2, 0), *log("copy", 2, 0), *log("bold", 5, 3)]
    folder = tmp_path_factory.mktemp("fleet")
    analysed(folder, {"log.csv": rows}, SETTINGS, as_of=day(365 + 400))
    return folder


def values(folder, table, columns, model, region="North", where="true"):
    sql = f"select {columns} from results.{table} where level = 'model' and group_name = ? and {where}"
    return select(folder, f"{sql} and region is not distinct from ?", model, region)


@pytest.mark.parametrize(("model", "target", "days"), [("plain", 0.9, 365), ("strict", 0.95, 183), ("lax", 0.7, 548)])
def test_targets_differ_by_model_and_class(folder, model, target, days):
    assert values(folder, "recommendations", "reliability_target, recommended_days", model) == [(target, days)]


@pytest.mark.parametrize(
    ("model", "method", "days", "basis"),
    [("new", "engineering", 183, "Maker's data <b>"), ("copy", "borrowed", 365, "As X-1")],
)
def test_a_starting_interval_serves_until_there_are_data(folder, model, method, days, basis):
    assert values(folder, "intervals", "interval_days, basis", model, where=f"method = '{method}'") == [(days, basis)]
    ((*decided, reason),) = values(folder, "recommendations", "recommended_days, method, reason", model)
    assert decided == [days, method]
    assert reason.endswith(f"{basis}.")


def test_a_starting_interval_does_not_lengthen_one_in_force(folder):
    assert values(folder, "recommendations", "recommended_days, reason_code", "bold") == [(365, "too_few_spans")]


def test_the_general_interval_is_the_one_in_the_settings(folder):
    assert values(folder, "intervals", "interval_days", "plain", where="method = 'general'") == [(365,)]


def test_an_override_stands_beside_the_computed_interval_in_its_region_only(folder):
    columns = "recommended_days, decision, computed_days, override_reason"
    assert values(folder, "recommendations", columns, "ordered") == [(730, "lengthen", 365, "Order {17}")]
    for region in ("South", None):
        assert values(folder, "recommendations", columns, "ordered", region) == [(365, "keep", 365, None)]


def test_the_report_shows_overrides_targets_and_bases(folder):
    report = text_of(interval_evidence(folder / "store/working.duckdb", "North"))
    (text,) = re.findall(" Summary (.*?) Contents ", report)
    assert "Set by override: Order {17}. The computed interval is 12 months." in text
    assert "Target for this group: 95.0%." in text
    assert "Engineering analysis: Maker's data <b>" in text


@pytest.mark.parametrize(("model", "days"), [("plain", 365), ("strict", 183), ("ordered", 730)])
def test_each_instrument_gets_a_date_and_a_risk(folder, model, days):
    ((due_on, is_overdue),) = set(values(folder, "due", "due_on, is_overdue", model))
    assert (due_on, is_overdue) == (day(365 + days), True)
    # A tenth fail in 365 days. In 400 it is 10.9% at a constant rate, and 12.3% under wear-out with shape 2.
    for risk, lower, upper in values(folder, "due", "risk_now, risk_now_lower, risk_now_upper", model):
        assert lower < 1 - 0.9 ** (400 / 365) < risk < 0.135 < upper


def test_a_model_with_next_to_no_spans_borrows_its_risk(folder):
    for risk, lower, upper, status in values(
        folder, "due", "risk_now, risk_now_lower, risk_now_upper, risk_status", "new"
    ):
        assert (status, 0 < lower < risk < upper < 1, upper > 10 * lower) == ("borrowed", True, True)


def test_workload_and_instruments_out_of_tolerance(folder):
    def out_of_tolerance(days, shape):
        """On an average day, by a Weibull law under which a tenth fail in 365 days."""
        return 100 * quad(lambda age: 1 - 0.9 ** (age / 365) ** shape, 0, days)[0] / days

    columns = "verifications_per_year_now, verifications_per_year_recommended, out_of_tolerance_now"
    (found,) = values(folder, "workload", f"{columns}, out_of_tolerance_recommended", "strict")
    assert found[:2] == pytest.approx((36_525 / 365, 36_525 / 183))
    # Spans of one length leave the shape to the prior, which has it about 1.6.
    for count, days in zip(found[2:], (365, 183), strict=True):
        assert out_of_tolerance(days, 1.8) < count < out_of_tolerance(days, 1.3)


def test_an_override_may_not_pass_the_statutory_maximum(tmp_path):
    settings = {"max_interval_months": 18, "overrides": SETTINGS["overrides"]}
    with pytest.raises(MetrospanError, match=r"overrides\[1\]: 730 days exceed the statutory maximum of 548"):
        analysed(tmp_path, {"log.csv": log("ordered")}, settings)
