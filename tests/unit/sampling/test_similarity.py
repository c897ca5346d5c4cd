"""Weights, scores, bands and the division, beyond the worked example."""

import numpy as np
import pytest
from pytest import approx

from metrospan.errors import MetrospanError
from metrospan.transforms.sampling.bands import ANNEX_A, band_scores
from metrospan.transforms.sampling.degradation import fit_belief
from metrospan.transforms.sampling.design import CampaignError
from metrospan.transforms.sampling.populations import divide
from support.sampling import notes_of, one, populations_of, scored, small


def compared(text, indices="abc"):
    files = small({}, {1: 0})
    files.tables["scores"] = scored(0, {1: (90,) * len(indices)}, indices)
    files.sections += "".join(f'[indices.{name}]\nkind = "qualitative"\n' for name in indices)
    files.sections += f"[[comparisons]]\nitems = {list(indices)}\n{text}\n"
    return files


def test_an_inconsistent_matrix_is_refused_with_its_worst_pair(tmp_path):
    # Weights 8:4:2:1, but for b against d, which is turned round.
    matrix = 'matrix = [[1, 2, 4, 8], ["1/2", 1, 2, "1/4"], ["1/4", "1/2", 1, 2], ["1/8", 4, "1/2", 1]]'
    with pytest.raises(
        CampaignError, match=r"inconsistent.* 'b' against 'd': it is judged 1/4, and the other judgements imply 4"
    ):
        compared(matrix, "abcd").analyse(tmp_path)


def test_the_consistency_ratio_of_three_items(tmp_path):
    found = one(compared('matrix = [[1, "1/3", 5], [3, 1, 7], ["1/5", "1/7", 1]]').analyse(tmp_path), "consistency")
    # For order 3, the eigenvalue is 1 + d^(1/3) + d^(-1/3), with d = a13 / (a12 a23).
    cycle = (5 / (7 / 3)) ** (1 / 3)
    assert found["consistency_ratio"] == approx((1 + cycle + 1 / cycle - 3) / (2 * 0.58))


def test_several_experts_give_medians_and_quartiles(tmp_path):
    def matrix(ab, ac, bc):
        return [[1, ab, ac], [f"1/{ab}", 1, bc], [f"1/{ac}", f"1/{bc}", 1]]

    experts = [(1, 2, 2), (2, 4, 2), (2, 4, 2), (3, 6, 2), (9, 1, 9)]
    found = compared("\n".join(f"experts.E{n} = {matrix(*each)}" for n, each in enumerate(experts))).analyse(tmp_path)
    pair = one(found, "judgements", item="a", other_item="b")
    assert [pair[name] for name in ("n_experts", "lower_quartile", "median", "upper_quartile")] == approx([5, 2, 2, 3])
    assert found.tables["weights"]["weight"].to_list() == approx([4 / 7, 2 / 7, 1 / 7])
    assert notes_of(found, None) == {"inconsistent_experts": "E4"}


def test_two_experts_who_disagree_alike_cancel(tmp_path):
    found = compared('experts.A = [[1, 3], ["1/3", 1]]\nexperts.B = [[1, "1/3"], [3, 1]]', "ab").analyse(tmp_path)
    assert found.tables["weights"]["weight"].to_list() == approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("matrix = [[1, 3], [3, 1]]", "'a' against 'b' is 3 and the reverse is 3"),
        ("matrix = [[1, 12], [0.083, 1]]", "12 is not on the scale"),
        ("matrix = [[1, 3]]", "2 rows of 2 numbers"),
        ("", "needs either `matrix`, or `experts`"),
        ('matrix = [[1, 1], [1, 1]]\n[indices.z]\nkind = "qualitative"', "lacks 'z'"),
    ],
)
def test_a_malformed_comparison_is_named(tmp_path, text, cause):
    with pytest.raises(MetrospanError, match=f"campaign.toml: .*{cause}"):
        compared(text, "ab").analyse(tmp_path)


def test_scores_in_several_grades_by_formulas_d2_to_d9(tmp_path):
    files = compared('matrix = [[1, 3], ["1/3", 1]]', "ab")
    marks = {"a": (80, 85, 100, 70), "b": (60, 66, 78, 50)}
    files.tables["scores"] = [
        {"unit": 1, "index": index, "expert": expert, "score": score}
        for index in marks
        for expert, score in enumerate(marks[index])
    ]
    # E = (2b + 1)/4 with b = (mean - lowest)/(highest - lowest), and 1/2 for a lone score. The weights are 3/4 and 1/4.
    excellent = 0.75 * (2 * (265 / 3 - 80) / 20 + 1) / 4
    good, fair = 0.75 * 0.5 + 0.25 * (2 * 8 / 18 + 1) / 4, 0.25 * 0.5
    expected = [(265 * excellent + 70 * good) / (3 * excellent + good), (204 * good + 50 * fair) / (3 * good + fair)]
    assert files.analyse(tmp_path).tables["scores"]["score"].to_list() == approx(expected)
    # The same marks for one index alone, in a later round, give the same score.
    files.tables["scores"] = [
        row | {"round": number} for number, n in ((0, 8), (1, 4)) for row in files.tables["scores"][:n]
    ]
    assert one(files.analyse(tmp_path), "scores", round=1)["score"] == approx(expected[0])


