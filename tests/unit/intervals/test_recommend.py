"""The rules, on groups that have only their own spans."""

import math

import polars as pl
import pytest

from support import counted, day, results, row
from support.intervals import alone, decision, outcome

EARLIER = counted(9950, 50).with_columns(ended_on=day(0))
UNADJUSTED = {"renewed": False, "recorded": True}


def yearly(failures, n=5000, **options):
    """Instruments that are never adjusted, with these failures at each year of age."""
    return [counted(n - k, k, age_start=365 * year, **UNADJUSTED | options) for year, k in enumerate(failures)]


# Each case has its spans, and the decision that they call for.
CASES = {
    "1% fail": ([counted(990, 10)], ("lengthen", 548, "trial")),
    "none of many": ([counted(5000, 0)], ("lengthen", 548, "trial")),
    "on target": ([counted(900, 100)], ("keep", 365, "on_target")),
    "a hair under": ([counted(895, 105)], ("keep", 365, "on_target")),
    # Under wear-out with shape 2, 97.5% at 12 months is 94.5% at 18, and 95.5% is 90.1%.
    "2.5% fail": ([counted(975, 25)], ("lengthen", 548, "trial")),
    "4.5% fail": ([counted(955, 45)], ("keep", 365, "step_unproven")),
    "16% fail": ([counted(42, 8)], ("shorten", 183, "below_target")),
    "40% fail": ([counted(600, 400)], ("shorten", 183, "far_below_target")),
    "all fail": ([counted(0, 40)], ("shorten", 183, "far_below_target")),
    "three of three": ([counted(0, 3)], ("shorten", 183, "far_below_target")),
    "one of one": ([counted(0, 1)], ("keep", 365, "too_few_spans")),
    "five passes": ([counted(5, 0)], ("keep", 365, "too_few_spans")),
    "twelve passes": ([counted(12, 0)], ("keep", 365, "step_unproven")),
    "two steps tried": (
        [counted(1000 - k, k, days) for days, k in ((365, 5), (730, 10), (1500, 20))],
        ("lengthen", 730, "above_target"),
    ),
    # Weibull with shape 2: 94% last 18 months, and 89.6% last 24.
    "one step holds": (
        [counted(1000 - k, k, days) for days, k in ((365, 27), (548, 60), (730, 104))],
        ("lengthen", 548, "above_target"),
    ),
    "trial unfinished": ([counted(5000, 5), {"current": 548}], ("keep", 548, "interval_untried")),
    "late returns": (
        [counted(5000, 5), counted(500, 1, 560, assigned=365), {"current": 548}],
        ("keep", 548, "interval_untried"),
    ),
    "early returns": (
        [counted(5000, 5), counted(500, 0, 300, assigned=548), {"current": 548}],
        ("keep", 548, "interval_untried"),
    ),
    "trial finished": ([counted(5000, 5), counted(500, 1, 548), {"current": 548}], ("lengthen", 730, "trial")),
    "trial failed": ([counted(5000, 0), counted(40, 20, 548)], ("keep", 365, "step_unproven")),
    "way back": (
        [counted(85, 15), counted(3000, 6, 183), counted(500, 10), {"current": 183}],
        ("lengthen", 365, "above_target"),
    ),
    "young and wearing": (yearly([50, 250, 600]), ("keep", 365, "wear_out_ahead")),
    "worn": (
        [
            *(spans.with_columns(ended_on=day(0)) for spans in yearly([5, 50, 250])),
            counted(4000, 1000, age_start=1095, **UNADJUSTED),
        ],
        ("shorten", 183, "far_below_target"),
    ),
    "young and sound": (yearly([0, 0, 0], 2000), ("lengthen", 548, "trial")),
    # 5% a year at any age is 7.5% at 18 months. If in fact each visit adjusted them, wear could make it 11% and more.
    "ages recorded": (yearly([250] * 5), ("lengthen", 548, "trial")),
    "ages assumed": (yearly([250] * 5, recorded=False), ("keep", 365, "ages_assumed")),
    "few repairs": ([counted(990, 10), {"repairs": counted(0, 3, 180)}], ("lengthen", 548, "trial")),
    "some repairs": ([counted(990, 10), {"repairs": counted(0, 60, 180)}], ("keep", 365, "unknown_states_bar_step")),
    "many repairs": (
        [counted(990, 10), {"repairs": counted(0, 150, 180)}],
        ("keep", 365, "unknown_states_miss_target"),
    ),
    "repairs, under": (
        [counted(448, 52), {"repairs": counted(0, 500, 180)}],
        ("keep", 365, "unknown_states_miss_target"),
    ),
    "latest year as ever": ([EARLIER, counted(239, 1)], ("lengthen", 548, "trial")),
    "latest year 8%": ([EARLIER, counted(221, 19)], ("keep", 365, "recent_failures")),
    "latest year 17%": ([EARLIER, counted(200, 40)], ("shorten", 183, "recent_failures_shorten")),
    # A fifth fail, and every one is sent in at once, so that all spans of a year pass.
    "early failures": ([counted(450, 0), counted(0, 120, 150, assigned=365)], ("shorten", 183, "below_target")),
    "some early": ([counted(135, 9), counted(0, 15, 150, assigned=365)], ("shorten", 183, "below_target")),
    "halved, and may do": ([counted(750, 250, 730)], ("keep", 365, "on_target")),
    "halved, and will not do": ([counted(400, 600, 730)], ("shorten", 183, "far_below_target")),
    "from 24 months by a step": ([counted(880, 120, 730), {"current": 730}], ("shorten", 548, "below_target")),
    "from 24 months by half": ([counted(500, 500, 730), {"current": 730}], ("shorten", 365, "far_below_target")),
    "from 18 months": ([counted(500, 500, 548), {"current": 548}], ("shorten", 365, "far_below_target")),
    "from about 12 months": ([counted(500, 500, 371), {"current": 371}], ("shorten", 183, "far_below_target")),
    "no token cut": ([counted(40, 20, 390), {"current": 390}], ("shorten", 195, "far_below_target")),
    "under the ladder": ([counted(860, 140, 60), {"current": 60}], ("shorten", 45, "below_target")),
    "far under the ladder": ([counted(100, 900, 60), {"current": 60}], ("shorten", 30, "far_below_target")),
    "monthly": ([counted(120, 0, 28), {"current": 28}], ("lengthen", 42, "trial")),
    "just under a step": ([counted(990, 10, 360), {"current": 360}], ("lengthen", 548, "trial")),
    "top of the ladder": ([counted(990, 10, 1826), {"current": 1826}], ("keep", 1826, "no_longer_step")),
    # The fixed ladder goes up over 95% and down under 90%, however little.
    "ladder up": ([counted(48, 2), {"decide_by": "ladder"}], ("lengthen", 548, "by_method")),
    "ladder stays": ([counted(47, 3), {"decide_by": "ladder"}], ("keep", 365, "by_method")),
    "ladder down": ([counted(895, 105), {"decide_by": "ladder"}], ("shorten", 183, "by_method")),
    "ladder, few": ([counted(5, 0), {"decide_by": "ladder"}], ("keep", 365, "too_few_spans")),
    "ladder, repairs": (
        [counted(48, 2), {"decide_by": "ladder", "repairs": counted(0, 2, 180)}],
        ("keep", 365, "unknown_states_bar_step"),
    ),
    "A3 within its limits": ([counted(895, 105), {"decide_by": "A3"}], ("keep", 365, "by_method")),
    "A3 down": ([counted(42, 8), {"decide_by": "A3"}], ("shorten", 183, "by_method")),
    # At a constant rate, 4.5% a year reach 10% in 835 days. One step is all that an untried interval gets.
    **{
        f"{by} up": ([counted(955, 45), {"decide_by": by}], ("lengthen", 548, "by_method")) for by in ("S1", "S2", "S3")
    },
    "S1 without failures": ([counted(200, 0), {"decide_by": "S1"}], ("lengthen", 548, "by_method")),
    "S3 without failures": ([counted(200, 0), {"decide_by": "S3"}], ("keep", 365, "method_has_no_answer")),
    "S3 in the long run": ([*yearly([50, 250, 600]), {"decide_by": "S3"}], ("shorten", 183, "by_method")),
}


