"""No rule makes a group look better or worse in silence. Each case is a model in a region of its own."""

import random
from datetime import timedelta

import pytest
from pytest import approx
from scipy import stats

from metrospan.cli.row_counts import ACCOUNTING_FRAMES, print_accounting
from metrospan.store.report_data import Scope, read_report_frames
from metrospan.workspace import Workspace
from support import day, select
from support.reports import evidence_of, summary_of, text_of
from support.store import analysed

N_DISGUISED = 40


def history(name, n_units, fails, n_spans=5, change=lambda row: row):
    """Yearly visits, each with an adjustment. `fails` and `change` are given a row, which has its `unit` and `year`."""
    rows = []
    for unit in range(n_units):
        for year in range(n_spans + 1):
            row = {"serial": unit, "model": name, "region": name, "date": day(365 * year), "unit": unit, "year": year}
            row |= {"result": "fail" if year and fails(row) else "pass", "adjusted": "yes", "interval_months": 12}
            changed = change(row)
            rows += changed if isinstance(changed, list) else [changed]
    return [{key: value for key, value in row.items() if key not in ("unit", "year")} for row in rows]


def one_in(count):
    return lambda row: (row["unit"] + row["year"]) % count == 0


def where(condition, **columns):
    return lambda row: row | columns if condition(row) else row


def has_failed(row):
    return row["result"] == "fail"


def with_limits(old, new, since=5):
    return lambda row: row | {"limit": new if row["year"] >= since else old}


def repaired(**columns):
    return lambda row: [row, row | {"date": day(365 * row["year"] + 9), "result": "pass", **columns}]


# Each is given a failure's row, and writes it as some laboratory does.
FAILURE_FORMS = {
    "plain": lambda row: row,
    "repaired under a tighter limit": repaired(kind="after_repair", limit="3 mg"),
    "retested under a tighter limit": repaired(limit="3 mg"),
    "only the repair": lambda row: row | {"result": "pass", "kind": "after_repair"},
    "unknown word": lambda row: row | {"result": "NG"},
    "unknown word, and a pass that day": lambda row: [row | {"result": "NG"}, row | {"result": "pass"}],
    "no date": lambda row: row | {"date": "see notice"},
    "no serial": lambda row: row | {"serial": "/"},
    "neither serial nor model": lambda row: row | {"serial": "", "model": ""},
    "unknown kind": lambda row: row | {"kind": "complaint"},
    "only the repair, called initial": lambda row: (
        row | {"result": "pass", "kind": "initial"} if row["year"] > 1 else row
    ),
    "called initial": lambda row: row | {"kind": "initial"},
    "a century ahead": lambda row: row | {"date": row["date"].replace(year=row["date"].year + 100)},
    "its own procedure": lambda row: row | {"procedure": "Failure report"},
    "its own limit": lambda row: row | {"limit": "1%"},
    "region in capitals": lambda row: row | {"region": row["region"].upper()},
}
# And these change every row of a history.
HISTORY_FORMS = {
    "plain": lambda row: row,
    "wider": with_limits("3 mg", "6 mg", 4),
    "tighter": with_limits("12 mg", "6 mg", 4),
    "another kind of limit": with_limits("2%", "6 mg", 4),
    "tighter when new": lambda row: row | ({"limit": "6 mg"} if row["year"] else {"limit": "3 mg", "kind": "initial"}),
    "new procedure": lambda row: row | {"procedure": "Rev B" if row["year"] > 4 else "Rev A"},
    "retired": where(lambda row: row["unit"] % 3 == 0, service_status="scrapped"),
    "short interval on paper": where(lambda row: row["unit"] % 2 and row["year"] < 4, interval_months=3),
}


def disguised(seed):
    """Exactly a quarter of its spans fail, though fewer in the latest two years, as a change may make it seem."""
    chance = random.Random(seed)
    failing = {*chance.sample([(unit, year) for unit in range(60) for year in (1, 2, 3)], 73), (0, 4), (1, 5)}
    forms = chance.sample(list(HISTORY_FORMS.values()), 2)
    failure_forms = chance.sample(list(FAILURE_FORMS.values()), chance.choice([1, 1, 2, 3]))

    def change(row):
        for form in forms:
            row = form(row)
        return chance.choice(failure_forms)(row) if has_failed(row) else row

    return history(f"disguised {seed}", 60, lambda row: (row["unit"], row["year"]) in failing, change=change)


