import doctest
import math

import pytest

from metrospan import intervals
from support import ROOT

PAGE = ROOT / "docs/python.md"


def test_the_documented_examples_run():
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)


def test_every_public_name_is_documented():
    assert [name for name in intervals.__all__ if f"`{name}" not in PAGE.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: intervals.a1(0, [1]), "interval_days must be above 0"),
        (lambda: intervals.a1(30, []), "results must not be empty"),
        (lambda: intervals.a2(30, [1, 2]), r"results\[1\] must be 0 or 1"),
        (lambda: intervals.a2(30, ["0", "1"]), "results must be a list of numbers"),
        (lambda: intervals.a3(365, 51, 50), "passes must be no more than the trials"),
        (lambda: intervals.a3(365, 45, 50, target=90), "target must be between 0 and 1, not 90"),
        (lambda: intervals.a3("365", 45, 50), "interval_days must be a number"),
        (lambda: intervals.a3(365, [45, 1], 50), "passes must be a number"),
        (lambda: intervals.s3([10], [1], start_ages=None), "start_ages must be a list of numbers"),
        (lambda: intervals.fit_groups([("a", 1)], [1], [1]), "groups must be all text or all numbers"),
        (lambda: intervals.s1([10, 20], [1]), "lengths has 2, passes has 1"),
        (lambda: intervals.s2([10, math.nan], [1, 0]), r"lengths\[1\] must be above 0, not nan"),
        (lambda: intervals.s2([10, 20], [0.9, 0.8], [10, 10]), r"passes\[0\] must be a whole number"),
        (lambda: intervals.s2([10], [1], selection="best"), "selection must be one of"),
        (lambda: intervals.s2([10], [1]).fit(), "none is selected: no_failures"),
        (lambda: intervals.fit_groups(["a", None], [1, 2], [1, 0]), r"groups\[1\] is missing"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
