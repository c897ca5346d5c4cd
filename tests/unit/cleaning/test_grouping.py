import pytest

from support import day, select
from support.store import analysed, held_open


def instrument(serial, gap=365, **columns):
    return [{"serial": serial, "date": day(days), "result": "pass", **columns} for days in (0, gap)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    files = {
        "north/log.csv": [
            *instrument("1", model="P1", instrument_class="Gauges", similar_group="Bourdon", interval_months=6),
            *instrument("2", model="X", manufacturer="Acme", instrument_class="Gauges", region="south"),
            *instrument("2", model="X", manufacturer="Bolt", instrument_class="Gauges"),
            *instrument("3", model="Y", instrument_class="Gauges"),
            *instrument("4", model="Y", instrument_class="Scales"),
            *instrument("5", instrument_class="Clocks"),
            *instrument("5", instrument_class="Rulers"),
            *instrument("6", model="T-10"),
            *instrument("7", model="T_20", gap=200),
            {"serial": "8", "model": "Lone", "date": day(0), "result": "pass"},
        ],
        "more.csv": [
            *instrument("9", model="P1", interval_months=6),
            {"serial": "10", "model": "Moved", "region": "east", "date": day(0), "result": "pass"},
            {"serial": "10", "model": "Moved", "region": "west", "date": day(365), "result": "fail"},
            {"serial": "11", "model": "Dated", "date": day(0), "result": "pass", "valid_until": day(729)},
            {"serial": "11", "model": "Dated", "date": day(700), "result": "fail", "valid_until": day(700)},
            *(row for serial in "abc" for row in instrument(serial, model="Changed", interval_days=730)),
            {"serial": "d", "model": "Changed", "date": day(3000), "result": "pass", "interval_days": 365},
            *(row for serial in range(20) for row in instrument(f"b{serial}", model="Batch", interval_days=365)),
            {"serial": "new", "model": "Batch", "date": day(3000), "result": "pass", "interval_days": 91},
            *instrument("f", model="Forever", valid_until="9999-12-31", region="N/A"),
            {"serial": "e", "model": "Odd", "date": day(0), "result": "pass", "interval_days": "often"},
        ],
        "meters_2023.csv": instrument("20"),
        "meters_2024.csv": instrument("21"),
    }
    rules = [
        {"match_model": "t-*", "similar_group": "Timers", "interval_months": 24},
        {"match_model": "T*", "similar_group": "Others", "instrument_class": "Clocks"},
    ]
    analysed(folder := tmp_path_factory.mktemp("groups"), files, {"groups": rules})
    with held_open(folder):
        yield folder


def groups(folder, level, column="n_spans"):
    sql = f"select group_name, {column} from results.recommendations where region is null and level = ?"
    return dict(select(folder, sql, level))


def test_classes_come_from_the_log_the_rules_other_exports_or_the_file_name(folder):
    assert groups(folder, "class") == {"Gauges": 5, "Scales": 1, "Clocks": 3, "Rulers": 1, "meters": 2}


def test_the_first_matching_rule_sets_each_key(folder):
    assert groups(folder, "similar_group") == {"Bourdon": 2, "Timers": 1, "Others": 1}


def test_a_model_is_prefixed_only_where_two_would_clash(folder):
    assert {"P1", "Acme / X", "Bolt / X", "Gauges / Y", "Scales / Y"} < groups(folder, "model").keys()


def test_serials_get_the_reactive_methods_alone_and_are_prefixed_only_where_two_would_clash(folder):
    rows = select(
        folder, "select group_name, method from results.intervals where level = 'serial' and region = 'north'"
    )
    assert {method for _, method in rows} == {"A1", "A2", "A3"}
    assert {"1", "Bolt|X|2", "|Clocks|5", "|Rulers|5"} < {name for name, _ in rows}


def test_region_is_the_rows_else_the_subfolders_else_unassigned(folder):
    sql = "select distinct serial, region from core.spans where serial in ('1', '2', '9', '10')"
    assert set(select(folder, sql)) == {
        ("1", "north"),
        ("2", "south"),
        ("2", "north"),
        ("9", "unassigned"),
        ("10", "west"),
    }


def test_current_interval_is_the_logs_else_the_settings_else_the_median_span(folder):
    current = groups(folder, "model", "current_days")
    assert [current[model] for model in ("P1", "Dated", "T-10", "T_20", "Lone")] == [183, 730, 730, 200, None]


def test_retired_instruments_do_not_keep_an_old_interval_alive(folder):
    assert groups(folder, "model", "current_days")["Changed"] == 365


def test_one_newcomer_does_not_set_the_current_interval(folder):
    assert groups(folder, "model", "current_days")["Batch"] == 365


def test_a_placeholder_is_no_region_and_no_expiry(folder):
    sql = "select region, current_days from results.recommendations where group_name = 'Forever' and region is not null"
    assert select(folder, sql) == [("unassigned", 365)]


def test_a_group_without_spans_says_so(folder):
    assert groups(folder, "model", "(decision, reason_code, method)")["Lone"] == ("keep", "no_spans", None)


def test_an_unreadable_optional_value_is_listed(folder):
    messages = select(folder, "select message from core.anomalies where rule = 'unread_value'")
    assert {text.split(": ", 1)[1] for (text,) in messages} == {"interval_days: often", "valid_until: 9999-12-31"}
