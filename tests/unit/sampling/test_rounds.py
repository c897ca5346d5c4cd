"""Rounds that do not go to plan, and plans that must stand."""

import polars as pl
import pytest
from pytest import approx

from support.sampling import annex_g, divided, measured, notes_of, on, one, populations_of, scored, small

SCORES = {"A": 70, "B": 71, "C": 72, "D": 73, "E": 74}
BASELINE = {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5}


def values_of(outcome, number, column="value"):
    return dict(outcome.tables["values"].filter(round=number)["unit", column].iter_rows())


def without(files, unit, number=1):
    files.tables["tests"] = [row for row in files.tables["tests"] if (row["round"], row["unit"]) != (number, unit)]
    return files


@pytest.mark.parametrize(
    ("limits", "margins", "predicted"),
    [
        ("upper = 10", [9, 5], [1 + 9 / 7, 5 + 5 / 7]),
        ("lower = -1", [2, 6], [1.5, 6.5]),
        ("lower = 0\nupper = 8", [1, 3], [1 + 1 / 3, 6]),
    ],
)
def test_margins_and_predictions_of_all_three_kinds(tmp_path, limits, margins, predicted):
    found = small(SCORES, BASELINE, {"C": 4}, limits=limits).analyse(tmp_path)
    assert [values_of(found, 0, "margin")[unit] for unit in "AE"] == margins
    assert [values_of(found, 1)[unit] for unit in "AE"] == approx(predicted)
    assert values_of(found, 1, "source") == dict.fromkeys("ABDE", "predicted") | {"C": "measured"}


def test_a_unit_seen_longer_ago_has_changed_for_longer(tmp_path):
    files = small(SCORES, BASELINE, {"C": 4})
    files.tables["tests"][0]["date"] = on(-100)
    found = files.analyse(tmp_path)
    assert values_of(found, 1)["A"] == approx(1 + 2 * 9 / 7)
    # The rates are the margins 5 to 9 over 700 days, whose middle is their fit's.
    assert (one(found, "models")["rate_per_day"], one(found, "models")["started_on"]) == (approx(0.01), on(0))


def test_a_sampled_unit_with_no_test_holds_the_next_plan_back(tmp_path):
    found = without(annex_g(), 4).analyse(tmp_path)
    assert set(found.tables["risks"].filter(population=3)["risk", "risk_level", "status"].rows()) == {
        (None, None, "not_tested")
    }
    assert one(found, "risks", population=4, parameter="cutoff")["risk"] == approx(0.0011, abs=5e-5)
    assert found.tables["rounds"]["status", "risk"].row(-1) == ("incomplete", None)
    assert found.tables["plans"]["round"].to_list() == [1]
    assert notes_of(found, 1) == {"not_tested": "4", "round_open": None}
    assert found.tables["pending_tests"]["unit", "parameter"].rows() == [("4", "cutoff"), ("4", "attenuation")]


def test_a_round_closed_with_a_gap_is_followed_as_the_worst(tmp_path):
    found = without(annex_g(closed_rounds=[1]), 4).analyse(tmp_path)
    carried = one(found, "values", round=1, unit="3", parameter="cutoff")
    assert (carried["value"], carried["source"], carried["valued_on"]) == (83.3, "carried", on(0))
    assert found.tables["plans"]["n_populations", "period_days"].row(-1) == (8, 33)


def test_another_member_stands_in_for_the_sampled_unit(tmp_path):
    found = small(SCORES, BASELINE, {"B": 4, "E": 5}).analyse(tmp_path)
    assert values_of(found, 1) == approx({"A": 1 + 9 / 4, "B": 4, "C": 3 + 7 / 4, "D": 4 + 6 / 4, "E": 5})
    assert notes_of(found, 1) == {"stand_in": "C → B", "not_in_plan": "E"}


def test_a_unit_tested_outside_the_plan_keeps_its_value_and_its_failure_counts(tmp_path):
    found = small(SCORES, BASELINE, {"C": 3.07, "A": 12}).analyse(tmp_path)
    assert values_of(found, 1) == approx({"A": 12, "B": 2.08, "C": 3.07, "D": 4.06, "E": 5.05})
    assert notes_of(found, 1) == {"not_in_plan": "A", "failed_measured": "A"}
    assert (one(found, "risks")["risk"], one(found, "risks")["risk_level"]) == (approx(0.2), 4)


