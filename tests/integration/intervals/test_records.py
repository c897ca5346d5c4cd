"""What logs show over the years: vanished instruments, bad units and owners, and advice from run to run."""

import math

import pytest

from metrospan.reports.issue.stored_evidence import interval_evidence
from metrospan.verify.recomputation import recompute
from metrospan.verify.table_comparison import table_differences
from support import day, select, two_visit_rows
from support.reports import text_of
from support.store import analysed

SETTINGS = {
    "interval_months": 12,
    "renewal": "always",
    "groups": [{"match_class": "Bound", "decide_by": "ladder", "decide_at": "class"}],
}
NOW = day(5 * 365 + 200)


def unit(serial, results, model, first_year=0, **columns):
    """One visit a year; `results` has "." for a pass and "x" for a failure."""
    columns = {"model": model, "instrument_class": model, "region": "A"} | columns
    return [
        {"serial": serial, "date": day(365 * year), "result": "pass" if state == "." else "fail", **columns}
        for year, state in enumerate(results, first_year)
    ]


def one_failure(number, every):
    """Six visits, of which one fails in each `every`-th unit."""
    return "......" if number % every else "." * (1 + number // every % 4) + "x" + "." * (4 - number // every % 4)


def leaving(model, n_gone, **columns):
    """100 units that never fail, and more that are last seen after one to three years."""
    stay = [row for n in range(100) for row in unit(f"{model}{n}", "......", model)]
    gone = [unit(f"{model}-{n}", "." * (1 + n % 3), model) for n in range(n_gone)]
    return stay + [row for rows in gone for row in (*rows[:-1], rows[-1] | columns)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = leaving("Ageing", 20) + leaving("Vanishing", 150) + leaving("Retired", 150, service_status="retired")
    rows += [row for n in range(600) for row in unit(f"shared{n}", "......", "Shared", region="C")]
    rows += [row for n in range(15) for row in unit(f"scrapped{n}", "......" if n < 3 else "..", "Shared")]
    for n in range(200):
        rows += unit(f"u{n}", ".xx.xx" if n < 10 else one_failure(n, 20), "Uneven")
        rows += unit(f"e{n}", one_failure(n, 3), "Even")
        # Every fourth unit has the careless owner, and half of those fail once. Of the others, one in ten does.
        owner = "Careless <b>" if n % 4 == 0 else f"Owner {n % 4}"
        rows += unit(f"o{n}", one_failure(n // 4, 2 if n % 4 == 0 else 10), "Owned", owner=owner, region="AB"[n // 100])
        maker = {"manufacturer": "Sound" if n % 2 else "Poor", "instrument_class": "Made"}
        rows += unit(f"m{n}", one_failure(n // 2, 10 if n % 2 else 2), f"Made {n % 2}", **maker)
    rows += [row for n in range(50) for row in unit(f"late{n}", ".x." if n % 2 else "...", "Batch", first_year=3)]
    rows += [row for n in range(100) for row in unit(f"old{n}", one_failure(n, 10), "Batch")]
    for n in range(100):
        own = {"Room": "Damp" if n % 2 else "Dry", "Remark": f"private {n}", "installed_on": f"{2001 + n // 50}-05-01"}
        rows += unit(f"r{n}", one_failure(n // 2, 2 if n % 2 else 10), "Roomed", **own)
    for model, every in (("Fine", 50), ("Rough", 1)):
        rows += [
            row
            for n in range(50 if every > 1 else 5)
            for row in unit(f"{model}{n}", one_failure(n, every), model, instrument_class="Bound")
        ]
    folder = tmp_path_factory.mktemp("records")
    analysed(folder, {"log.csv": rows}, SETTINGS, as_of=NOW)
    return folder


def decided(folder, name, columns="decision, reason_code"):
    sql = f"select {columns} from results.recommendations where level = 'model' and region = 'A' and group_name = ?"
    return select(folder, sql, name)[0]


def due(folder, serial, columns):
    return select(folder, f"select {columns} from results.due where serial = ?", serial)[0]


def test_instruments_that_vanish_faster_than_they_age_hold_back_lengthening(folder):
    # A region's like regions do not make up for those that it has lost.
    assert decided(folder, "Vanishing") == decided(folder, "Shared") == ("keep", "instruments_vanish")
    assert [decided(folder, name, "decision, n_vanished") for name in ("Ageing", "Retired")] == [("lengthen", 0)] * 2


def test_a_unit_that_is_plainly_worse_gets_a_higher_risk_and_a_shorter_interval(folder):
    columns = "risk_now, risk_now_lower, risk_now_upper, recommended_days, has_own_interval"
    (risk, lower, upper, *own), (usual, *_, days, has_own) = (due(folder, serial, columns) for serial in ("u0", "u11"))
    assert lower < risk < upper
    assert risk > 10 * usual
    assert (own, days, has_own) == ([183, True], decided(folder, "Uneven", "recommended_days")[0], False)


def test_one_failure_among_like_units_is_chance(folder):
    assert [due(folder, serial, "rate_ratio")[0] for serial in ("e0", "e1")] == pytest.approx([1, 1], abs=0.15)


def test_a_careless_owners_units_are_riskier_before_they_have_failed(folder):
    assert due(folder, "o4", "risk_now")[0] > 2 * due(folder, "o5", "risk_now")[0]


def test_so_are_those_of_a_bad_batch(folder):
    assert due(folder, "late0", "rate_ratio")[0] > 3 * due(folder, "old1", "rate_ratio")[0]


def factor(folder, name, value):
    sql = "select n_spans, rate_ratio, lower, upper from results.factors where region is null"
    return select(folder, f"{sql} and factor = ? and value = ?", name, value)[0]


def test_makers_are_compared_within_their_class(folder):
    # 50 failures against 10, in as many spans. The limits are Wilson's for a share of 50 in 60, as odds.
    z = 1.959964
    shares = [(50 + z * z / 2 + sign * z * math.sqrt(50 * 10 / 60 + z * z / 4)) / (60 + z * z) for sign in (-1, 1)]
    assert factor(folder, "manufacturer", "Poor") == pytest.approx((500, 5, *(p / (1 - p) for p in shares)), rel=1e-4)


def test_a_careless_owner_and_a_bad_batch_show(folder):
    assert factor(folder, "owner", "Careless <b>")[1] == pytest.approx(5, rel=0.05)
    assert factor(folder, "owner", "Owner 1")[1] == pytest.approx(1, rel=0.05)
    # 25 failures in 100 spans against 10 in 500.
    assert factor(folder, "installation_year", "2012")[1] == pytest.approx(12.5, rel=0.01)


def test_own_columns_and_stated_years_of_installation_are_compared(folder, evidence):
    assert factor(folder, "Room", "Damp")[:2] == (250, pytest.approx(5, rel=0.01))
    assert factor(folder, "installation_year", "2001")[0] == 250
    assert set(evidence.inputs["attributes"]["name"]) == {"Room"}


@pytest.fixture(scope="module")
def evidence(folder):
    return interval_evidence(folder / "store/working.duckdb", "A")


def test_the_report_gives_the_steps_the_choice_of_method_and_those_that_differ(evidence):
    text = text_of(evidence)
    assert "Owner Careless <b> 125" in text
    assert "“Fixed ladder (2005)” decides in place of the pooled model. It is a reactive method" in text
    assert "A · Rough Bound 25 5 6 months 12 months A · Fine Bound 250 1 18 months 12 months" in text
    assert "Barred by: with vanished instruments as failures" in text


def test_a_regions_results_follow_from_its_evidence_without_other_regions_owners(evidence):
    assert all(name.startswith("|||") for name in evidence.inputs["visits"].filter(region="B")["owner"])
    assert table_differences(evidence.results, recompute(evidence), "results", "recomputing gives") == []


def test_advice_stands_from_run_to_run_and_can_be_recomputed(tmp_path):
    def run(name, passes, failures, days):
        rows = two_visit_rows(passes, failures, name, model="G", region="A")
        analysed(tmp_path, {f"{name}.csv": rows} if rows else (), SETTINGS, as_of=day(days))
        return decided(tmp_path, "G")

    assert run("a", 84, 16, 400) == ("shorten", "below_target")
    # 22 failures in 200 would not shorten by themselves. Repeating the run does not make it its own predecessor.
    assert run("b", 94, 6, 430) == run("b", 0, 0, 430) == ("shorten", "advice_stands")
    evidence = interval_evidence(tmp_path / "store/working.duckdb", "A")
    assert table_differences(evidence.results, recompute(evidence), "results", "recomputing gives") == []
    assert run("c", 99, 1, 460)[0] == "keep"
