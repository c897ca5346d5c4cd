"""The keys of campaign.toml. docs/sampling.md explains them."""

import math
import unicodedata
from collections import Counter
from contextlib import suppress
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from metrospan.config.sections import Section, Sentence
from metrospan.transforms.sampling.bands import ANNEX_A
from metrospan.transforms.sampling.design import Band, Comparison, Design, Index, Parameter
from metrospan.transforms.sampling.weights import RANDOM_INDEX

# So that 0.14 and 0.33 are taken for 1/7 and 1/3.
_RECIPROCAL_WITHIN = 0.05


def _as_name(value: Any) -> Any:
    return unicodedata.normalize("NFC", str(value)) if type(value) in (int, str) else value


def _as_judgement(value: Any) -> float:
    ratio = math.nan
    with suppress(ValueError, ZeroDivisionError):
        above, _, below = str(value).partition("/")
        ratio = float(above) / float(below or 1)
    if not 1 / 9 * (1 - _RECIPROCAL_WITHIN) <= ratio <= 9:
        raise ValueError(f'{value!r} is not on the scale from 1/9 to 9; write a fraction in quotes, as "1/3"')
    return ratio


def _own_bands(rows: list[list[float]]) -> list[list[float]]:
    if not rows or any(len(row) != len(Band._fields) for row in rows):
        raise ValueError("each band is [from, to, score at from, score at to]")
    for start, end, *scores in rows:
        if not -math.inf < start < end or (end == math.inf and start <= 0):
            raise ValueError(
                f"the band from {start:g} to {end:g} must rise, and may end at inf only if it starts above 0"
            )
        if not all(0 <= score <= 100 for score in scores):
            raise ValueError("scores run from 0 to 100")
    if any(first[1] > second[0] for first, second in pairwise(sorted(rows))):
        raise ValueError("the bands overlap")
    return sorted(rows)


def _refuse_repeats(names: list[str], what: str) -> None:
    for name, n in Counter(names).items():
        if n > 1:
            raise ValueError(f"'{name}' is {what}")


Name = Annotated[Sentence, BeforeValidator(_as_name)]
Matrix = list[list[Annotated[float, BeforeValidator(_as_judgement)]]]
Round = Annotated[int, Field(ge=1, le=10_000)]


class ParameterKeys(Section):
    title: Sentence | None = None
    unit: Sentence | None = None
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("a parameter needs `lower`, `upper` or both")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        return self


class IndexKeys(Section):
    title: Sentence | None = None
    kind: Literal["quantitative", "qualitative"] = "quantitative"
    under: list[Name] = []
    bands: str | None = None
    own_bands: Annotated[list[list[Annotated[float, Field(allow_inf_nan=True)]]], AfterValidator(_own_bands)] | None = (
        None
    )

    @model_validator(mode="after")
    def _bands_exist(self) -> Self:
        if self.bands is not None and self.bands not in ANNEX_A:
            raise ValueError(f"annex A has no bands '{self.bands}'; it has {', '.join(ANNEX_A)}")
        if self.bands and self.own_bands:
            raise ValueError("give `bands` or `own_bands`, not both")
        return self

    def chosen_bands(self) -> tuple[Band, ...]:
        return ANNEX_A[self.bands] if self.bands else tuple(Band(*row) for row in self.own_bands or ())


class ComparisonKeys(Section):
    items: list[Name] = Field(min_length=1, max_length=len(RANDOM_INDEX))
    matrix: Matrix | None = None
    experts: dict[str, Matrix] = {}

    @model_validator(mode="after")
    def _matrices_fit(self) -> Self:
        if (self.matrix is None) == (not self.experts):
            raise ValueError("a comparison needs either `matrix`, or `experts` with a matrix each")
        order = len(self.items)
        for expert, matrix in self._given().items():
            whose = "the matrix" if expert is None else f"the matrix of {expert}"
            if [len(row) for row in matrix] != [order] * order or any(matrix[at][at] != 1 for at in range(order)):
                raise ValueError(f"{whose} must have {order} rows of {order} numbers, with 1 on its diagonal")
            for first, second in combinations(range(order), 2):
                there, back = matrix[first][second], matrix[second][first]
                if abs(there * back - 1) > _RECIPROCAL_WITHIN:
                    raise ValueError(
                        f"in {whose}, '{self.items[first]}' against '{self.items[second]}' is {there:.3g} and the "
                        f"reverse is {back:.3g}; one must be 1 over the other"
                    )
        return self

    def comparison(self) -> Comparison:
        """Of each pair of judgements the larger is exact, and the other may be rounded."""
        arrays = {expert: np.array(matrix) for expert, matrix in self._given().items()}
        exact = {expert: np.where(given > given.T, given, 1 / given.T) for expert, given in arrays.items()}
        return Comparison(tuple(self.items), exact)

    def _given(self) -> dict[str | None, list[list[float]]]:
        return {None: self.matrix} if self.matrix is not None else dict(sorted(self.experts.items()))