CASES = [
    *history("good", 60, one_in(100)),
    *history(
        "unknown pass word",
        50,
        one_in(20),
        change=where(lambda row: row["year"] != 4 and not has_failed(row), result="A1"),
    ),
    *history("a few rejected", 60, one_in(4), change=where(lambda row: row["unit"] < 6, serial="/")),
    *history(
        "passes lost",
        100,
        one_in(11),
        change=where(lambda row: 100 * row["year"] + row["unit"] > 419 and not has_failed(row), date="?"),
    ),
    *history("tightened, good", 60, one_in(20), change=with_limits("2", "1")),
    *history(
        "tightened, bad", 60, lambda row: one_in(3 if row["year"] == 5 else 50)(row), change=with_limits("2", "1")
    ),
    *history("widened", 60, lambda row: row["year"] < 5 and one_in(4)(row), change=with_limits("1", "2")),
    *history(
        "revised",
        40,
        lambda row: one_in(4 if row["year"] > 3 else 40)(row),
        change=lambda row: row | {"procedure": "Rev B" if row["year"] > 3 else "Rev A"},
    ),
]
# Two instruments come back out of tolerance after four years, and one visit has no limit.
READINGS = [
    {"serial": unit, "model": "measured", "region": "measured", "date": day(days), "error": error, "limit": limit}
    for unit in range(6)
    for days, error, limit in [(0, 0.1, 1), (180, 0.1, 1), (360, 0.1, 1), (1800, 2, 1), (540, 0.1, "")]
    if days < 400 or (unit < 2 if limit else unit == 5)
]


def measured(name, form):
    """Two points a visit. `form` writes the reading that exceeds its limit, at a quarter of the later visits."""
    rows = []
    for visit in history(name, 40, one_in(4), n_spans=3):
        first = {key: value for key, value in visit.items() if key != "result"}
        first |= {"certificate": f"{visit['date']}", "point": "low", "stage": "as_found", "error": 0.1, "limit": 1}
        second = first | {"point": "high"}
        rows += [first, *(form(second | {"error": 1.4}) if has_failed(visit) else [second])]
    return rows


def later_file(row, **columns):
    return row | {"file": "later.csv", "date": row["date"] + timedelta(3), **columns}


