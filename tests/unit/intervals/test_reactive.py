import math

import pytest

from metrospan.intervals import a1, a2, borrowed_interval, fixed_ladder
from support import counted, results, row

DRAFT_A3_RESULTS = [0, 1, 1, 1, 1, 0, 1, 1]


@pytest.mark.parametrize(("passes", "months"), [(89, 6), (90, 12), (92, 12), (95, 12), (96, 18)])
def test_the_2005_ladder_from_twelve_months(passes, months):
    assert fixed_ladder(12, passes, 100) == months


def test_the_ends_of_the_ladder():
    assert (fixed_ladder(3, 50, 100), fixed_ladder(60, 100, 100)) == (None, 60)


def test_the_ladder_on_a_groups_spans():
    tables = results(counted(89, 11, model="a"), counted(92, 8, model="b"), counted(96, 4, model="c"))
    assert [row(tables["intervals"], name, method="ladder")["interval_days"] for name in "abc"] == [183, 365, 548]


def test_a1_balances_its_steps_at_the_target():
    found = a1(1000, [1, 0])
    assert found.decrease == pytest.approx(0.5759, abs=5e-5)
    assert found.steps_days == (1100, 467)
    assert a1(1_000_000, [1] * 9 + [0]).interval_days == pytest.approx(1_000_000, abs=3)
    assert a1(1000, [0], decrease=0.55).interval_days == 450


@pytest.mark.parametrize(
    ("form", "steps"), [(3, (25, 31, 38, 47, 58, 51, 54, 57)), (4, (25, 26, 27, 28, 29, 26, 26, 26))]
)
def test_a2_on_the_drafts_example(form, steps):
    assert a2(45, DRAFT_A3_RESULTS, form=form).steps_days == steps


def test_a1_leaves_a_group_on_target_where_it_is():
    assert row(results(counted(900, 100))["intervals"], method="A1")["interval_days"] == 365


def test_a_borrowed_interval_is_corrected_for_the_target():
    assert borrowed_interval(365, from_target=0.9, target=0.95) == pytest.approx(365 * math.log(0.95) / math.log(0.9))
