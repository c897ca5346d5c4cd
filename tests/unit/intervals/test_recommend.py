import math

import polars as pl
import pytest
from scipy.stats import beta

from support import counted, day, results, row
from support.intervals import own_decision


def outcome(*parts, **options):
    decided = own_decision(*parts, **options)
    return decided["decision"], decided["recommended_days"], decided["reason_code"]


@pytest.mark.parametrize(
    ("passes", "failures", "expected"),
    [
        (990, 10, ("lengthen", 548, "trial")),
        (900, 100, ("keep", 365, "on_target")),
        (895, 105, ("keep", 365, "on_target")),
        # Under wear-out, 96.5% at 12 months is 92.3% at 18, and 95.5% is 90.1%.
        (965, 35, ("lengthen", 548, "trial")),
        (955, 45, ("keep", 365, "step_unproven")),
        (42, 8, ("shorten", 183, "below_target")),
        (600, 400, ("shorten", 183, "far_below_target")),
        (0, 40, ("shorten", 183, "far_below_target")),
        (0, 3, ("shorten", 183, "far_below_target")),
        (0, 1, ("keep", 365, "too_few_spans")),
        (5, 0, ("keep", 365, "too_few_spans")),
        (13, 3, ("keep", 365, "too_few_spans")),
        (40, 0, ("keep", 365, "step_unproven")),
        (5000, 0, ("lengthen", 548, "trial")),
    ],
)
def test_from_twelve_months(passes, failures, expected):
    assert outcome(counted(passes, failures)) == expected


def test_a_trial_rests_on_the_lower_limit_extrapolated_as_wear_out():
    for confidence in (0.7, 0.975):
        decided = own_decision(counted(990, 10), lengthening_confidence=confidence)
        exact_limit = beta.ppf(1 - confidence, 990, 11)
        assert decided["next_step_share_lower"] == pytest.approx(exact_limit ** (548 / 365) ** 2, abs=1e-4)
        assert decided["is_trial"]


def test_a_small_group_is_not_lengthened_while_a_clear_miss_is_possible():
    # 40 of 40 put 18 months at 93.4% with 70% confidence, but only at 84.5% with 95%.
    assert own_decision(counted(40, 0))["next_step_share_lower"] == pytest.approx(0.845 + 0.02, abs=1e-3)


def test_an_interval_far_beyond_the_data_is_not_stated():
    tables = results(counted(990, 10))
    for method in ("S1", "S3"):
        answer = row(tables["intervals"], method=method)
        assert (answer["interval_days"], answer["upper_days"], answer["status"]) == (None, None, "beyond_data")
    decided = row(tables["recommendations"])
    assert (decided["estimate_days"], decided["estimate_status"], decided["has_shape"]) == (None, "beyond_data", False)


def test_an_interval_a_little_beyond_the_data_is_marked():
    decided = own_decision(counted(950, 50))
    assert decided["estimate_days"] == pytest.approx(365 * math.log(0.9) / math.log(0.95))
    assert decided["estimate_status"] == "extrapolated"


def test_covered_ages_allow_two_steps_but_no_more_than_twice():
    parts = [counted(1000 - failures, failures, days) for days, failures in ((365, 5), (730, 10), (1500, 20))]
    assert outcome(*parts) == ("lengthen", 730, "above_target")


def test_lengthening_stops_where_the_lower_limit_does():
    # Weibull with shape 2: 94% last 18 months, 89.6% last 24.
    parts = [counted(1000 - failures, failures, days) for days, failures in ((365, 27), (548, 60), (730, 104))]
    assert outcome(*parts) == ("lengthen", 548, "above_target")


@pytest.mark.parametrize(("recorded", "days"), [(True, 730), (False, 548)])
def test_ages_that_are_only_assumed_prove_no_more_than_one_span(recorded, days):
    parts = [counted(995, 5, age_start=365 * year, renewed=False, recorded=recorded) for year in range(5)]
    assert own_decision(*parts)["recommended_days"] == days