@pytest.fixture(scope="module")
def tables():
    return alone({name: parts for name, (parts, _) in CASES.items()})


def decided(tables, name):
    return row(tables["recommendations"], name, "R")


@pytest.mark.parametrize("name", CASES)
def test_the_decision(tables, name):
    assert outcome(decided(tables, name)) == CASES[name][1]


def test_each_decision_is_the_longest_step_that_every_rule_allows(tables):
    key = ("region", "level", "group_name")
    steps = tables["decision_steps"].group_by(*key, "step_days").agg(pl.col("is_allowed").all())
    longest = steps.filter("is_allowed").group_by(key).agg(pl.col("step_days").max())
    both = tables["recommendations"].join(longest, on=key, nulls_equal=True, how="left")
    # Under a method of the standard that has no answer, nothing need be said of the current interval.
    assert both["step_days"].fill_null(both["current_days"]).to_list() == both["recommended_days"].to_list()


def test_each_verdict_follows_from_its_figure_and_threshold(tables):
    figure, threshold, rule = pl.col("figure"), pl.col("threshold"), pl.col("rule")
    holds = (
        pl.when(rule.is_in(["miss", "clear_miss"]))
        .then(figure <= threshold)
        .when(rule.is_in(["tried", "members", "standard_method"]))
        .then(figure <= threshold * 1.01)
        .otherwise(figure >= threshold)
    )
    verdicts = tables["decision_steps"].drop_nulls(["figure", "threshold"])
    assert verdicts["rule"].n_unique() == 10
    assert verdicts.filter(holds != pl.col("is_allowed")).is_empty()


