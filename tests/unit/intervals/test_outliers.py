import numpy as np
import polars as pl
import pytest

from metrospan.transforms.fleet import PARTIES
from metrospan.transforms.intervals.diagnostics.outliers import find_outliers
from metrospan.transforms.policy import Policy
from support import counted, results, spans


def found(tables, subject):
    return dict(tables["outliers"].filter(subject=subject).select("name", "direction").iter_rows())


def by(column, name, passes, failures, **options):
    return counted(passes, failures, **options).with_columns(pl.lit(name).alias(column))


@pytest.mark.parametrize("subject", ["technician", "laboratory", "owner"])
def test_parties_that_fail_more_or_less_stand_out_and_their_peers_do_not(subject):
    usual = [by(subject, f"P{number}", 900, 100) for number in range(4)]
    tables = results(*usual, by(subject, "strict", 600, 400), by(subject, "lax", 980, 20))
    assert found(tables, subject) == {"strict": "worse", "lax": "better"}


def test_harder_models_and_longer_spans_are_not_held_against_a_technician():
    parts = [
        *(by("technician", "A", 700, 300, model="hard"), by("technician", "B", 70, 30, model="hard")),
        *(by("technician", "A", 99, 1, model="easy"), by("technician", "B", 990, 10, model="easy")),
        *(by("technician", "C", 950, 50, days=200), by("technician", "D", 857, 143, days=600)),
    ]
    assert found(results(*parts), "technician") == {}


def test_unusually_bad_and_good_instruments():
    usual = [by("serial_group", f"S{number}", 28, 12) for number in range(50)]
    tables = results(*usual, by("serial_group", "dog", 10, 30), by("serial_group", "gem", 40, 0))
    assert found(tables, "instrument") == {"dog": "worse", "gem": "better"}


def test_the_false_discovery_rate_holds_where_nobody_differs():
    random = np.random.default_rng(2)
    count, n_regions = 200_000, 100
    data = spans(365, random.random(count) < 0.85, region=(np.arange(count) % n_regions).astype(str))
    data = data.with_columns(technician=random.integers(0, 20, count).astype(str), instrument=0, group=0, modelled=0.15)
    regions = data.cast(dict.fromkeys(PARTIES, pl.Categorical)).partition_by("region")
    found = [find_outliers(region, pl.Series(["S"]), Policy.false_discovery_rate) for region in regions]
    assert sum(not outliers.is_empty() for outliers in found) <= 0.05 * n_regions
