"""Homogeneity and borrowing."""

import numpy as np
import pytest
from scipy.stats import binom

from support import counted, results, row


def decided(tables, name="M", region="R"):
    found = row(tables["recommendations"], name, region)
    return found["decision"], found["recommended_days"], found["reason_code"]


def test_a_region_where_a_model_wears_faster_gets_its_own_interval():
    good = [counted(990, 10, region=region) for region in "ABC"]
    tables = results(*good, counted(168, 32, region="harsh"), counted(20, 0, region="small"))
    parts = tables["homogeneity"].filter(group_name="M", axis="region")
    assert parts.filter(is_alike=False)["part"].to_list() == ["harsh"]
    assert row(tables["recommendations"])["is_homogeneous"] is False
    assert decided(tables, region="harsh") == ("shorten", 183, "below_target")
    assert decided(tables, region="small") == ("lengthen", 548, "borrowed_longer")
    assert row(tables["recommendations"], region="small")["borrowed_spans"] == 3020
    assert decided(tables, region=None) == ("keep", 365, "members_differ")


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


@pytest.mark.parametrize(
    ("lender", "own", "expected"),
    [
        ((990, 10), (5, 0), ("lengthen", 548, "borrowed_longer")),
        ((900, 100), (5, 0), ("keep", 365, "borrowed_keep")),
        ((830, 170), (5, 0), ("shorten", 183, "borrowed_shorter")),
        ((990, 10), (3, 2), ("keep", 365, "too_few_spans")),
    ],
    ids=["longer", "kept", "shorter", "unlike"],
)
def test_a_model_with_few_spans_borrows_from_its_class_and_says_so(lender, own, expected):
    tables = results(counted(*lender, model="big"), counted(*own))
    assert decided(tables) == expected
    found = row(tables["recommendations"], region="R")
    loan = ("borrowed", "class", "C", 1005) if expected[2].startswith("borrowed") else (None,) * 4
    assert (found["method"], found["borrowed_level"], found["borrowed_group"], found["borrowed_spans"]) == loan
    assert found["is_trial"] == (expected[0] == "lengthen")


def test_a_class_of_one_good_and_one_bad_model_lends_nothing():
    tables = results(counted(990, 10, model="good"), counted(750, 250, model="bad"), counted(9, 0))
    assert decided(tables) == ("keep", 365, "too_few_spans")


def test_a_pools_short_spans_do_not_vouch_for_its_long_interval():
    lender = [counted(1900, 100, model="big"), counted(178, 22, 730, model="big")]
    assert decided(results(*lender, counted(9, 0), current={"big": 730, "M": 365}))[:2] == ("keep", 365)
    proven = counted(970, 30, 730, model="big")
    assert decided(results(proven, counted(9, 0), current={"big": 730, "M": 365}))[:2] == ("lengthen", 730)


@pytest.mark.parametrize(("renewed", "days"), [(True, 730), (False, 365)])
def test_a_borrower_that_is_not_adjusted_cannot_follow_a_wearing_pool_that_is(renewed, days):
    # Weibull with shape 2: 94% last 24 months, but without adjustment only 81% pass at 18 in the long run.
    lender = [counted(2000 - n, n, days, region="A") for days, n in ((365, 31), (548, 69), (730, 120), (900, 180))]
    assert decided(results(*lender, counted(20, 0, renewed=renewed)))[1] == days


def test_a_borrowers_own_unknown_states_and_failures_bar_the_pools_step():
    lender = counted(9950, 50, region="A")
    assert decided(results(lender, counted(9, 0)))[0] == "lengthen"
    assert decided(results(lender, counted(9, 0), repairs=counted(0, 1, 180)))[0] == "keep"
    assert decided(results(lender, counted(5, 0), repairs=counted(0, 5, 180)))[2] == "too_few_spans"
    wider = [counted(990, 10, region="A"), counted(960, 40, 548, region="A"), counted(60, 0)]
    assert decided(results(*wider))[0] == "lengthen"
    assert decided(results(*wider, counted(3, 2, 548)))[0] == "keep"


def test_a_pool_is_judged_at_the_borrowers_target():
    parts = [counted(930, 70, model="big"), counted(5, 0, model="strict"), counted(5, 0, model="lax")]
    tables = results(*parts, target={"big": 0.9, "strict": 0.96, "lax": 0.8})
    assert [decided(tables, name)[:2] for name in ("big", "strict", "lax")] == [
        ("keep", 365),
        ("shorten", 183),
        ("lengthen", 548),
    ]


def test_a_new_model_starts_on_what_its_class_has_tried():
    tables = results(counted(990, 10, model="old"), new=["M"], current={"old": 365, "M": None})
    assert decided(tables) == ("keep", 365, "borrowed_start")


def test_a_model_with_data_enough_does_not_follow_other_models():
    assert decided(results(counted(9600, 400, model="big"), counted(94, 6)))[:2] == ("keep", 365)


def test_borrowing_can_be_switched_off():
    assert decided(results(counted(990, 10, model="big"), counted(5, 0), borrow=False))[2] == "too_few_spans"