@pytest.mark.parametrize("failed", [10, 13])
def test_a_failed_unit_is_not_sampled_and_counts_in_full(tmp_path, failed):
    found = small(SCORES, BASELINE | {"C": failed}, {"B": 1}).analyse(tmp_path)
    assert one(found, "plans", round=1)["units"] == ["B"]
    assert (values_of(found, 1)["C"], values_of(found, 1, "source")["C"]) == (failed, "carried")
    sound = {unit: value for unit, value in BASELINE.items() if unit != "C"}
    others = one(small(dict.fromkeys(sound, 70), sound, {"B": 1}).analyse(tmp_path / "others"), "risks")["risk"]
    assert one(found, "risks")["risk"] == approx(0.2 + 0.8 * others)
    assert (notes_of(found, 0), notes_of(found, 1)) == ({"failed_measured": "C"}, {"failed_carried": "C"})


@pytest.mark.parametrize("failed", [10, 13])
def test_a_failed_unit_is_no_divisor(tmp_path, failed):
    files = small(SCORES, BASELINE | {"C": failed}, {"C": 1})
    files.tables["populations"] = divided(1, ["CABDE"])
    found = files.analyse(tmp_path)
    assert values_of(found, 1) == BASELINE | {"C": 1}
    assert found.tables["risks"]["risk", "status"].rows() == [(None, "tested_unit_had_failed")]
    assert one(found, "pending_tests")["unit"] == "B"


def test_a_sampled_unit_that_fails_takes_its_population_with_it(tmp_path):
    found = small(SCORES, BASELINE, {"C": 10}).analyse(tmp_path)
    assert found.tables["risks"]["risk", "status", "n_failed"].rows() == [(1, "all_failed", 5)]
    assert found.tables["plans"]["n_populations", "period_days"].row(-1) == (5, 16)


def test_repaired_units_give_no_trend(tmp_path):
    found = small({"A": 70}, {"A": 11}, {"A": 2}).analyse(tmp_path)
    assert found.tables["risks"]["risk", "status"].rows() == [(None, "no_trend")]


def test_identical_units_cannot_tell(tmp_path):
    found = small(dict.fromkeys("ABCD", 70), dict.fromkeys("ABCD", 0.1), {"A": 0.3}, populations=3).analyse(tmp_path)
    assert found.tables["plans"]["n_asked", "n_populations", "limited_by"].row(0) == (3, 1, "identical_units")
    assert found.tables["risks"]["risk", "status"].rows() == [(None, "no_spread")]
    assert set(notes_of(found, 1)) == {"limited_by_identical_units", "no_spread"}


def test_more_populations_than_units_tests_each(tmp_path):
    found = small(SCORES, BASELINE, {"A": 1.1, "B": 2.2, "C": 3.3, "D": 4.4, "E": 5.5}, populations=9).analyse(tmp_path)
    assert found.tables["plans"]["n_populations", "limited_by"].row(0) == (5, "units")
    assert set(found.tables["models"]["initial_sd_basis", "rate_sd_basis"].rows()) == {("all_units", "all_units")}
    assert not found.tables["risks"]["risk"].has_nulls()


def test_a_fit_that_passes_over_a_unit_is_named(tmp_path):
    baseline = {"A": 1, "B": 1.01, "C": 1.02, "D": 1.03, "E": 1.04}
    found = small(SCORES, baseline, {"C": 1.03, "E": 7}).analyse(tmp_path)
    assert (one(found, "risks")["risk_level"], one(found, "risks")["projected_share"]) == (1, approx(0.2))
    assert notes_of(found, 1)["fit_misses_units"] == "1 (error)"


def test_units_join_and_retire(tmp_path):
    files = small(SCORES, BASELINE, {"C": 3.1, "F": 2}, retired="{ A = 2 }")
    files.tables["scores"] += scored(1, {"F": 75})
    found = files.analyse(tmp_path)
    assert (populations_of(found, 1), populations_of(found, 2)) == ([set("ABCDE")], [set("BCDEF")])


