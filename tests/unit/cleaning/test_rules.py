"""Given rows, expected rules and spans. Each case is one instrument; all share one store."""

from dataclasses import dataclass

import pytest

from support import DAY_ZERO, day, select
from support.store import analysed, cleaned, held_open


@dataclass
class Case:
    """Spans are (start day, end day, age at start, in tolerance)."""

    rows: list
    spans: list


def visit(days, result, rule, status="accepted", file="1.csv", **columns):
    when = day(days) if isinstance(days, int) else days
    return {"date": when, "result": result, "interval_days": 365, **columns}, file, (status, rule)


START = visit(0, "pass", "first_record")

CASES = {
    "the first record closes no span": Case([visit(0, "fail", "first_record")], []),
    "age runs on through passes and restarts at a failure": Case(
        [START, visit(300, "pass", "span"), visit(700, "fail", "span"), visit(1000, "pass", "span")],
        [(0, 300, 0, True), (300, 700, 300, False), (700, 1000, 0, True)],
    ),
    "rows may be in any order": Case(
        [visit(700, "pass", "span"), START, visit(300, "pass", "span")], [(0, 300, 0, True), (300, 700, 300, True)]
    ),
    "an adjustment renews": Case(
        [START, visit(300, "pass", "span", adjusted="yes"), visit(700, "pass", "span")],
        [(0, 300, 0, True), (300, 700, 0, True)],
    ),
    "a failure renews even if not adjusted": Case(
        [START, visit(300, "fail", "span", adjusted="no"), visit(700, "pass", "span")],
        [(0, 300, 0, False), (300, 700, 0, True)],
    ),
    "an in-service check closes a span": Case(
        [START, visit(100, "fail", "span", kind="in_service")], [(0, 100, 0, False)]
    ),
    "no identity": Case([visit(0, "pass", "no_identity", "rejected", serial="")], []),
    "placeholders are not one instrument": Case(
        [
            visit(days, "pass", "no_identity", "rejected", serial=serial)
            for serial in ("/", "无", "Б/Н", "N/A", "—")
            for days in (0, 365)
        ],
        [],
    ),
    "a serial rounded by a spreadsheet": Case(
        [visit(0, "pass", "damaged_identity", "rejected", serial="1.23E+15")], []
    ),
    "unreadable and impossible dates": Case(
        [
            visit("", "pass", "unreadable_date", "rejected"),
            visit("2021-02-30", "pass", "unreadable_date", "rejected"),
            visit("soon", "pass", "unreadable_date", "rejected"),
            visit("0201-03-09", "pass", "impossible_date", "rejected"),
        ],
        [],
    ),
    "an unknown word is neither a pass nor a fail": Case(
        [START, visit(365, "pass?", "unknown_result", "rejected"), visit(730, "", "unknown_result", "rejected")], []
    ),
    "an unknown kind": Case([START, visit(365, "pass", "unknown_kind", "rejected", kind="special")], []),
    "after the as-of date": Case(
        [
            visit("2026-06-30", "pass", "first_record"),
            visit("2026-07-01", "fail", "after_as_of", "excluded"),
        ],
        [],
    ),
    "overlapping exports count once": Case(
        [
            START,
            visit(365, "fail", "span", certificate="7"),
            visit(365, "fail", "duplicate", "excluded", "2.csv", certificate="7"),
        ],
        [(0, 365, 0, False)],
    ),
    "a later issue replaces the earlier": Case(
        [
            START,
            visit(365, "fail", "reissued", "excluded", certificate="7"),
            visit(395, "pass", "span", file="2.csv", certificate="7"),
        ],
        [(0, 395, 0, True)],
    ),
    "a correction can be corrected back": Case(
        [
            START,
            visit(365, "fail", "reissued", "excluded", certificate="7"),
            visit(365, "pass", "reissued", "excluded", "2.csv", certificate="7"),
            visit(365, "fail", "span", file="10.csv", certificate="7"),
        ],
        [(0, 365, 0, False)],
    ),
    "a number that recurs after 30 days is another visit": Case(
        [START, visit(365, "pass", "span", certificate="7"), visit(396, "fail", "span", file="2.csv", certificate="7")],
        [(0, 365, 0, True), (365, 396, 365, False)],
    ),
    "blank numbers are separate visits": Case(
        [START, visit(365, "pass", "span", certificate="/"), visit(370, "fail", "span", file="2.csv", certificate="/")],
        [(0, 365, 0, True), (365, 370, 365, False)],
    ),
    "an exported retest does not replace the failure whose number it shares": Case(
        [
            START,
            visit(365, "fail", "span", certificate="7"),
            visit(370, "pass", "retest", certificate="7"),
            visit(370, "pass", "duplicate", "excluded", "2.csv", certificate="7"),
        ],
        [(0, 365, 0, False)],
    ),
    "nor does it when the later export has more columns": Case(
        [
            START,
            visit(365, "fail", "span", certificate="7"),
            visit(370, "pass", "reissued", "excluded", certificate="7"),
            visit(370, "pass", "retest", file="2.csv", certificate="7", adjusted="yes"),
        ],
        [(0, 365, 0, False)],
    ),
    "an asset id of 0 does not join serials": Case(
        [visit(0, "pass", "first_record", asset_id="0"), visit(300, "pass", "first_record", asset_id="0", serial="2")],
        [],
    ),
    "any failure on a day makes the visit a failure": Case(
        [START, visit(365, "pass", "same_day"), visit(365, "fail", "span"), visit(365, "functional", "same_day")],
        [(0, 365, 0, False)],
    ),
    "a failure repaired the same day is still a failure": Case(
        [START, visit(365, "fail", "span"), visit(365, "pass", "same_day", kind="after_repair")], [(0, 365, 0, False)]
    ),
    "a retest within 14 days restarts the clock": Case(
        [START, visit(365, "fail", "span"), visit(379, "pass", "retest"), visit(700, "pass", "span")],
        [(0, 365, 0, False), (379, 700, 0, True)],
    ),
    "after 15 days it is no retest": Case(
        [START, visit(365, "fail", "span"), visit(380, "pass", "span")], [(0, 365, 0, False), (365, 380, 0, True)]
    ),
    "an initial verification restarts the clock": Case(
        [START, visit(300, "fail", "initial", kind="initial"), visit(700, "pass", "span")], [(300, 700, 0, True)]
    ),
    "a repair after a failure": Case(
        [START, visit(365, "fail", "span"), visit(400, "pass", "after_repair", kind="after_repair")],
        [(0, 365, 0, False)],
    ),
    "a repair after a pass": Case(
        [START, visit(200, "pass", "unknown_repair", kind="after_repair"), visit(500, "pass", "span")],
        [(200, 500, 0, True)],
    ),
    "a functional defect restarts the clock": Case(
        [START, visit(300, "functional", "functional"), visit(700, "pass", "span")], [(300, 700, 0, True)]
    ),
    "pending is ignored": Case(
        [START, visit(300, "pending", "pending", "excluded"), visit(400, "pass", "span")], [(0, 400, 0, True)]
    ),
    "three times the interval is no break": Case([START, visit(1095, "pass", "span")], [(0, 1095, 0, True)]),
    "one day more is, and restarts the clock": Case(
        [START, visit(1096, "pass", "history_break", "excluded"), visit(1400, "pass", "span")], [(1096, 1400, 0, True)]
    ),
    "a break is judged by the interval assigned at the start": Case(
        [visit(0, "pass", "first_record", interval_days=90), visit(365, "pass", "history_break", "excluded")], []
    ),
    "under a tighter limit an earlier failure stays one": Case(
        [
            visit(0, "pass", "first_record", limit="1"),
            visit(300, "pass", "before_change", "excluded"),
            visit(600, "fail", "span"),
            visit(900, "pass", "span", limit="0.5", adjusted="yes"),
            visit(1200, "fail", "span", limit="± 0,50"),
        ],
        [(300, 600, 300, False), (600, 900, 0, True), (900, 1200, 0, False)],
    ),
    "under a wider limit an earlier pass stays one": Case(
        [
            visit(0, "pass", "first_record", limit="500 mg"),
            visit(300, "pass", "span", limit="0.5 g"),
            visit(600, "fail", "before_change", "excluded", limit="0.5 g"),
            visit(900, "pass", "span", limit="1 g"),
        ],
        [(0, 300, 0, True), (600, 900, 0, True)],
    ),
    "a limit of another kind excludes the spans that began before it": Case(
        [
            visit(0, "pass", "first_record", limit="1 mg"),
            visit(300, "pass", "before_change", "excluded"),
            visit(600, "pass", "before_change", "excluded", limit="0.5%", adjusted="yes"),
            visit(900, "fail", "span", limit="0.5 %"),
        ],
        [(600, 900, 0, False)],
    ),
    "a limit that differs once is no lasting change": Case(
        [START, *(visit(300 * n, "fail", "span", limit=limit) for n, limit in enumerate(("6", "6%", "3", "6"), 1))],
        [(300 * n, 300 * n + 300, 0, False) for n in range(4)],
    ),
    "limits are compared within one kind of verification": Case(
        [
            visit(0, "pass", "initial", kind="initial", limit="3 mg"),
            visit(300, "pass", "span", limit="6 mg", adjusted="yes"),
            visit(600, "fail", "span", limit="6 mg"),
            visit(600, "pass", "same_day", kind="after_repair", limit="3 mg"),
            visit(700, "pass", "span", kind="in_service", limit="12 mg", adjusted="yes"),
            visit(900, "fail", "span", limit="6 mg"),
            visit(905, "pass", "retest", limit="3 mg"),
        ],
        [(0, 300, 0, True), (300, 600, 0, False), (600, 700, 0, True), (700, 900, 0, False)],
    ),
    "a new procedure ends no history": Case(
        [
            visit(0, "pass", "first_record", procedure="JJG 52-1999"),
            visit(300, "fail", "span", procedure="JJG 52-2013"),
            visit(600, "pass", "span", procedure="jjg52-2013"),
        ],
        [(0, 300, 0, False), (300, 600, 0, True)],
    ),
    "a certificate comes again with day and month swapped": Case(
        [
            visit("2010-08-03", "fail", "reissued", "excluded", certificate="S"),
            visit("2010-03-08", "fail", "first_record", file="2.csv", certificate="S"),
        ],
        [],
    ),
    "a certificate comes again with a result that can be read": Case(
        [
            START,
            visit(365, "see note", "reissued", "excluded", certificate="R"),
            visit(365, "pass", "span", file="2.csv", certificate="R"),
        ],
        [(0, 365, 0, True)],
    ),
    "a certificate comes again much later": Case(
        [
            visit(0, "pass", "first_record", certificate="L"),
            visit(365, "fail", "span", file="2.csv", certificate="L"),
        ],
        [(0, 365, 0, False)],
    ),
    "a rejected row comes again": Case(
        [
            visit(0, "pass", "no_identity", "rejected", serial="/"),
            visit(0, "pass", "duplicate", "excluded", file="2.csv", serial="/"),
            visit(0, "pass", "no_identity", "rejected", file="2.csv", serial="/"),
        ],
        [],
    ),
    "an unknown word beside a pass of the same day": Case(
        [START, visit(365, "NG", "unknown_result", "rejected"), visit(365, "pass", "span")], [(0, 365, 0, True)]
    ),
    "a record of scrapping is no verification": Case(
        [START, visit(200, "", "retirement", service_status="scrapped")], []
    ),
    "spellings of one serial": Case(
        [
            visit(0, "pass", "first_record", serial="123"),
            visit(300, "pass", "span", serial="123.0"),
            visit(600, "pass", "span", serial="\u3000１２３\u200b"),
            visit(900, "pass", "first_record", serial="0123"),
        ],
        [(0, 300, 0, True), (300, 600, 300, True)],
    ),
    "the asset id outranks the serial": Case(
        [
            visit(0, "pass", "first_record", asset_id="A", serial="1"),
            visit(100, "pass", "first_record", asset_id="B", serial="1"),
            visit(300, "pass", "span", asset_id="A", serial="2"),
        ],
        [(0, 300, 0, True)],
    ),
    "manufacturers may use the same serial": Case(
        [visit(0, "pass", "first_record", manufacturer="X"), visit(300, "pass", "first_record", manufacturer="Y")], []
    ),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """The workspace's folder, and where each case's rows were written."""
    files, places = {}, {name: [] for name in CASES}
    for name, case in CASES.items():
        for columns, file, _ in case.rows:
            files.setdefault(file, []).append({"model": name, "serial": "1", **columns})
            places[name].append((file, len(files[file]) + 1))
    cleaned(folder := tmp_path_factory.mktemp("rules"), files)
    with held_open(folder):
        yield folder, places


@pytest.mark.parametrize("name", CASES)
def test_rule(store, name):
    folder, places = store
    treated = select(folder, "select file, row, status, rule from core.verifications where model = ?", name)
    assert {(file, number): (status, rule) for file, number, status, rule in treated} == {
        place: expected for place, (_, _, expected) in zip(places[name], CASES[name].rows, strict=True)
    }
    found = select(
        folder,
        "select started_on - $2, ended_on - $2, age_start_days, in_tolerance from core.spans "
        "join core.instruments using (instrument_id) where model = $1 order by ended_on",
        name,
        DAY_ZERO,
    )
    assert found == CASES[name].spans


def test_what_may_hide_a_failure_is_listed(store):
    sql = "select model, cause, age_end_days from core.unknown_states join core.instruments using (instrument_id)"
    assert sorted(select(store[0], sql)) == [
        ("a later issue replaces the earlier", "excluded_failure", 365),
        ("a repair after a pass", "repair", 200),
        ("an initial verification restarts the clock", "excluded_failure", 300),
        ("an unknown kind", "unread_result", 365),
        ("an unknown word beside a pass of the same day", "unread_result", 365),
        ("an unknown word is neither a pass nor a fail", "unread_result", 365),
        ("an unknown word is neither a pass nor a fail", "unread_result", 365),
        ("pending is ignored", "excluded_failure", 365),
        ("under a wider limit an earlier pass stays one", "excluded_failure", 600),
    ]


def test_a_certificate_that_replaces_nothing_is_flagged(store):
    folder, places = store
    clashes = select(folder, "select file, row, message from core.anomalies where rule = 'certificate_clash'")
    (_, earlier_row), later = places["a certificate comes again much later"]
    assert [f"L is also in 1.csv, row {earlier_row}," in clash[2] for clash in clashes if clash[:2] == later] == [True]


def test_an_anomaly_names_the_file_the_row_and_the_text(store):
    folder, places = store
    file, number = places["an unknown word is neither a pass nor a fail"][1]
    ((rule, message),) = select(
        folder, "select rule, message from core.anomalies where file = ? and row = ?", file, number
    )
    assert rule == "unknown_result"
    assert message.endswith(": pass?")


def test_thresholds_and_renewal_are_settings(tmp_path):
    rows = [
        {"serial": serial, "date": day(days), "result": result, "interval_days": 100, "certificate": certificate}
        for serial, days, result, certificate in [
            ("1", 0, "fail", ""),
            ("1", 20, "pass", ""),
            ("1", 120, "pass", ""),
            ("1", 220, "pass", ""),
            ("1", 430, "pass", "7"),
            ("1", -400, "pass", ""),
            ("No plate", 0, "pass", ""),
        ]
    ]
    cleaning = {"retest_days": 20, "break_factor": 2, "reissue_days": 2, "earliest_date": day(-1)}
    settings = {"renewal": "always", "cleaning": cleaning | {"placeholders": ["no plate"]}}
    cleaned(tmp_path, {"1.csv": rows, "2.csv": [rows[4] | {"date": day(433)}]}, settings)
    assert [rule for (rule,) in select(tmp_path, "select rule from core.verifications order by row_id")] == [
        *("first_record", "retest", "span", "span", "history_break", "impossible_date", "no_identity", "span")
    ]
    assert select(tmp_path, "select age_start_days from core.spans") == [(0,), (0,), (0,)]


def test_an_unknown_word_for_failure_does_not_lengthen_the_interval(tmp_path):
    rows = [
        {"serial": number, "date": day(days), "result": "NG" if days and number < 60 else "pass", "region": days}
        for number in range(300)
        for days in (0, 365)
    ]
    analysed(tmp_path, {"log.csv": rows})
    sql = "select n_spans, n_failures, n_unread_results, decision from results.recommendations where region is null"
    assert select(tmp_path, sql) == [(240, 0, 60, "keep")]


def test_the_settings_say_which_changes_end_a_history(tmp_path):
    changes = {"limit": ("1 mg", "1%"), "procedure": ("Rev A", "Rev B")}
    rows = [
        {"serial": column, "date": day(365 * year), "result": "pass", column: texts[year > 1]}
        for column, texts in changes.items()
        for year in range(4)
    ]
    cleaned(tmp_path, {"log.csv": rows}, {"cleaning": {"restart_on": ["procedure"]}})
    assert select(tmp_path, "select serial, count(*) from core.spans group by 1 order by 1") == [
        ("limit", 3),
        ("procedure", 1),
    ]
