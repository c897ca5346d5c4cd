"""Weights of the similarity indices, from pairwise comparisons (RSE-STD-2828, annex B)."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import polars as pl

from metrospan.transforms.numerics.arrays import Floats
from metrospan.transforms.sampling.design import CampaignError, Comparison, Index

# Table B.2, from order 1.
RANDOM_INDEX = (0, 0, 0.58, 0.90, 1.12, 1.24, 1.36, 1.41, 1.46, 1.49, 1.52, 1.54)
CONSISTENT_BELOW = 0.1


@dataclass(frozen=True)
class Priorities:
    """`worst_pair` is the judgement that lies farthest from the ratio of the two weights."""

    weights: Floats
    eigenvalue: float
    consistency_ratio: float
    worst_pair: tuple[int, int] | None


def priorities(matrix: Floats) -> Priorities:
    """The weights and the consistency ratio of one comparison matrix (B.3, formulas B.2 and B.3)."""
    order = len(matrix)
    values, vectors = np.linalg.eig(matrix)
    principal = np.argmax(values.real)
    eigenvalue, weights = float(values[principal].real), vectors[:, principal].real / vectors[:, principal].real.sum()
    if order < 3:
        return Priorities(weights, eigenvalue, 0.0, None)
    ratio = max(eigenvalue - order, 0) / ((order - 1) * RANDOM_INDEX[order - 1])
    # With three items every pair departs alike, and the strongest judgement is named.
    departures = np.abs(np.log(matrix * weights / weights[:, None])).round(9)
    worst = max(combinations(range(order), 2), key=lambda pair: (departures[pair], abs(math.log(matrix[pair]))))
    return Priorities(weights, eigenvalue, ratio, worst)


def quartiles(comparison: Comparison) -> Floats:
    """B.2, step 3: the experts' lower quartile, median and upper quartile of each judgement.

    They are taken of logarithms, so that the median of 3 and 1/3 is 1 and the median matrix is reciprocal.
    """
    logarithms = np.log(np.stack(list(comparison.matrices.values())))
    return np.asarray(np.exp(np.quantile(logarithms, [0.25, 0.5, 0.75], axis=0)))


def agreed_weights(comparison: Comparison) -> dict[str, float]:
    """The weights from the experts' median matrix. Raises `CampaignError` if that matrix is inconsistent."""
    matrix, items = quartiles(comparison)[1], comparison.items
    found = priorities(matrix)
    if found.worst_pair and found.consistency_ratio >= CONSISTENT_BELOW:
        first, second = found.worst_pair
        direct = matrix[first, second]
        others = [other for other in range(len(items)) if other not in found.worst_pair]
        implied = math.exp(np.log(matrix[first, others] * matrix[others, second]).mean())
        raise CampaignError(
            f"the {'median ' if len(comparison.matrices) > 1 else ''}matrix that compares {', '.join(items)} is "
            f"inconsistent: its consistency ratio CR is {found.consistency_ratio:.3f}, and must be below "
            f"{CONSISTENT_BELOW}. The worst pair is '{items[first]}' against '{items[second]}': it is judged "
            f"{as_judgement(direct)}, and the other judgements imply {as_judgement(implied)}"
        )
    return dict(zip(items, found.weights.tolist(), strict=True))


def as_judgement(ratio: float) -> str:
    """A ratio as experts write it: 3 or 1/3."""
    return f"{ratio:.2g}" if ratio > 0.975 else f"1/{1 / ratio:.2g}"


def index_weights(indices: Sequence[Index], comparisons: Sequence[Comparison]) -> pl.DataFrame:
    """B.1 and D.2 (1): the product of the weights along each index's path, normalised over the qualitative ones.

    Siblings that no comparison covers share their weight equally.
    """
    compared = {item: weight for comparison in comparisons for item, weight in agreed_weights(comparison).items()}
    paths = [(*index.under, index.name) for index in indices]
    nodes = {path[:depth] for path in paths for depth in range(1, len(path) + 1)}
    n_children = Counter(node[:-1] for node in nodes)
    products = [
        math.prod(compared.get(name, 1 / n_children[path[:depth]]) for depth, name in enumerate(path)) for path in paths
    ]
    rows = [
        (index.name, "qualitative" if index.is_qualitative else "quantitative", list(index.under), product)
        for index, product in zip(indices, products, strict=True)
    ]
    schema = {"index": pl.String, "kind": pl.String, "under": pl.List(pl.String), "path_weight": pl.Float64}
    counted = pl.when(pl.col("kind") == "qualitative").then("path_weight")
    return pl.DataFrame(rows, schema, orient="row").with_columns(weight=counted / counted.sum())  # type: ignore[arg-type]


def judgement_table(comparisons: Sequence[Comparison]) -> pl.DataFrame:
    """The experts' median and quartiles for each pair, which the Delphi method feeds back to them."""
    return pl.DataFrame(
        {
            "comparison": number,
            "item": comparison.items[first],
            "other_item": comparison.items[second],
            "n_experts": len(comparison.matrices),
            **dict(zip(("lower_quartile", "median", "upper_quartile"), spread[:, first, second].tolist(), strict=True)),
        }
        for number, comparison in enumerate(comparisons, 1)
        for spread in [quartiles(comparison)]
        for first, second in combinations(range(len(comparison.items)), 2)
    )


def consistency_table(comparisons: Sequence[Comparison]) -> pl.DataFrame:
    """One row for each expert's matrix, and one without an expert for the matrix that is used."""
    rows = []
    for number, comparison in enumerate(comparisons, 1):
        for expert, matrix in {None: quartiles(comparison)[1], **comparison.matrices}.items():
            found = priorities(matrix)
            rows.append(
                {
                    "comparison": number,
                    "expert": expert,
                    "items": list(comparison.items),
                    "item_weights": found.weights.tolist(),
                    "eigenvalue": found.eigenvalue,
                    "consistency_ratio": found.consistency_ratio,
                    "is_consistent": found.consistency_ratio < CONSISTENT_BELOW,
                    "worst_pair": found.worst_pair and [comparison.items[at] for at in found.worst_pair],
                }
            )
    return pl.DataFrame(rows, infer_schema_length=None)