def test_tests_after_the_as_of_date_are_left_out(tmp_path):
    found = annex_g().analyse(tmp_path, as_of=on(199))
    assert found.tables["rounds"]["status"].to_list() == ["complete", "planned"]


def test_later_rounds_change_no_earlier_plan(tmp_path):
    first = annex_g(baseline_only=True).analyse(tmp_path)
    files = annex_g()
    del files.tables["populations"]
    assert populations_of(files.analyse(tmp_path), 1) == populations_of(first, 1)


def test_an_issued_plan_stands_against_late_and_corrected_data(tmp_path):
    files = annex_g()
    late, files.tables["scores"] = files.tables["scores"], [row for row in files.tables["scores"] if row["round"] == 0]
    first = files.analyse(tmp_path)
    files.tables["scores"] = late
    second = files.analyse(tmp_path, issued=first.new_plans)
    assert (second.new_plans, populations_of(second, 2)) == ([], populations_of(first, 2))
    assert notes_of(second, 2) == {"plan_stands": "12, 9, 4, 13"}
    files.tables["tests"][-2]["value"] = 99
    third = files.analyse(tmp_path, issued=first.new_plans)
    assert third.tables["plans"]["period_days", "is_current"].row(-1) == (100, False)
    assert set(notes_of(third, 2)) == {"plan_too_lax"}
    reissued = files.analyse(tmp_path, issued=first.new_plans, is_reissued=True)
    assert reissued.tables["plans"]["revision", "period_days"].rows() == [(1, None), (2, 33)]


def test_new_keys_replace_a_plan_until_it_is_tested(tmp_path):
    issued = small(SCORES, BASELINE).analyse(tmp_path).new_plans
    changed = small(SCORES, BASELINE, populations=5).analyse(tmp_path, issued=issued)
    assert (one(changed, "plans")["n_populations"], set(notes_of(changed, 1))) == (5, {"plan_replaced"})
    tested = small(SCORES, BASELINE, {"C": 3.1}, populations=5)
    for as_of in (on(50), on(500)):
        assert one(tested.analyse(tmp_path, as_of, issued, is_reissued=True), "plans", round=1)["units"] == ["C"]


def test_the_plan_that_was_carried_out_counts(tmp_path):
    issued = annex_g(baseline_only=True).analyse(tmp_path).new_plans
    files = annex_g(baseline_only=True, populations=1, initial_centres=[])
    issued += files.analyse(tmp_path, issued=issued).new_plans
    files.tables["tests"] += measured(1, 200, dict.fromkeys((12, 4, 2, 10), (88, -4)))
    found = files.analyse(tmp_path, issued=issued)
    assert (len(issued), one(found, "plans", round=1)["revision"]) == (2, 1)
    assert "plan_restored" in notes_of(found, 1)
    assert found.tables["risks"].filter(pl.col("risk").is_null()).is_empty()


def test_a_stand_in_does_not_bring_a_replaced_plan_back(tmp_path):
    issued = small(SCORES, BASELINE, populations=5).analyse(tmp_path).new_plans
    issued += small(SCORES, BASELINE).analyse(tmp_path, issued=issued).new_plans
    found = small(SCORES, BASELINE, {"B": 2.1}).analyse(tmp_path, issued=issued)
    assert (one(found, "plans", round=1)["revision"], one(found, "rounds", round=1)["status"]) == (2, "complete")


def test_the_order_of_keys_does_not_unlock_a_plan(tmp_path):
    files = annex_g()
    issued = files.analyse(tmp_path).new_plans
    files.sections = "[parameters.attenuation]\nupper = -3.3\n[parameters.cutoff]\nlower = 80\nupper = 110\n"
    files.tables["tests"][-2]["value"] = 99
    assert files.analyse(tmp_path, issued=issued).new_plans == []