def test_experts_who_all_agree_give_their_score(tmp_path):
    files = compared("matrix = [[1, 1], [1, 1]]", "ab")
    files.tables["scores"] = [row | {"expert": name} for name in "XYZ" for row in scored(0, {1: (90, 0)}, "ab")]
    assert files.analyse(tmp_path).tables["scores"]["score"].to_list() == approx([90, 0])


# Table A.1: (from, to], and its range of scores.
TABLE_A1 = {
    "temperature": [(10, 25, 90, 100), (0, 10, 80, 90), (25, 30, 80, 90), (30, 35, 60, 80),
                    (35, 40, 30, 50), (40, 900, 0, 20)],
    "humidity": [(45, 70, 90, 100), (30, 45, 60, 90), (0, 30, 30, 60), (70, 80, 30, 60), (80, 100, 0, 30)],
    "vibration": [(0, 0.3, 90, 100), (0.3, 1, 60, 90), (1, 2.5, 30, 60), (2.5, 900, 0, 30)],
    "air_quality": [(0, 50, 90, 100), (50, 100, 80, 90), (100, 150, 60, 80), (150, 200, 40, 60),
                    (200, 300, 20, 40), (300, 9e4, 0, 20)],
    "repairs": [(0, 2, 90, 100), (2, 4, 80, 90), (4, 6, 60, 80), (6, 10, 30, 60), (10, 900, 0, 30)],
    "service_ratio": [(0, 0.2, 90, 100), (0.2, 0.4, 80, 90), (0.4, 0.6, 60, 80), (0.6, 0.8, 30, 60), (0.8, 1, 0, 30)],
    "load_deviation": [(0, 0.2, 80, 100), (0.2, 0.4, 60, 80), (0.4, 0.6, 30, 60), (0.6, 900, 0, 30)],
}  # fmt: skip


@pytest.mark.parametrize("name", ANNEX_A)
def test_each_band_of_table_a1_spans_its_scores(name):
    for start, end, lowest, highest in TABLE_A1[name]:
        scores = band_scores(np.linspace(start + 1e-9, end, 1001), ANNEX_A[name])
        assert (scores.min(), scores.max()) == approx((lowest, highest), abs=1)


def test_conditions_become_scores(tmp_path):
    files = small({}, {"A": 1, "B": 2})
    files.sections += '[indices]\nheat = { bands = "temperature" }\nage = { bands = "service_ratio" }\n'
    files.sections += "depth = { own_bands = [[-40, 60, 0, 100]] }\n"
    files.tables = {"tests": files.tables["tests"], "conditions": "unit,heat,age,depth\nA,32.5 ℃,50%,-15\nB,80,0,60\n"}
    scores = files.analyse(tmp_path).tables["scores"]
    assert scores["unit", "index", "score"].rows() == [
        *[("A", "age", approx(70)), ("A", "depth", 25), ("A", "heat", 70)],
        *[("B", "age", 100), ("B", "depth", 100), ("B", "heat", 10)],
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_division_is_a_fixed_point_of_annex_e(seed):
    rng = np.random.default_rng(seed)
    vectors = rng.integers(0, rng.choice([3, 100]), (rng.integers(1, 80), rng.integers(1, 5))).astype(float)
    asked = int(rng.integers(1, 12))
    labels, centres = divide(vectors, asked, rng.integers(0, len(vectors), seed % 4).tolist())
    assert len(centres) == min(asked, len(np.unique(vectors, axis=0)))
    distances = np.linalg.norm(vectors[:, None] - vectors[centres], axis=2)
    assert distances[np.arange(len(vectors)), labels] == approx(distances.min(axis=1))
    for label, centre in enumerate(centres):
        to_mean = np.linalg.norm(vectors - vectors[labels == label].mean(axis=0), axis=1)
        assert to_mean[centre] == approx(to_mean[labels == label].min())


def test_the_computed_start_finds_groups_that_lie_apart():
    rng = np.random.default_rng(0)
    sites = np.repeat(np.arange(6), [300, 100, 50, 50, 20, 20])
    labels, _ = divide(rng.uniform(10, 90, (6, 5))[sites] + rng.normal(0, 1, (len(sites), 5)), 6)
    assert len(set(zip(sites, labels, strict=True))) == 6


def test_a_tie_goes_to_the_worse_unit_whatever_its_name(tmp_path):
    for worse, better in ("AB", "BA"):
        by_score = small({worse: 70.1, better: 70.3}, {worse: 1, better: 2}).analyse(tmp_path)
        by_margin = small({worse: 70, better: 70}, {worse: 2, better: 1}).analyse(tmp_path)
        assert one(by_score, "plans")["units"] == one(by_margin, "plans")["units"] == [worse]
        assert populations_of(by_score, 1) == [{"A", "B"}]


@pytest.mark.parametrize("seed", range(30))
def test_the_fit_is_as_good_as_any_on_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.standard_t(1.5, rng.integers(3, 25)).round(2))
    degrees = (np.arange(1, len(values) + 1) - 0.3) / (len(values) + 0.4)

    def cost(mean, sd):
        return ((0.5 + 0.5 * np.tanh(np.pi * (values - mean) / (2 * np.sqrt(3) * sd)) - degrees) ** 2).sum(axis=-1)

    means, sds = np.linspace(*np.quantile(values, [0.2, 0.8]), 120), np.geomspace(0.003, 100, 120)
    assert cost(*fit_belief(values, 1e-12)) <= cost(means[:, None, None], sds[:, None]).min() + 1e-12
