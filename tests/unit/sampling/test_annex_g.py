"""RSE-STD-2828, annex G, from the experts' scores to the next plan."""

import random

import numpy as np
import pytest
from pytest import approx

from support.sampling import BASELINE, FIRST_DIVISION, annex_g, measured, notes_of, on, one, populations_of

HIERARCHY = """
[indices]
C1 = { kind = "qualitative", under = ["product", "physical"] }
C2 = { kind = "qualitative", under = ["product", "physical"] }
C3 = { kind = "qualitative", under = ["product", "interface"] }
C6 = { kind = "qualitative", under = ["product", "performance"] }
C7 = { kind = "qualitative", under = ["product", "performance"] }
C4 = { under = ["external", "environment"] }
C5 = { under = ["time"] }
[[comparisons]]
items = ["C1", "C2", "C6", "C7"]
matrix = [[1, "1/2", "1/3", "1/5"], [2, 1, "1/2", "1/4"], [3, 2, 1, "1/3"], [5, 4, 3, 1]]
[[comparisons]]
items = ["physical", "interface", "performance"]
matrix = [[1, 4, "1/2"], ["1/4", 1, "1/7"], [2, 7, 1]]
[[comparisons]]
items = ["product", "external", "time"]
matrix = [[1, 0.33, 5], [3, 1, 7], [0.2, 0.14, 1]]
"""
# Tables G.2 and G.10.
EXPERTS = {
    "C4": (70, 72, 68, 70, 86),
    "C5": (99, 100, 100, 100, 98),
    "C1": (95, 99, 100, 99, 98),
    "C2": (95, 92, 92, 90, 94),
    "C3": (90, 93, 93, 94, 95),
    "C6": (98, 100, 100, 95, 98),
    "C7": (98, 100, 100, 100, 98),
}


