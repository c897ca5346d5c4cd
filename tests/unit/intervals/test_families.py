"""Each family's batched fit beside SciPy's optimiser, on formulas written out again here."""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import expit, gammaincc, ndtr

from metrospan.intervals import s3

# R(t), and the parameters that the data are drawn from.
FAMILIES = {
    "exponential": (lambda t, a: np.exp(-a * t), {"a": 0.3}),
    "weibull": (lambda t, a, b: np.exp(-((a * t) ** b)), {"a": 0.4, "b": 1.8}),
    "mixed_exponential": (lambda t, a, b: (1 + a * t) ** -b, {"a": 2, "b": 0.4}),
    "random_walk": (lambda t, a, b: 2 * ndtr(1 / np.sqrt(a + b * t)) - 1, {"a": 0.2, "b": 0.4}),
    "restricted_walk": (
        lambda t, a, b, c: 2 * ndtr(1 / np.sqrt(a + b * (1 - np.exp(-c * t)))) - 1,
        {"a": 0.15, "b": 1.5, "c": 0.6},
    ),
    "modified_gamma": (lambda t, a: gammaincc(4, a * t), {"a": 1.5}),
    "mortality_drift": (lambda t, a, b: np.exp(-a * t - b * t * t), {"a": 0.1, "b": 0.1}),
    "warranty": (lambda t, a, b: expit(-a * (t - b)), {"a": 1.5, "b": 2.2}),
    "drift": (lambda t, a, b, c: ndtr(a + c * t) + ndtr(b - c * t) - 1, {"a": 2, "b": 1.7, "c": 0.9}),
    "lognormal": (lambda t, a, b: 1 - ndtr(np.log(a * t) / b), {"a": 0.45, "b": 0.8}),
    "exponential_offset": (lambda t, r0, a: r0 * np.exp(-a * t), {"r0": 0.93, "a": 0.2}),
}


def passing(family, parameters, start, end):
    reliability = FAMILIES[family][0]
    return reliability(end, *parameters) / np.where(start > 0, reliability(np.maximum(start, 1e-9), *parameters), 1)


def draw(family, starts, count, seed):
    random = np.random.default_rng(seed)
    start, length = random.choice(starts, count), random.integers(1, 30, count) / 10
    return start, length, random.random(count) < passing(family, FAMILIES[family][1].values(), start, start + length)


def scipy_maximum(family, start, length, passed):
    cells, counts = np.unique(np.c_[start, start + length, passed], axis=0, return_counts=True)

    def negated(roots):
        parameters = roots**2
        if (family == "exponential_offset" and parameters[0] > 1) or (
            family == "drift" and roots[0] ** 2 < roots[1] ** 2
        ):
            return 1e12
        with np.errstate(all="ignore"):
            chance = passing(family, parameters, cells[:, 0], cells[:, 1])
            return np.nan_to_num(-counts @ np.log(np.where(cells[:, 2], chance, 1 - chance)), nan=1e12, posinf=1e12)

    best = np.sqrt(list(FAMILIES[family][1].values()))
    for _ in range(2):
        best = optimize.minimize(negated, best, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}).x
    return best**2, -negated(best)


@pytest.mark.parametrize("starts", [[0], [0, 0, 0.5, 1.5]], ids=["S2", "S3"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_fit_is_scipys(family, starts):
    start, length, passed = draw(family, starts, 20_000, seed=3)
    parameters, log_likelihood = scipy_maximum(family, start, length, passed)
    fit = s3(length, passed, start_ages=start).fit(family)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert fit.parameters == pytest.approx(dict(zip(FAMILIES[family][1], parameters, strict=True)), rel=2e-3)
    assert FAMILIES[family][0](fit.interval, **fit.parameters) == pytest.approx(0.9, abs=1e-8)
    assert fit.reliability([1, 2]) == pytest.approx(FAMILIES[family][0](np.array([1, 2]), **fit.parameters))


@pytest.mark.parametrize("truth", ["exponential", "weibull", "lognormal"])
def test_scipy_finds_nothing_better_for_any_family_in_a_small_group_from_another_law(truth):
    start, length, passed = draw(truth, [0, 0, 1], 300, seed=4)
    fits = s3(length, passed, start_ages=start).fits
    assert [fit.family for fit in fits] == list(FAMILIES)
    for fit in fits:
        assert fit.log_likelihood >= scipy_maximum(fit.family, start, length, passed)[1] - 1e-3, fit.family
        assert (np.diff(fit.reliability(np.linspace(0, 10, 200))) <= 1e-12).all(), fit.family