def test_one_trial_is_not_the_base_of_another():
    assert outcome(counted(5000, 5), current=548) == ("keep", 548, "interval_untried")


def test_the_estimate_is_the_long_run_one():
    # A fleet at its steady state under Weibull shape 2, R(365) = 0.9 and no adjustment.
    alive = [round(20_000 * 0.9 ** (year * year)) for year in range(9)]
    parts = [counted(alive[k + 1], alive[k] - alive[k + 1], age_start=365 * k, renewed=False) for k in range(8)]
    tables = results(*parts)
    assert row(tables["intervals"], method="S3")["interval_days"] == pytest.approx(365, abs=0.5)
    decided = row(tables["recommendations"])
    assert decided["estimate_days"] == pytest.approx(104.9, abs=0.2)
    assert (decided["recommended_days"], decided["is_step_limited"], decided["method"]) == (183, True, "S3")


def test_partial_adjustment_is_measured_as_a_fraction():
    assert own_decision(counted(30, 5), counted(70, 5, renewed=False))["adjusted_share"] == pytest.approx(0.3)


def test_a_young_fleet_that_wears_is_kept_with_a_warning():
    parts = [counted(5000 - n, n, age_start=365 * k, renewed=False) for k, n in enumerate((50, 250, 600))]
    assert outcome(*parts) == ("keep", 365, "wear_out_ahead")


@pytest.mark.parametrize(
    ("repairs", "expected"),
    [
        (3, ("lengthen", 548, "trial")),
        (60, ("keep", 365, "unknown_states_bar_step")),
        (150, ("keep", 365, "unknown_states_miss_target")),
    ],
)
def test_repairs_of_unknown_prior_state_can_bar_lengthening(repairs, expected):
    unknown = counted(0, repairs, 180)
    assert outcome(counted(990, 10), repairs=unknown) == expected
    decided = own_decision(counted(990, 10), repairs=unknown)
    assert (decided["observed_share"], decided["cautious_share"]) == pytest.approx((0.99, 990 / (1000 + repairs)))


@pytest.mark.parametrize(
    ("current", "passes", "days"),
    [(730, 880, 548), (730, 500, 365), (548, 500, 365), (371, 500, 183), (183, 500, 91), (60, 850, 38), (60, 100, 30)],
)
def test_shortening_rounds_down_to_the_ladder_but_to_no_less_than_half(current, passes, days):
    assert own_decision(counted(passes, 1000 - passes, current), current=current)["recommended_days"] == days


def test_an_interval_just_under_a_step_is_not_lengthened_to_that_step():
    assert own_decision(counted(990, 10, 360), current=360)["recommended_days"] == 548


def test_statutory_maximum():
    assert outcome(counted(990, 10), max_days=365) == ("keep", 365, "no_longer_step")
    assert outcome(counted(990, 10), max_days=183) == ("shorten", 183, "over_maximum")


def test_the_target_and_the_ladder_are_settings():
    assert outcome(counted(930, 70), target=0.95, ladder_days=(200, 250, 365))[:2] == ("shorten", 250)


def test_a_pool_is_not_lengthened_against_one_of_its_models():
    tables = results(counted(9990, 10, model="good"), counted(80, 20, model="bad"))["recommendations"]
    assert [row(tables, name)["decision"] for name in ("good", "bad", "C")] == ["lengthen", "shorten", "keep"]
    assert row(tables, "C")["reason_code"] == "members_differ"


def test_all_regions_are_not_lengthened_against_one_region():
    tables = results(counted(19_990, 10, region="A"), counted(450, 50, region="B"))["recommendations"]
    assert [row(tables, region=region)["decision"] for region in ("A", "B", None)] == ["lengthen", "keep", "keep"]


def test_a_pool_of_like_parts_is_lengthened():
    assert (
        row(results(counted(50, 0, model="a"), counted(50, 0, model="b"))["recommendations"], "C")["decision"]
        == "lengthen"
    )