HIDDEN = {
    "blank reading": measured("blank reading", lambda row: [row | {"error": ""}]),
    "only as left": measured("only as left", lambda row: [row | {"stage": "as_left", "error": 0}]),
    "measured again": measured("measured again", lambda row: [row, later_file(row, error=0)]),
    "pending": history(
        "pending", 40, lambda row: row["year"] < 4 and one_in(4)(row), 4, where(has_failed, result="pending")
    ),
    "no model": history(
        "no model",
        40,
        one_in(4),
        3,
        lambda row: row | {"serial": f"N{row['unit']}"} | ({"model": ""} if has_failed(row) else {}),
    ),
    "scrapped": history(
        "scrapped",
        120,
        lambda row: row["year"] == 2 and row["unit"] < 30,
        2,
        where(has_failed, result="", service_status="报废"),
    ),
    "adjusted pass": history(
        "adjusted pass",
        40,
        one_in(4),
        3,
        lambda row: (
            [row | {"certificate": row["year"], "adjusted": ""}]
            + [later_file(row, certificate=row["year"], date=row["date"], result="pass")] * has_failed(row)
        ),
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    files = {"log.csv": CASES, "readings.csv": READINGS}
    files["disguised.csv"] = [row for seed in range(N_DISGUISED) for row in disguised(seed)]
    for row in (row for rows in HIDDEN.values() for row in rows):
        name = f"{'readings' if 'error' in row else 'log'} {row.get('file', 'first.csv')}"
        files.setdefault(name, []).append({key: value for key, value in row.items() if key != "file"})
    analysed(folder := tmp_path_factory.mktemp("losses"), files)
    return folder


def decided(folder, name, columns="decision, reason_code"):
    sql = f"select {columns} from results.recommendations where region = $1 and level = 'model' and group_name = $1"
    return select(folder, sql, name)[0]


def test_a_fleet_that_is_75_per_cent_in_tolerance_is_never_lengthened_however_it_is_written(folder):
    assert decided(folder, "good")[0] == "lengthen"
    sql = "select group_name, decision from results.recommendations where group_name like 'disguised%'"
    decisions = select(folder, sql)
    assert (len(decisions), [name for name, decision in decisions if decision == "lengthen"]) == (2 * N_DISGUISED, [])


def test_every_failure_of_those_fleets_is_a_span_or_is_counted_as_unknown(folder):
    counts = "n_failures + n_unknown_repairs + n_unread_results + n_excluded_failures"
    sql = f"select {counts} from results.recommendations where group_name like 'disguised%'"
    found = [count for (count,) in select(folder, sql)]
    # Where an instrument's rows are lost, its next repair or failure may seem to follow a failure.
    assert 70 <= min(found) <= max(found) <= 75


@pytest.mark.parametrize("name", HIDDEN)
def test_a_failure_that_other_rows_hide_holds_back_lengthening(folder, name):
    assert decided(folder, name, "n_failures, n_unread_results + n_excluded_failures, decision") == (0, 30, "keep")


def test_a_group_that_lost_most_of_its_rows_gets_no_decision_and_the_cause(folder):
    columns = "decision, reason_code, recommended_days, estimate_days, n_rejected_rows, reason"
    *figures, reason = decided(folder, "unknown pass word", columns)
    n_rejected = sum(row["result"] == "A1" for row in CASES)
    assert figures == ["keep", "rows_rejected", 365, None, n_rejected]
    assert f"{n_rejected} rows of this group were rejected" in reason
    assert "Groups that get no decision" in summary_of(evidence_of(folder, "unknown pass word"))


def test_a_small_and_even_loss_withholds_nothing(folder):
    assert decided(folder, "a few rejected", "decision, n_rejected_rows") == ("shorten", 36)


@pytest.mark.parametrize("name", ["passes lost", "tightened, good"])
def test_a_good_group_is_not_shortened_for_the_loss_of_its_passes(folder, name):
    assert decided(folder, name, "observed_share < 0.9, decision, reason_code") == (True, "keep", "loss_one_sided")


def test_a_group_that_fails_under_its_tighter_limit_is_shortened(folder):
    assert decided(folder, "tightened, bad")[0] == "shorten"


def test_failures_under_an_earlier_limit_hold_back_lengthening_and_are_on_page_one(folder):
    assert decided(folder, "widened", "n_spans, n_failures, n_excluded_failures, decision") == (240, 0, 60, "keep")
    summary = summary_of(evidence_of(folder, "widened"))
    assert "kept out of the spans: 60." in summary
    assert "the share in tolerance would be 80.0%." in summary


def test_a_new_procedure_is_recorded_and_flagged_if_the_failure_rate_changes_with_it(folder):
    columns = "old_procedure, new_procedure, n_spans_before, n_failures_before, n_spans_after, n_failures_after"
    sql = f"select {columns}, is_rate_changed, p_value from core.procedure_changes where region = 'revised'"
    p_value = 2 * stats.fisher_exact([[3, 117], [20, 60]], alternative="less").pvalue
    assert select(folder, sql) == [("Rev A", "Rev B", 120, 3, 80, 20, True, approx(p_value, abs=1e-10))]
    assert "failure rate changed too: 1." in summary_of(evidence_of(folder, "revised"))


def test_visits_known_only_from_readings_are_accounted_for(folder, capsys):
    assert decided(folder, "measured", "n_spans, n_failures, n_excluded_failures") == (12, 0, 2)
    listed = "select rule, count(*) from core.anomalies where region = 'measured' and status = 'excluded' group by 1"
    assert select(folder, listed) == [("history_break", 2)]
    text = text_of(evidence_of(folder, "measured"))
    assert "Visits known only from readings: 21 = 18 accepted + 3 excluded" in text
    assert "Spans: 12 = 0 that end in a row of a log + 12 that end in such a visit" in text
    print_accounting(read_report_frames(Workspace(folder).working_database, Scope("measured"), ACCOUNTING_FRAMES))
    assert "Visits known only from readings: 21 = 18 accepted + 3 excluded" in capsys.readouterr().out