class CampaignKeys(Section):
    title: Sentence | None = None
    purpose: Sentence | None = None
    requirements: Sentence | None = None
    product_state: Sentence | None = None
    equipment: Sentence | None = None
    region: Sentence | None = None
    simulated: bool = False
    populations: int = Field(ge=1, le=10_000)
    initial_centres: list[Name] = []
    horizon_days: int = Field(ge=2, le=36_500)
    risk_bands: list[Annotated[float, Field(gt=0, lt=1)]] = Field(default=[0.05, 0.1, 0.2, 0.3], min_length=1)
    score_scale: Literal[1, 100] | None = None
    closed_rounds: list[Round] = []
    retired: dict[Name, Round] = {}
    parameters: dict[Name, ParameterKeys] = Field(min_length=1)
    indices: dict[Name, IndexKeys] = {}
    comparisons: list[ComparisonKeys] = []

    @field_validator("risk_bands")
    @classmethod
    def _bands_rise(cls, edges: list[float]) -> list[float]:
        if edges != sorted(set(edges)):
            raise ValueError("the edges must rise, as in [0.05, 0.10, 0.20, 0.30]")
        return edges

    @model_validator(mode="after")
    def _centres_fit(self) -> Self:
        _refuse_repeats(self.initial_centres, "in initial_centres twice")
        if len(self.initial_centres) > self.populations:
            raise ValueError(
                f"there are {len(self.initial_centres)} initial_centres for {self.populations} populations"
            )
        return self

    @model_validator(mode="after")
    def _hierarchy_is_a_tree(self) -> Self:
        paths = [(*keys.under, name) for name, keys in self.indices.items()]
        groups = sorted({path[:depth] for path in paths for depth in range(1, len(path))})
        _refuse_repeats([node[-1] for node in (*groups, *paths)], "at two places in the hierarchy of indices")
        parents = {node[-1]: node[:-1] for node in (*groups, *paths)}
        compared = [item for comparison in self.comparisons for item in comparison.items]
        _refuse_repeats(compared, "compared twice; for several experts, give `experts` in one comparison")
        for item in compared:
            if item not in parents:
                raise ValueError(f"'{item}' is compared, but is neither under [indices] nor in the `under` of one")
        for comparison in self.comparisons:
            if len({len(parents[item]) for item in comparison.items}) > 1:
                raise ValueError(f"{', '.join(comparison.items)} are compared, but are not on one level")
            above = {parents[item] for item in comparison.items}
            for name, parent in parents.items():
                if parent in above and name not in comparison.items and self._is_weighted(name):
                    raise ValueError(f"the comparison of {', '.join(comparison.items)} lacks '{name}', beside them")
        return self

    def _is_weighted(self, node: str) -> bool:
        return any(keys.kind == "qualitative" and node in (name, *keys.under) for name, keys in self.indices.items())

    def design(self) -> Design:
        return Design(
            self.populations,
            self.horizon_days,
            tuple(self.risk_bands),
            tuple(
                Parameter(name, **keys.model_dump(include={"lower", "upper"}, exclude_none=True))
                for name, keys in self.parameters.items()
            ),
            tuple(self.initial_centres),
            tuple(
                Index(name, keys.kind == "qualitative", tuple(keys.under), keys.chosen_bands())
                for name, keys in self.indices.items()
            ),
            tuple(keys.comparison() for keys in self.comparisons),
            self.retired,
            tuple(self.closed_rounds),
        )