def test_the_reason_is_the_rule_that_bars_the_next_step(tables):
    rules = [
        decided(tables, name)["deciding_rule"]
        for name in ("1% fail", "ages assumed", "ladder stays", "top of the ladder")
    ]
    assert rules == ["tried", "assumed_ages", "standard_method", None]


def test_a_step_beyond_what_was_tried_is_a_trial(tables):
    assert [decided(tables, name)["is_trial"] for name in ("1% fail", "ladder up", "one step holds")] == [
        True,
        True,
        False,
    ]


def test_far_beyond_the_data_there_is_only_a_lower_limit(tables):
    for method in ("S1", "S3"):
        answer = row(tables["intervals"], "1% fail", method=method)
        assert (answer["interval_days"], answer["upper_days"], answer["status"]) == (None, None, "beyond_data")
    found = decided(tables, "1% fail")
    assert (found["estimate_days"], found["estimate_upper_days"], found["estimate_status"]) == (
        None,
        None,
        "beyond_data",
    )
    # A hazard of 0.0105 reaches 0.105 no sooner than by the steepest shape, 4, from its upper limit of 0.0185.
    assert 365 * (0.105 / 0.0185) ** (1 / 4) < found["estimate_lower_days"] < 3 * 365
    assert decided(tables, "4.5% fail")["estimate_status"] == "extrapolated"


def test_without_spans_in_its_class_a_group_has_no_figures():
    found = decision(counted(99, 1, model="other", kind="other"), new=["M"])
    assert [found[name] for name in ("current_share", "miss_probability", "estimate_lower_days")] == [None] * 3


