"""The pooled model against independent calculations, and its properties on seeded fleets."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from metrospan.simulation.laws import FailureLaw
from metrospan.transforms.intervals.pooled.grid import SHAPES
from metrospan.transforms.intervals.pooled.posterior import Posterior
from support import counted, results, row, spans
from support.intervals import alone, named


def test_a_lone_groups_posterior_is_that_of_direct_integration():
    """Spans of one length say nothing of the shape, so only the level matters. Its prior is a normal plus t."""
    cases = {"few": (18, 2), "none": (30, 0), "many": (430, 70)}
    table = alone({name: [counted(*counts)] for name, counts in cases.items()})["recommendations"]
    level, centre = np.linspace(-12, 3, 6001), np.linspace(-8, 3, 221)[:, None]
    prior, share = (
        (stats.norm.pdf(centre, -2.3, 1) * stats.t.pdf(level - centre, 4)).sum(axis=0),
        np.exp(-np.exp(level)),
    )
    for name, (passes, failures) in cases.items():
        weight = prior * (share**passes * (1 - share) ** failures) ** (250 / (250 + failures))
        found = row(table, name)
        assert found["current_share"] == pytest.approx(np.average(share, weights=weight), abs=0.001)
        assert found["miss_probability"] == pytest.approx(np.average(share < 0.9, weights=weight), abs=0.01)


@pytest.mark.parametrize(("shape", "adjusted"), [(0.5, 0), (1, 0.3), (2, 0), (2, 0.3), (4, 0.76), (4, 1)])
def test_the_tabulated_long_run_share_is_the_simulations(shape, adjusted):
    law, days = FailureLaw("weibull", 700, shape), np.array([28.0, 183, 365, 500, 1461])
    # All weight is on one law, whose hazard is 0.105 at 700 days.
    levels = np.log(-np.log(0.9)) + np.linspace(-1e-6, 1e-6, 17) * np.ones((1, len(SHAPES), 1))
    posterior = Posterior(1.0 * (shape == SHAPES)[None], np.log(700.0**SHAPES)[None], levels, np.array([np.inf]), 5479)
    found = posterior.shares(np.zeros(5, dtype=int), days, np.full(5, adjusted)).expected
    assert 1 - found == pytest.approx([1 - law.long_run_share(each, adjusted, 5479) for each in days], rel=0.02)


def histories(seed, adjusted=None):
    """Each visit's state, for a class of one large model and some small ones: a row for each unit."""
    random = np.random.default_rng(seed)
    rate, shape = np.exp(random.uniform(-5, -2.2)), random.uniform(0.8, 2.5)
    adjusted = random.choice([0, 0.3, 1]) if adjusted is None else adjusted
    models = {}
    for name, size in {"M": random.choice([3, 20, 100]), "N": 60, "O": 5, "P": 1}.items():
        days = np.rint(365 * np.where(random.random((size, 5)) < 0.25, random.uniform(1, 1.5, (size, 5)), 1)).astype(
            int
        )
        is_adjusted, passed, age = random.random((size, 5)) < adjusted, np.ones((size, 5), dtype=bool), np.zeros(size)
        own_rate = rate * np.exp(random.normal(0, 0.5))
        for visit in range(5):
            hazard = own_rate * (((age + days[:, visit]) / 365) ** shape - (age / 365) ** shape)
            passed[:, visit] = random.random(size) < np.exp(-hazard)
            age = np.where(passed[:, visit] & ~is_adjusted[:, visit], age + days[:, visit], 0)
        models[name] = days, passed, is_adjusted
    return models


def as_spans(days, passed, is_adjusted, scale=1):
    renewed, start = ~passed | is_adjusted, np.zeros_like(days)
    for visit in range(1, days.shape[1]):
        start[:, visit] = np.where(renewed[:, visit - 1], 0, start[:, visit - 1] + days[:, visit - 1])
    return spans(scale * days.ravel(), passed.ravel(), scale * start.ravel(), renewed.ravel(), assigned=365 * scale)


def fleet(classes, scale=1):
    return [
        named(as_spans(*own, scale), f"{kind}{name}", str(kind))
        for kind, models in classes.items()
        for name, own in models.items()
    ]


def advice(parts, **options):
    table = results(*parts, **options)["recommendations"].filter(level="model", region="R")
    return table.select("group_name", "recommended_days", "estimate_days", "reason_code")


def test_turning_a_pass_into_a_failure_never_lengthens_that_group():
    classes, random, before, n_changes = (
        {seed: histories(seed) for seed in range(30)},
        np.random.default_rng(0),
        None,
        0,
    )
    for _ in range(5):
        days = advice(fleet(classes)).filter(pl.col("group_name").str.ends_with("M"))["recommended_days"]
        if before is not None:
            assert (days <= before).all()
            n_changes += (days < before).sum()
        before = days
        for models in classes.values():
            passed = models["M"][1]
            passed.flat[random.choice(np.flatnonzero(passed))] = False
    assert n_changes >= 5


def test_more_failures_among_unadjusted_instruments_never_earn_more():
    cases = {}
    for n_failures in (0, 3, 5, 6, 12, 25, 50, 100):
        passed = np.ones((200, 4), dtype=bool)
        passed[np.arange(n_failures), np.arange(n_failures) % 4] = False
        cases[f"{n_failures:03}"] = [as_spans(np.full((200, 4), 365), passed, np.zeros((200, 4), dtype=bool))]
    days = alone(cases)["recommendations"].filter(level="model", region="R")["recommended_days"].to_list()
    assert (days, days[0], days[-1]) == (sorted(days, reverse=True), 548, 183)


def test_like_regions_get_one_answer():
    random = np.random.default_rng(2)
    rates = {f"M{number}": rate for number, rate in enumerate(np.geomspace(0.01, 0.2, 25))}
    parts = [
        counted(size - n, n, model=model, kind=model, region=f"R{size}")
        for model, rate in rates.items()
        for size in (5, 20, 40, 80, 160)
        for n in [random.binomial(size, rate)]
    ]
    table = results(*parts)["recommendations"].filter(level="model")
    assert set(table["decision"]) == {"shorten", "keep", "lengthen"}
    assert table.select("group_name", "recommended_days").n_unique() == len(rates)


def test_results_depend_neither_on_the_order_of_rows_nor_on_the_unit_of_time():
    classes = {seed: histories(seed) for seed in range(8)}
    usual = advice(fleet(classes))
    shuffled = advice([pl.concat(fleet(classes)).sample(fraction=1, shuffle=True, seed=1)])
    in_thirds = advice(
        fleet(classes, 3), current=1095, ladder_days=(273, 549, 1095, 1644, 2190), service_life_days=3 * 5479
    )
    assert usual["reason_code"].n_unique() >= 4
    for other, scale in ((shuffled, 1), (in_thirds, 3)):
        assert other["reason_code"].to_list() == usual["reason_code"].to_list()
        for column in ("recommended_days", "estimate_days"):
            assert (other[column] / scale).to_list() == pytest.approx(usual[column].to_list(), rel=1e-5)