def test_a_young_unadjusted_fleet_without_failures_gets_only_a_trial():
    parts = [counted(2000, 0, age_start=365 * year, renewed=False) for year in range(3)]
    assert outcome(*parts) == ("lengthen", 548, "trial")


def test_a_few_late_spans_earn_a_trial_no_credit():
    # The exact lower 70% limit of 682 in 700 is 0.970; at 18 months that is 0.933, and with 30 failures 0.894.
    late = counted(100, 0, 900)
    assert own_decision(counted(582, 18), late, min_fit_failures=99)["decision"] == "lengthen"
    assert own_decision(counted(570, 30), late, min_fit_failures=99)["decision"] == "keep"


def test_a_few_spans_at_the_longer_interval_can_disprove_it():
    assert outcome(counted(5000, 0), counted(40, 20, 548)) == ("keep", 365, "step_unproven")
    assert outcome(counted(5000, 0), counted(58, 2, 548)) == ("lengthen", 548, "trial")


def test_an_interval_just_halved_is_halved_again_only_if_wear_out_cannot_explain_the_old_failures():
    # Under wear-out, 75% at 24 months is 93% at 12, and 40% is 80%.
    assert outcome(counted(750, 250, 730)) == ("keep", 365, "interval_untried")
    assert outcome(counted(400, 600, 730))[:2] == ("shorten", 183)


def test_many_unknown_repairs_are_flagged_also_just_under_the_target():
    assert outcome(counted(448, 52), repairs=counted(0, 500, 180))[2] == "unknown_states_miss_target"


def test_thirteen_months_breach_a_maximum_of_twelve():
    assert outcome(counted(900, 100, 396), current=396, max_days=365) == ("shorten", 365, "over_maximum")


def test_failures_of_the_latest_year_bar_a_step_that_the_whole_history_allows():
    earlier = counted(9950, 50).with_columns(ended_on=day(0))
    assert outcome(earlier, counted(200, 40))[2] == "recent_failures"
    assert outcome(earlier, counted(239, 1))[0] == "lengthen"


def test_hundreds_of_longer_spans_cover_their_length_but_only_so_far():
    assert own_decision(counted(5000, 50), counted(250, 0, 390))["covered_days"] == 390
    assert own_decision(counted(5000, 50), counted(150, 0, 390))["covered_days"] == 365
    assert own_decision(counted(5000, 50), counted(250, 0, 730))["covered_days"] == pytest.approx(1.1 * 365)


def test_the_whole_analysis_leaves_a_lone_groups_own_decision_as_it_is():
    """The tests above rest on this. Each case is a class of its own, so that it has no pool to borrow from."""
    cases = {
        "trial": ([counted(990, 10)], 365),
        "on_target": ([counted(900, 100)], 365),
        "step_unproven": ([counted(955, 45)], 365),
        "below_target": ([counted(42, 8)], 365),
        "far_below_target": ([counted(100, 900, 60)], 60),
        "too_few_spans": ([counted(5, 0)], 365),
        "interval_untried": ([counted(5000, 5)], 548),
        "above_target": ([counted(995, 5), counted(990, 10, 730), counted(980, 20, 1500)], 365),
        "over_maximum": ([counted(900, 100, 1096)], 1096),
        "unknown_states_bar_step": ([counted(990, 10)], 365),
    }
    repairs = {"unknown_states_bar_step": counted(0, 60, 180)}

    def named(spans, name):
        return spans.with_columns(**dict.fromkeys(("instrument_class", "model_group", "serial_group"), pl.lit(name)))

    table = results(
        *(named(spans, name) for name, (parts, _) in cases.items() for spans in parts),
        current={name: current for name, (_, current) in cases.items()},
        repairs=pl.concat(named(spans, name) for name, spans in repairs.items()),
        max_days=730,
    )["recommendations"]
    for name, (parts, current) in cases.items():
        own = own_decision(*parts, current=current, repairs=repairs.get(name), max_days=730)
        whole = row(table, name, level="model") | {"group": 0}
        assert (whole["reason_code"], {column: whole[column] for column in own}) == (name, pytest.approx(own))
