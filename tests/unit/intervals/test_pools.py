"""Homogeneity, what a group takes from its pools, and pools that govern."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom

from support import counted, day, results, row
from support.intervals import outcome


def decided(tables, name="M", region="R"):
    return outcome(row(tables["recommendations"], name, region))


def models(passes, failures, count=8, days=365, **options):
    """Like models, from which a small one can tell what its class is like."""
    return [counted(passes, failures, days, model=f"big {number}", **options) for number in range(count)]


def test_a_region_where_a_model_wears_faster_gets_its_own_interval():
    good = [counted(990, 10, region=region) for region in "ABC"]
    tables = results(*good, counted(168, 32, region="harsh"), counted(20, 0, region="small"))
    parts = tables["homogeneity"].filter(group_name="M", axis="region")
    assert parts.filter(is_alike=False)["part"].to_list() == ["harsh"]
    assert decided(tables, region="harsh") == ("shorten", 183, "below_target")
    assert decided(tables, region="small") == ("lengthen", 548, "borrowed_longer")
    assert decided(tables, region=None) == ("keep", 365, "members_differ")
    overall = row(tables["recommendations"])
    assert (overall["is_homogeneous"], overall["limiting_region"], overall["limiting_group"]) == (False, "harsh", "M")


def test_a_region_that_is_worse_in_a_whole_class_is_taken_for_worse_in_its_small_models():
    parts = [*models(490, 10, region="A"), *models(440, 60, region="harsh")]
    tables = results(*parts, counted(100, 2, region="A"), counted(3, 0, region="harsh"))
    assert (decided(tables, region="A")[0], decided(tables, region="harsh")[0]) == ("lengthen", "keep")


def test_two_parts_are_compared_by_the_binomial_split_of_their_failures():
    tests = results(counted(290, 10, region="A"), counted(88, 12, region="B"))["homogeneity"]
    part = row(tests, part="B")
    assert part["expected_failures"] == pytest.approx(22 / 4)
    assert part["pool_p_value"] == pytest.approx(2 * binom.sf(11, 22, 1 / 4))


def test_longer_spans_are_no_sign_of_a_worse_region():
    tables = results(counted(1900, 100, 365, region="A"), counted(1805, 195, 730, region="B"))
    assert row(tables["recommendations"])["is_homogeneous"] is True


def test_like_regions_are_rarely_split():
    failures = np.random.default_rng(1).binomial(200, 0.1, (200, 5))
    parts = [counted(200 - n, n, model=f"M{m}", region=f"R{r}") for (m, r), n in np.ndenumerate(failures)]
    pools = results(*parts)["recommendations"].filter(level="model").drop_nulls("is_homogeneous")
    assert pools.height == 200
    assert pools["is_homogeneous"].mean() >= 0.95


def test_ten_regions_that_miss_the_target_only_together_are_all_shortened():
    tables = results(*(counted(40 - n, n, region=f"R{r}") for r, n in enumerate([5] * 8 + [9] * 2)))
    assert set(tables["recommendations"]["recommended_days"]) == {183}


def test_one_region_and_all_regions_get_the_same_answer():
    table = results(counted(180, 20), counted(96, 4, 730))["recommendations"]
    assert table.height == 4
    assert table.select("recommended_days", "reason_code", "estimate_days").n_unique() == 1


@pytest.mark.parametrize(
    ("lender", "own", "expected"),
    [
        ((495, 5), (5, 0), ("lengthen", 548, "borrowed_longer")),
        ((460, 40), (5, 0), ("keep", 365, "borrowed_keep")),
        ((400, 100), (5, 0), ("shorten", 183, "borrowed_shorter")),
        ((495, 5), (1, 4), ("shorten", 183, "far_below_target")),
    ],
    ids=["longer", "kept", "shorter", "unlike"],
)
def test_a_model_with_few_spans_leans_on_its_class_and_says_so(lender, own, expected):
    found = row(results(*models(*lender), counted(*own))["recommendations"], region="R")
    assert outcome(found) == expected
    loan = ("borrowed", "class", "C", 4005) if expected[2].startswith("borrowed") else ("pooled", None, None, None)
    assert (found["method"], found["borrowed_level"], found["borrowed_group"], found["borrowed_spans"]) == loan
    assert found["is_trial"] == (expected[0] == "lengthen")
    assert found["estimate_days"] or found["estimate_lower_days"]


def test_a_class_of_good_and_bad_models_lends_nothing():
    bad = [counted(375, 125, model=f"bad {number}") for number in range(4)]
    assert decided(results(*models(495, 5, 4), *bad, counted(9, 0)))[:2] == ("keep", 365)


def test_a_similar_group_says_more_than_its_class():
    parts = {
        "good": [*models(495, 5, 4), counted(3, 0)],
        "bad": [counted(375, 125, model=f"bad {n}") for n in range(4)] + [counted(3, 0, model="N")],
    }
    tables = results(*(spans.with_columns(similar_group=pl.lit(name)) for name in parts for spans in parts[name]))
    assert (decided(tables)[0], decided(tables, "N")[0]) == ("lengthen", "shorten")
    assert row(tables["recommendations"], region="R")["borrowed_group"] == "good"


def test_a_model_with_much_data_leaves_its_class_in_level_and_in_shape():
    # The class fails at a constant 2% a year. The model wears with shape 3, and reaches 90% at 548 days.
    lenders = [*models(490, 10), *models(480, 20, days=730)]
    own = [counted(2000 - n, n, days) for days, n in ((365, 61), (548, 200), (730, 441))]
    found = row(results(*lenders, *own)["recommendations"], region="R")
    assert found["estimate_days"] == pytest.approx(548, rel=0.03)
    assert found["current_share"] == pytest.approx(1 - 61 / 2000, abs=0.005)
    assert found["own_weight"] > 0.95


def test_a_model_goes_one_step_beyond_what_it_has_tried_itself():
    lenders, current = models(495, 5, days=730), {"M": 365} | {f"big {n}": 730 for n in range(8)}
    assert decided(results(*lenders, counted(9, 0), current=current))[:2] == ("lengthen", 548)


@pytest.mark.parametrize(("renewed", "days"), [(True, 548), (False, 365)])
def test_a_region_that_does_not_adjust_cannot_follow_a_wearing_model_where_others_do(renewed, days):
    # Weibull with shape 2: 94% last 24 months, but without adjustment only 81% pass at 18 in the long run.
    lender = [counted(2000 - n, n, days, region="A") for days, n in ((365, 31), (548, 69), (730, 120), (900, 180))]
    lender[0] = lender[0].with_columns(ended_on=day(0))
    assert decided(results(*lender, counted(20, 0, renewed=renewed)))[1] == days


def test_a_harsh_region_on_a_shorter_interval_is_not_taken_for_a_falling_failure_rate():
    tables = results(counted(171, 9, 730, region="A"), counted(110, 10, region="harsh"))
    assert decided(tables, region="harsh")[:2] == ("keep", 365)


def test_a_small_model_on_another_interval_than_its_class_is_changed_only_if_that_holds_either_way():
    current = {"short": 91, "long": 1096} | {f"big {n}": 365 for n in range(8)}
    own = [counted(21, 1, 91, model="short"), counted(3, 0, 1096, model="long")]
    tables = results(*models(480, 20), *own, current=current)
    assert [decided(tables, name)[0] for name in ("short", "long")] == ["keep", "keep"]
    tables = results(*models(492, 8), own[1], current=current)
    assert decided(tables, "big 0")[0] == "lengthen"
    assert row(tables["recommendations"], "long", "R")["deciding_rule"] == "day_for_day"


def test_a_borrowers_own_unknown_states_and_failures_bar_the_pools_step():
    regions = {"sound": (9, 0), "repaired": (9, 0), "often repaired": (5, 0), "tried": (60, 0)}
    own = [counted(*counts, region=region) for region, counts in regions.items()]
    repairs = pl.concat([counted(0, 1, 180, region="repaired"), counted(0, 5, 180, region="often repaired")])
    lender = [counted(990, 10, region="A"), counted(960, 40, 548, region="A")]
    tables = results(*lender, *own, counted(2, 3, 548, region="tried"), repairs=repairs)
    assert [decided(tables, region=region)[0] for region in regions] == ["lengthen", "keep", "keep", "keep"]


def test_a_pool_is_judged_at_the_borrowers_target():
    parts = [*models(465, 35), counted(5, 0, model="strict"), counted(5, 0, model="lax")]
    tables = results(*parts, target={"strict": 0.96, "lax": 0.7} | {f"big {n}": 0.9 for n in range(8)})
    assert [decided(tables, name)[1] for name in ("big 0", "strict", "lax")] == [365, 183, 548]


def test_a_new_model_starts_on_what_its_class_has_tried():
    tables = results(counted(990, 10, model="old"), new=["M"], current={"old": 365, "M": None})
    assert decided(tables) == ("keep", 365, "borrowed_start")


def test_borrowing_can_be_switched_off():
    assert decided(results(*models(495, 5), counted(5, 0), borrow=False))[2] == "too_few_spans"


def test_a_pool_is_not_lengthened_against_one_of_its_models():
    tables = results(counted(9990, 10, model="good"), counted(80, 20, model="bad"))
    assert [decided(tables, name)[0] for name in ("good", "bad")] == ["lengthen", "shorten"]
    assert decided(tables, "C") == ("keep", 365, "members_differ")


def test_all_regions_are_not_lengthened_against_one_region():
    tables = results(counted(19_990, 10, region="A"), counted(450, 50, region="B"))
    assert [decided(tables, region=region)[0] for region in ("A", "B", None)] == ["lengthen", "keep", "keep"]


def test_a_class_can_govern_its_models_and_those_that_differ_keep_their_own_figure():
    tables = results(*models(495, 5, 3), counted(10, 0), decide_at="class")
    assert decided(tables, "C")[:2] == ("lengthen", 548)
    tables = results(*models(495, 5, 3), counted(80, 20), decide_at="class")
    assert set(tables["due"]["recommended_days"]) == {365}
    finest = tables["recommendations"].filter(region="R", level="model")
    assert set(finest.select("recommended_days", "reason_code", "governing_group").rows()) == {
        (365, "follows_pool", "C")
    }
    assert finest["own_days"].to_list() == [183, 548, 548, 548]


def test_a_pool_that_is_kept_does_not_raise_a_part_that_cannot_bear_its_interval():
    parts = [*models(460, 40, 3, 730), counted(45, 15, 91, model="bad"), counted(500, 1, 365, model="sound")]
    tables = results(*parts, current={"bad": 91, "sound": 365} | {f"big {n}": 730 for n in range(3)}, decide_at="class")
    assert decided(tables, "C")[:2] == ("keep", 730)
    assert (decided(tables, "bad")[:2], decided(tables, "sound")) == (
        ("shorten", 46),
        ("lengthen", 730, "follows_pool"),
    )
    assert tables["due"].filter(group_name="bad")["recommended_days"].to_list() == [46]


def test_one_interval_can_hold_in_all_regions():
    parts = [counted(990, 10, region="A"), counted(700, 300, region="B")]
    assert results(*parts)["due"].sort("region")["recommended_days"].to_list() == [548, 183]
    tables = results(*parts, regional_intervals=False)
    assert tables["due"]["recommended_days"].to_list() == [183, 183]
    assert decided(tables, region="A") == ("shorten", 183, "follows_pool")
