"""Instruments that differ from their group."""

from datetime import timedelta

import pytest

from support import day, run, select, two_visit_rows
from support.store import analysed

SETTINGS = {
    "renewal": "always",
    "overrides": [
        {"group": "Ordered", "interval_months": 6, "reason": "Class"},
        {"group": "V2", "interval_months": 3, "reason": "Model"},
        {"group": "W", "region": "A", "interval_months": 6, "reason": "One region"},
    ],
}
NOW = 5000


def log(prefix, passes, failures, model, months=12, region="A", ended=NOW - 1, days=365, **columns):
    columns = {"model": model, "instrument_class": model, "interval_months": months, "region": region} | columns
    rows = two_visit_rows(passes, failures, f"{prefix}-", **columns)
    return [row | {"date": day(ended) - timedelta(days * (row["date"] == day(0)))} for row in rows]


def history(serial, n_failures, first_months, last_months, model="X"):
    """Five yearly visits, the last of which assigns another interval."""
    same = {"serial": serial, "model": model, "instrument_class": model, "region": "A"}
    return [
        same
        | {
            "date": day(NOW - 1 - 365 * ago),
            "result": "fail" if 0 < ago <= n_failures else "pass",
            "interval_months": first_months if ago else last_months,
        }
        for ago in range(5)
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = [
        *(log("good", 495, 5, "G") + log("short", 5, 0, "G", months=9) + log("long", 5, 0, "G", months=36)),
        *(log("even", 90, 10, "E") + log("overlong", 5, 0, "E", months=36)),
        *(log("named", 495, 5, "N", instrument_class="Mixed") + log("blank", 42, 18, "", instrument_class="Mixed")),
        *(log("v1", 99, 1, "V1", instrument_class="Ordered") + log("v2", 9, 0, "V2", instrument_class="Ordered")),
        *(log("wa", 300, 0, "W") + log("wb", 300, 0, "W", region="B")),
        *(log("flat", 450, 50, "F") + log("flatter", 92, 8, "F", days=730)),
        *(log("usual", 95, 5, "X") + [row for n in (0, 2) for row in history(f"cut{n}-1", n, 12, 6)]),
        *(row for n in range(30) for row in history(f"moved-{n}", 0, 12, 18, "Y")),
        *history("behind-1", 0, 12, 12, "Y"),
        *log("gone", 50, 0, "Old", ended=400),
    ]
    files = {
        "log.csv": rows + log("classed", 495, 5, "K", instrument_class="gauges"),
        "gauges.csv": log("unclassed", 42, 18, "", instrument_class=""),
    }
    folder = tmp_path_factory.mktemp("due")
    analysed(folder, files, SETTINGS, as_of=day(NOW))
    return folder


def due(folder, prefix, column):
    ((value,),) = select(folder, f"select distinct {column} from results.due where serial like ?", f"{prefix}-%")
    return value


@pytest.mark.parametrize(
    ("prefix", "days"),
    [("good", 548), ("short", 274), ("long", 1096), ("even", 365), ("overlong", 365), ("v1", 183), ("v2", 91)],
)
def test_an_instruments_own_interval_stands_where_it_safely_can(folder, prefix, days):
    assert due(folder, prefix, "recommended_days") == days


def test_one_that_lags_behind_its_group_follows_and_one_that_was_cut_stays_whatever_its_failures(folder):
    assert [due(folder, prefix, "recommended_days") for prefix in ("behind", "cut0", "cut2")] == [548, 183, 183]


def test_instruments_without_a_model_are_not_lengthened_on_another_models_data(folder):
    assert [due(folder, prefix, "recommended_days") for prefix in ("named", "blank")] == [548, 183]
    assert due(folder, "blank", "group_name") == "Mixed / ?"


def test_a_pool_keeps_its_override_and_respects_those_of_its_parts(folder):
    sql = "select recommended_days, reason_code from results.recommendations where region is null and group_name = ?"
    assert select(folder, sql, "Ordered") == [(183, "override")]
    assert set(select(folder, sql, "W")) == {(365, "members_differ")}


def test_the_risk_a_day_after_a_pass_is_small_even_if_the_fit_is_flat(folder):
    assert select(folder, "select avg(risk_now) from results.due where serial like 'flat-%'") == [
        (pytest.approx(0.1 / 365, rel=0.2),)
    ]


def test_a_model_that_was_withdrawn_long_ago_is_no_work(folder):
    assert (due(folder, "gone", "is_in_service"), due(folder, "good", "is_in_service")) == (False, True)


def test_an_instrument_that_moved_is_due_once_after_a_run_for_its_new_region(tmp_path):
    analysed(tmp_path, {"1.csv": log("a", 3, 0, "M") + log("b", 3, 0, "M", region="B")})
    moved = {"serial": "a-0", "model": "M", "region": "B", "date": day(NOW + 300), "result": "pass"}
    run(tmp_path, {"2.csv": [moved]}, regions=("B",))
    assert select(tmp_path, "select region, count(*) from results.due group by 1 order by 1") == [("A", 2), ("B", 4)]


def test_instruments_classed_by_their_files_name_get_their_own_decision_too(folder):
    assert [due(folder, prefix, "recommended_days") for prefix in ("classed", "unclassed")] == [548, 183]