def test_unknown_states_are_counted_beside_the_record(tables):
    found = decided(tables, "some repairs")
    assert (found["observed_share"], found["cautious_share"]) == pytest.approx((0.99, 990 / 1060))
    assert found["next_step_cautious_lower"] < 0.9 < found["next_step_share_lower"]


def test_early_failures_count_as_failed_by_their_due_date(tables):
    assert decided(tables, "early failures")["current_share"] == pytest.approx(450 / 570, abs=0.005)


def test_early_failures_among_as_many_early_passes_stay_where_they_are():
    # A constant rate of 6% a year, and half of all visits at half time. Moved, they would feign wear.
    parts = [counted(4700, 300), counted(4848, 152, 183, assigned=365)]
    assert decision(*parts)["estimate_days"] == pytest.approx(365 * math.log(0.9) / math.log(0.94), rel=0.08)


def test_the_estimate_is_the_long_run_one():
    # A fleet at its steady state under Weibull shape 2, R(365) = 0.9 and no adjustment.
    alive = [round(20_000 * 0.9 ** (year * year)) for year in range(9)]
    parts = [counted(alive[k + 1], alive[k] - alive[k + 1], age_start=365 * k, renewed=False) for k in range(8)]
    tables = results(*parts, decide_by="S3")
    assert row(tables["intervals"], method="S3")["interval_days"] == pytest.approx(365, abs=0.5)
    found = row(tables["recommendations"])
    assert (found["method_days"], found["estimate_days"]) == (
        pytest.approx(104.9, abs=0.2),
        pytest.approx(104.9, rel=0.03),
    )
    assert (found["recommended_days"], found["is_step_limited"], found["method"]) == (183, True, "S3")


def test_what_the_data_cover():
    cases = {
        "many": [counted(5000, 50), counted(250, 0, 390)],
        "fewer": [counted(5000, 50), counted(150, 0, 390)],
        "far longer": [counted(5000, 50), counted(250, 0, 730)],
        "partly adjusted": [counted(30, 5), counted(70, 5, renewed=False)],
    }
    tables = alone(cases)
    assert [decided(tables, name)["covered_days"] for name in list(cases)[:3]] == pytest.approx([390, 365, 1.1 * 365])
    assert decided(tables, "partly adjusted")["adjusted_share"] == pytest.approx(0.3)


def test_statutory_maximum():
    cases = {"at it": [counted(990, 10)], "13 months": [counted(900, 100, 396), {"current": 396}]}
    tables = alone(cases | {"three times it": [counted(990, 10, 1096), {"current": 1096}]}, max_days=365)
    assert outcome(decided(tables, "at it")) == ("keep", 365, "no_longer_step")
    for name in ("13 months", "three times it"):
        assert outcome(decided(tables, name)) == ("shorten", 365, "over_maximum")


def test_the_target_the_ladder_and_the_confidence_are_settings():
    assert decision(counted(930, 70), target=0.95, ladder_days=(200, 250, 365))["recommended_days"] == 250
    assert decision(counted(975, 25), lengthening_confidence=0.975)["decision"] == "keep"


@pytest.mark.parametrize(
    ("standing", "cases"),
    [
        # 10.6% of 500 miss the target with a probability of about 2/3, and 8% of about 1/15.
        (
            183,
            {
                "weaker": (counted(447, 53), "shorten", "advice_stands"),
                "gone": (counted(460, 40), "keep", "step_unproven"),
            },
        ),
        (548, {"weaker": (counted(965, 35), "lengthen", "trial"), "gone": (counted(950, 50), "keep", "step_unproven")}),
    ],
)
def test_advice_stands_until_the_evidence_has_clearly_moved(standing, cases):
    spans = {name: [parts] for name, (parts, *_) in cases.items()}
    fresh, held = alone(spans), alone(spans, standing=standing)
    for name, (_, *expected) in cases.items():
        assert decided(fresh, name)["decision"] == "keep"
        assert [decided(held, name)[column] for column in ("decision", "reason_code")] == expected