def test_a_look_back_shows_the_plan_of_its_day_and_replaces_none(tmp_path):
    issued = small(SCORES, BASELINE, {"C": 3.1}).analyse(tmp_path, on(101)).new_plans
    files = small(SCORES, BASELINE, {"C": 3.1, "A": 12})
    files.tables["tests"][-1]["date"] = on(110)
    issued += files.analyse(tmp_path, on(111), issued, is_reissued=True).new_plans
    found = files.analyse(tmp_path, on(105), issued, is_reissued=True)
    assert ([plan.risk_level for plan in issued], found.new_plans) == ([None, 1, 4], [])
    assert one(found, "plans", round=2)["revision"] == 1


def test_a_unit_seen_lately_is_not_sampled_and_the_first_round_waits(tmp_path):
    files = small(SCORES, BASELINE, horizon_days=120)
    files.tables["tests"][2]["date"] = on(90)
    assert files.analyse(tmp_path).tables["plans"]["units", "earliest_on"].rows() == [(["B"], on(20))]


@pytest.mark.parametrize(
    ("change", "code"),
    [({"date": on(2)}, "short_gap"), ({"date": on(565)}, "dates_apart"), ({"value": -47}, "implausible")],
)
def test_a_doubtful_test_is_named(tmp_path, change, code):
    files = annex_g()
    assert notes_of(files.analyse(tmp_path), 1) == {}
    files.tables["tests"][-1] |= change
    assert code in notes_of(files.analyse(tmp_path), 1)


@pytest.mark.parametrize("number", [1, 2])
def test_a_unit_that_joins_late_neither_dates_nor_opens_a_round(tmp_path, number):
    files = annex_g()
    files.tables["scores"] += [row | {"unit": "new", "round": number} for row in files.tables["scores"][:7]]
    files.tables["tests"] += measured(number, 283, {"new": (85, -4)})
    found = files.analyse(tmp_path)
    assert found.tables["rounds"]["status", "inspected_on", "risk"].rows()[1:] == [
        ("complete", on(200), approx(0.0105, abs=5e-5)),
        ("planned", None, None),
    ]


def test_units_predicted_to_have_failed_are_on_the_next_sheet(tmp_path):
    found = small(SCORES, BASELINE, {"C": 11}, retired="{ E = 2 }", risk_bands=[0.5]).analyse(tmp_path)
    pending = found.tables["pending_tests"]
    assert (sorted(pending["unit"]), sorted(pending["purpose"])) == (list("ABCD"), ["failed"] * 2 + ["sample"] * 2)


@pytest.mark.parametrize("is_marked", [True, False])
def test_the_change_across_a_repair_is_not_ageing(tmp_path, is_marked):
    files = annex_g()
    files.tables["tests"] += [row | {"repaired": is_marked} for row in measured(1, 200, {3: (90, -3.5)})]
    if not is_marked:
        files.tables["tests"][4]["value"] = 79
    found = files.analyse(tmp_path)
    assert [one(found, "models", population=3, parameter=name)["n_units"] for name in ("cutoff", "attenuation")] == [
        3,
        3,
    ]
    assert (one(found, "risks", population=3, parameter="cutoff")["n_failed"], notes_of(found, 1)) == (
        0,
        {"repaired": "3"},
    )


def test_a_retired_unit_needs_no_baseline_and_is_not_asked_for(tmp_path):
    issued = small(SCORES, BASELINE).analyse(tmp_path).new_plans
    found = without(small(SCORES, BASELINE, retired="{ C = 1 }"), "C", 0).analyse(tmp_path, issued=issued)
    assert found.tables["pending_tests"]["unit", "stand_ins"].rows() == [("B", ["D", "A", "E"])]
    assert notes_of(found, 1)["plan_has_retired"] == "C"


def test_a_plan_whose_units_are_all_retired_is_drawn_anew(tmp_path):
    issued = small({"A": 70}, {"A": 1}).analyse(tmp_path).new_plans
    found = small({"A": 70, "B": 70}, {"A": 1, "B": 1}, retired="{ A = 1 }").analyse(tmp_path, issued=issued)
    assert one(found, "plans")["units"] == ["B"]


def test_a_given_division_stands_once_it_is_tested(tmp_path):
    files = annex_g()
    issued = files.analyse(tmp_path / "given").new_plans
    del files.tables["populations"]
    assert one(files.analyse(tmp_path / "removed", issued=issued), "plans", round=1)["units"] == ["12", "8", "4", "13"]