def names(*populations):
    return [set(map(str, units)) for units in populations]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The worked example, with unit 1 scored by its five experts."""
    files = annex_g()
    files.sections += HIERARCHY
    files.tables["scores"] = [row for row in files.tables["scores"] if row["unit"] != 1] + [
        {"round": 0, "unit": 1, "index": index, "expert": expert, "score": score}
        for index, scores in EXPERTS.items()
        for expert, score in enumerate(scores)
    ]
    return files.analyse(tmp_path_factory.mktemp("annex"))


def test_table_g9_weights(example):
    weights = example.tables["weights"].drop_nulls("weight")
    printed = {"C1": 0.0425, "C2": 0.0698, "C3": 0.1325, "C6": 0.2253, "C7": 0.5298}
    assert dict(weights["index", "weight"].iter_rows()) == approx(printed, abs=6e-5)


def test_table_g11_zigzags_and_formula_g1(example):
    grades = example.tables["grades"]
    assert dict(grades["index", "peak"].iter_rows()) == approx(
        {"C1": 0.64, "C2": 0.52, "C3": 0.6, "C6": 0.64, "C7": 0.6}
    )
    assert (set(grades["grade"]), grades["grade_weight"].to_list()) == ({"excellent"}, approx([1] * 5))


def test_tables_g2_and_g12_scores(example):
    found = dict(example.tables["scores"].filter(unit="1")["index", "score"].iter_rows())
    assert found == approx({"C4": 73.2, "C5": 99.4, "C1": 98.2, "C2": 92.6, "C3": 93, "C6": 98.2, "C7": 99.2})


def test_the_first_division_from_table_g13(tmp_path):
    found = annex_g(baseline_only=True).analyse(tmp_path)
    expected = zip(
        ("12", "4", "2", "10"), names((11, 12, 14, 15, 17), (3, 4, 6), (1, 2, 5, 7, 8), (9, 10, 13, 16)), strict=True
    )
    plan = one(found, "plans")
    assert dict(zip(plan["units"], populations_of(found, 1), strict=True)) == dict(expected)
    assert (plan["round"], plan["period_days"]) == (1, None)


def test_tables_g15_and_g16_margins(example):
    assert [one(example, "values", round=0, unit="1", parameter=name)["margin"] for name in BASELINE] == approx(
        [6.1, 1.19537]
    )
    assert [one(example, "values", round=1, unit="4", parameter=name)["margin"] for name in BASELINE] == approx(
        [8.6, 1.4006]
    )


def test_tables_g17_to_g20_predictions(example):
    predicted = example.tables["values"].filter(source="predicted")
    # Unit 9 is misprinted as 92.48.
    cutoffs = {11: 88.41, 15: 87.39, 17: 90.96, 1: 87.79, 2: 89.07, 5: 87.79, 3: 92.90, 6: 94.07, 7: 94.07}
    cutoffs |= {9: 90.48, 10: 90.14, 14: 90.99, 16: 87.95}
    attenuations = {11: -4.03, 15: -4.50, 17: -4.08, 1: -4.42, 2: -4.13, 5: -4.03, 3: -4.77, 6: -4.30, 7: -4.19}
    attenuations |= {9: -4.15, 10: -4.13, 14: -4.01, 16: -4.56}
    for parameter, printed in (("cutoff", cutoffs), ("attenuation", attenuations)):
        found = {int(unit): value for unit, value in predicted.filter(parameter=parameter)["unit", "value"].iter_rows()}
        assert found == approx(printed, abs=0.0051)


@pytest.mark.parametrize(
    ("population", "cutoff", "attenuation"),
    [
        (1, (86.4163, 0.7480), (-4.0759, 0.0408)),
        (2, (86.63, 0.9575), (-4.1721, 0.0964)),
        (3, (83.3897, 0.4024), (-4.5197, 0.4439)),
        (4, (85.5797, 1.4587), (-4.1593, 0.0498)),
    ],
)
def test_g7_initial_values(example, population, cutoff, attenuation):
    for parameter, printed in (("cutoff", cutoff), ("attenuation", attenuation)):
        model = one(example, "models", population=population, parameter=parameter)
        assert (model["initial_mean"], model["initial_sd"]) == approx(printed, abs=6e-5)


def test_g7_rate_of_population_3(example):
    model = one(example, "models", population=3, parameter="cutoff")
    assert (model["rate_per_day"], model["rate_sd_per_day"]) == (approx(0.0493, abs=5e-5), approx(0.00585, abs=5e-6))


def test_g9_risks(example):
    risks = {(row["population"], row["parameter"]): row["risk"] for row in example.tables["risks"].to_dicts()}
    expected = dict.fromkeys(risks, 0) | {(3, "cutoff"): 0.0104, (3, "attenuation"): 0.0105, (4, "cutoff"): 0.0011}
    assert (len(risks), risks) == (8, approx(expected, abs=5e-5))
    assert set(example.tables["risks"]["risk_level"]) == {1}


def test_g41_next_units(example):
    assert populations_of(example, 1) == names(*FIRST_DIVISION)
    assert populations_of(example, 2) == names([12], {*range(1, 18)} - {12, 4, 13}, [4], [13])
    plan = one(example, "plans", round=2)
    assert (plan["units"], plan["period_days"], plan["due_on"]) == (["12", "9", "4", "13"], 100, on(300))


@pytest.mark.parametrize(
    ("bands", "level", "n_populations", "period"),
    # The text rounds 29.56% up to level 5, as a band from 29.5% would have it.
    [([0.05, 0.1, 0.2, 0.3], 4, 7, 61), ([0.05, 0.1, 0.2, 0.295], 5, 8, 51)],
)
def test_g42_after_307_days(tmp_path, bands, level, n_populations, period):
    found = annex_g(horizon_days=307, risk_bands=bands).analyse(tmp_path)
    inspection, plan = one(found, "rounds", round=1), one(found, "plans", round=2)
    assert (inspection["risk"], inspection["risk_level"]) == (approx(0.2956, abs=5e-5), level)
    assert (plan["n_populations"], len(set(plan["units"])), plan["period_days"]) == (
        n_populations,
        n_populations,
        period,
    )


def further(**keys):
    files = annex_g(**keys)
    files.tables["tests"] += measured(2, 300, {12: (88.7, -4.068), 9: (92, -4.13), 4: (91.5, -4.68), 13: (88.5, -4.09)})
    return files


def test_a_further_round_borrows_the_spread_of_one_unit_populations(tmp_path):
    found = further().analyse(tmp_path)
    lender, single = (one(found, "models", round=2, parameter="cutoff", population=number) for number in (2, 3))
    assert (single["initial_mean"], single["rate_per_day"]) == approx((88.6, 0.029))
    assert (single["initial_sd"], single["rate_sd_per_day"]) == approx(
        (lender["initial_sd"], lender["rate_sd_per_day"])
    )
    # Formula G.8 at t = 100 + 200.
    mean, spread = 88.6 + 0.029 * 300, lender["initial_sd"] + 300 * lender["rate_sd_per_day"]
    below = [1 / (1 + np.exp(np.pi * (mean - limit) / (np.sqrt(3) * spread))) for limit in (80, 110)]
    risk = one(found, "risks", round=2, parameter="cutoff", population=3)
    assert (risk["risk"], risk["status"]) == (approx(1 - below[1] + below[0]), "borrowed_spread")
    assert "3 (cutoff)" in notes_of(found, 2)["borrowed_spread"]
    # Formula F.2, from the values that round 1 predicted for units 9 and 10.
    nine, ten = (old + (old - 80) * 2.9 / 4.2 for old in (86.2, 86))
    assert one(found, "values", round=2, unit="10", parameter="cutoff")["value"] == approx(
        ten + (ten - 80) * (92 - nine) / (nine - 80)
    )
    assert one(found, "rounds", round=3)["status"] == "planned"


@pytest.mark.parametrize("seed", range(4))
def test_units_of_measure_names_and_row_order_change_nothing(tmp_path, seed):
    rng = random.Random(seed)
    keys = {"horizon_days": rng.choice([200, 307, 500]), "initial_centres": [], "populations": rng.randint(2, 9)}
    plain, other = (further(**keys) if seed % 2 else annex_g(baseline_only=True, **keys) for _ in range(2))
    if seed % 2:
        plain.keys["closed_rounds"] = other.keys["closed_rounds"] = [2]
    new_names = dict(zip(range(1, 18), (f"№{number}" for number in rng.sample(range(1000), 17)), strict=True))
    # Gigahertz from an offset, and the loss in microbels, which turns its upper limit into a lower one.
    convert = {"cutoff": lambda hertz: (hertz + 1000) / 1e9, "attenuation": lambda decibels: -1e5 * decibels}
    other.sections = "[parameters.cutoff]\nlower = 1.08e-6\nupper = 1.11e-6\n[parameters.attenuation]\nlower = 3.3e5\n"
    for rows in other.tables.values():
        rng.shuffle(rows)
        for row in rows:
            row["unit"] = new_names[row["unit"]]
            row |= {"value": convert[row["parameter"]](row["value"])} if "value" in row else {}
            row |= {"score": row["score"] / 100} if "score" in row else {}
    first, second = plain.analyse(tmp_path / "plain"), other.analyse(tmp_path / "other")
    for number, units, period in first.tables["plans"]["round", "units", "period_days"].iter_rows():
        plan = one(second, "plans", round=number)
        assert (plan["units"], plan["period_days"]) == ([new_names[int(unit)] for unit in units], period)
        assert populations_of(second, number) == [
            {new_names[int(unit)] for unit in units} for units in populations_of(first, number)
        ]
    if seed % 2:
        assert second.tables["risks"]["risk"].to_list() == approx(first.tables["risks"]["risk"].to_list(), rel=1e-5)
