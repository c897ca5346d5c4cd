from collections import Counter

import numpy as np
import polars as pl
import pytest

from metrospan.analysis.task_cache import task_key
from metrospan.transforms.numerics.tallies import Ranking, tally_rows
from metrospan.transforms.policy import Policy
from metrospan.transforms.splitting import _split
from metrospan.transforms.tasks import Task


def key(*values, dtype=None):
    return task_key(Task(None, len, {"rows": pl.DataFrame({"x": pl.Series(values, dtype=dtype)})}, Policy()))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_a_key_tells_texts_apart(dtype):
    columns = [
        ("ab", "c"),
        ("a", "bc"),
        ("c", "ab"),
        ("abc", ""),
        ("abc", None),
        (None, "abc"),
        (None, None),
        ("c", "c"),
    ]
    assert len({key(*values, dtype=dtype) for values in columns}) == len(columns)


def test_a_key_follows_the_values_and_not_their_layout():
    assert len({key(0, 1), key(None, 1), key(1, None), key(0.0, 1.0), key(False, True), key(0, 1, dtype=pl.Int32)}) == 6
    masked = pl.DataFrame({"x": [9, 7, 1]}).select(pl.when(pl.col("x") < 5).then("x"))
    pieces = pl.concat([masked[1:2], masked[2:]], rechunk=False)
    assert task_key(Task("R", len, {"rows": pieces}, Policy())) == key(None, 1)


def test_a_group_that_grows_leaves_distant_tasks_as_they_were():
    paths = [[f"class {number % 8}", None, f"model {number}"] for number in range(400)]
    before, after = (_split(paths, [size, *[10] * 399], 300) for size in (10, 280))
    for parts, first in ((before, 10), (after, 280)):
        assert sorted(row for rows in parts for row in rows) == list(range(400))
        assert all(10 * len(rows) + (first - 10) * (0 in rows) <= 300 for rows in parts)
    assert len(before) < 2 * 4000 / 300
    assert sum(rows not in after for rows in before) <= 3


@pytest.mark.parametrize("values", [[0, 1, 5], [0, 3, 2**30], [-4, 2**62], [0.5, 1e-9, 7.0]])
def test_rows_are_tallied_as_a_counter_would(values):
    random = np.random.default_rng(1)
    columns, is_marked = list(random.choice(values, (4, 500))), random.random(500) < 0.3
    distinct, counts, marks = tally_rows(columns, is_marked)
    rows = list(zip(*columns, strict=True))
    everything, marked = Counter(rows), Counter(row for row, mark in zip(rows, is_marked, strict=True) if mark)
    expected = [(*row, everything[row], marked[row]) for row in sorted(everything)]
    assert list(zip(*distinct, counts, marks, strict=True)) == expected


def test_quantiles_of_counted_values_are_those_of_the_values():
    random = np.random.default_rng(2)
    group, values = random.choice([0, 2, 3], 200), random.integers(1, 30, 200)
    (owners, distinct), counts, _ = tally_rows([group, values], values > 0)
    ranking = Ranking(owners, distinct, counts, 5)
    for rounded, method in ((np.floor, "lower"), (np.ceil, "higher")):
        expected = [np.quantile(values[group == g], 0.37, method=method) if g in group else np.nan for g in range(5)]
        np.testing.assert_array_equal(ranking.quantile(0.37, rounded), expected)
