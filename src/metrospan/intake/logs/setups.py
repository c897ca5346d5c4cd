"""What the setups of a table's readings mean: their test points, stages, limits, units and uncertainties."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, MEASURED_FIELDS, fold
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.cell_types import DataType, Number, Parsed
from metrospan.intake.values.limit_pairs import Pair, are_ranges, limits_of_pairs
from metrospan.intake.values.limits import LIMIT_TYPE, Limit, read_amount, read_limit, read_range, value_unit
from metrospan.intake.values.numbers import Amount, DecimalMark, plain_text, split_number
from metrospan.intake.values.reader import TypedColumn, read_column
from metrospan.intake.values.units import is_known_unit
from metrospan.intake.values.vocabulary import Vocabulary, is_stated

_IMPLIED = {"absolute": "", "reading": "% of reading", "range": "% of range"}
_FACTORS = ("lower_factor", "upper_factor")
_COVERAGE = re.compile(r"[,;]? ?\(?(?<![A-Za-z])k ?= ?(\d(?:[.,]\d+)?)\)?", re.IGNORECASE)
_USUAL_COVERAGE = 2.0
_INFINITE = re.compile(r"[-+]? ?(?:∞|inf(?:inity)?)", re.IGNORECASE)


@dataclass(frozen=True)
class SetupReader:
    header: Header
    vocabulary: Vocabulary
    mark: DecimalMark | None

    @property
    def conventions(self) -> tuple[object, ...]:
        """All that the header adds to the cells. Readings that agree in it can share their setups."""
        header = self.header
        units = {field: header.suffix_of(field) for field in header.columns}
        names = (header.name_of(field) for field in ("lower_limit", "uncertainty") if field in header.columns)
        return (*sorted(units.items()), header.error_basis, *names)

    def numbers(self, texts: pl.Series) -> list[pl.Series]:
        """Each cell's value, its own unit, and whether it holds something other than a number or a placeholder."""
        number = Number(self.mark, read_amount=read_amount)
        column = read_column(texts, number, is_placeholder=lambda text: not self._is_stated(text))
        return [
            column.values.alias(f"{texts.name}_value"),
            column.units.alias(f"{texts.name}_unit"),
            column.is_faulty.alias(f"{texts.name}_unread"),
        ]

    def setups(self, setups: pl.DataFrame) -> pl.DataFrame:
        """Add what the texts mean. A cell's own unit wins over its header's, and that over the column `unit`."""
        stages = self.vocabulary.words("stage")
        row_unit = self._read(setups["unit"], value_unit).values
        widths = self._read(setups["range"], lambda text: read_range(text, self.mark), pl.Float64)
        uncertainties = self._read(setups["uncertainty"], self._uncertainty, pl.Float64)

        def unit_of(field: str, own: pl.Series) -> pl.Expr:
            return pl.coalesce(own, pl.lit(value_unit(self.header.suffix_of(field)), pl.String), row_unit)

        described = setups.with_columns(
            *(unit_of(field, setups[f"{field}_unit"]).alias(f"{field}_unit") for field in MEASURED_FIELDS),
            point_name=self._read(setups["point"], self._point).values,
            stage_name=self._read(setups["stage"], lambda text: stages.get(fold(text), "unknown")).values,
            has_limit=self._read(setups["limit"], bool, pl.Boolean).values,
            limit_terms=self._limits(setups),
            is_limit_open=False,
            error_basis=pl.lit(self.header.error_basis, pl.String),
            limit_unit=row_unit,
            has_range=self._read(setups["range"], bool, pl.Boolean).values,
            range_width=widths.values,
            range_unit=unit_of("range", widths.units),
            uncertainty_value=uncertainties.values,
            uncertainty_unit=unit_of("uncertainty", uncertainties.units),
            coverage_factor_value=pl.when(uncertainties.values.is_not_null()).then(self._coverage_factors(setups)),
        ).with_columns(
            pl.col("stage_name").fill_null("as_found").replace("unknown", None),
            pl.col("has_limit", "has_range").fill_null(False),
        )
        if self.header.columns.keys() & LIMIT_PAIR:
            described = self._with_pairs(described)
        terms = pl.col("limit_terms")
        sizes = pl.struct(terms.struct.field(name) for name in Limit._fields if name not in _FACTORS)
        return described.drop("limit_base").with_columns(
            terms.struct.field(*_FACTORS), limit_terms=pl.when(terms.is_not_null()).then(sizes)
        )

    def _read(self, texts: pl.Series, parse: Callable[[str], object], dtype: DataType = pl.String) -> TypedColumn:
        """A placeholder counts as a blank cell."""
        return read_column(texts, Parsed(lambda text: parse(text) if self._is_stated(text) else None, dtype))

    def _bases(self, setups: pl.DataFrame) -> pl.Series:
        kinds = self.vocabulary.words("limit_kind")
        bases = self._read(setups["limit_kind"], lambda text: kinds.get(fold(text), "unknown")).values
        return bases.fill_null("absolute")

    def _limits(self, setups: pl.DataFrame) -> pl.Expr:
        """What a limit means depends on the `limit_kind` beside it. Beside an unknown kind it is not read."""
        bases = self._bases(setups)
        limits = (
            self._read(setups["limit"].set(bases != base, None), partial(self._limit, base), LIMIT_TYPE).values
            for base in _IMPLIED
            if base in bases
        )
        return pl.coalesce(*limits, pl.lit(None, LIMIT_TYPE))

    def _limit(self, base: str, text: str) -> dict[str, Any] | None:
        return _of_base(read_limit(text, self.mark, _IMPLIED[base] or self.header.suffix_of("limit")), base)

    def _with_pairs(self, setups: pl.DataFrame) -> pl.DataFrame:
        """A row's lower and upper limit stand in for its `limit`, unless they are a measuring range."""
        key = [*LIMIT_PAIR, "limit_unit", "limit_base", "base_unit", "base"]
        setups = setups.with_columns(base_unit=pl.coalesce("reference_unit", "reading_unit"), base=self._bases(setups))
        is_stated = pl.any_horizontal(self._read(setups[field], _is_finite, pl.Boolean).values for field in LIMIT_PAIR)
        distinct = setups.filter(is_stated).select(key).unique(maintain_order=True)
        ends = cache(self._end)
        pairs = [_pair(ends(LIMIT_PAIR[0], row[0]), ends(LIMIT_PAIR[1], row[1]), *row[2:]) for row in distinct.rows()]
        if are_ranges(list(filter(None, pairs)), has_other_limit=setups["has_limit"].any()):
            # Without another limit, the readings are not judged, and the note on ambiguous limits says so.
            is_open = ~pl.col("has_limit")
            return setups.with_columns(has_limit=True, is_limit_open=is_open).drop("base_unit", "base")
        is_unsigned = built_in_pattern("layout", "unsigned_limits").search(self.header.spelling_of("lower_limit"))
        found = iter(limits_of_pairs(list(filter(None, pairs)), is_lower_unsigned=bool(is_unsigned)))
        limits = [pair and _of_base(next(found), base) for pair, base in zip(pairs, distinct["base"], strict=True)]
        distinct = distinct.with_columns(
            pair_terms=pl.Series(limits, dtype=LIMIT_TYPE), is_read=pl.Series(list(map(bool, pairs)), dtype=pl.Boolean)
        )
        has_pair = pl.col("is_read").is_not_null()
        return (
            setups.join(distinct, on=key, how="left", nulls_equal=True, maintain_order="left")
            .with_columns(
                has_limit=pl.col("has_limit") | has_pair,
                limit_terms=pl.when(has_pair).then("pair_terms").otherwise("limit_terms"),
                is_limit_open=pl.col("is_read").fill_null(False) & pl.col("pair_terms").is_null(),
            )
            .drop("base_unit", "base", "pair_terms", "is_read")
        )

    def _end(self, field: str, text: str | None) -> list[Amount | None]:
        """No entry for an open side, and None for one that cannot be read."""
        if text is None or not self._is_stated(text) or not _is_finite(text):
            return []
        amount = split_number(plain_text(text).lstrip("≥≤<>= "), self.mark)
        return [amount and Amount(amount.value, amount.unit or self.header.suffix_of(field) or None)]

    def _uncertainty(self, text: str) -> Amount | None:
        amount = read_amount(re.sub(r"^(?:U ?= ?)?(?:± ?)?", "", _COVERAGE.sub("", plain_text(text))), self.mark)
        return amount if amount and amount.value >= 0 else None

    def _coverage_factors(self, setups: pl.DataFrame) -> pl.Expr:
        """From their own column, else the uncertainty's cell, else its header. One that cannot be read is unknown."""

        def within(text: str) -> float | None:
            found = _COVERAGE.search(plain_text(text))
            return float(found[1].replace(",", ".")) if found else None

        def own(text: str) -> float:
            return within(text) or within(f"k={text.strip()}") or 0.0

        name = self.header.name_of("uncertainty") if "uncertainty" in self.header.columns else ""
        return pl.coalesce(
            self._read(setups["coverage_factor"], own, pl.Float64).values,
            self._read(setups["uncertainty"], within, pl.Float64).values,
            within(name) or _USUAL_COVERAGE,
        ).replace(0.0, None)

    def _point(self, text: str) -> str:
        """One name for 10,0kg and 10 kg."""
        amount = read_amount(text, self.mark)
        if amount is None or (amount.unit and not is_known_unit(amount.unit)):
            return text
        return f"{amount.value + 0:.12g} {amount.unit or ''}".strip()

    def _is_stated(self, text: str | None) -> bool:
        return is_stated(text, self.vocabulary.settings)


def _is_finite(text: str) -> bool:
    return not _INFINITE.fullmatch(plain_text(text))


def _pair(
    lower: list[Amount | None],
    upper: list[Amount | None],
    row_unit: str | None,
    reference: float | None,
    reference_unit: str | None,
    base: str,
) -> Pair | None:
    """None if a limit is no number, if the two differ in their units, or if their `limit_kind` is unknown."""
    ends = [end for end in (*lower, *upper) if end]
    units = {value_unit(end.unit): end.unit for end in ends if end.unit}
    if len(ends) < len(lower + upper) or len(units) > 1 or None in units or base not in _IMPLIED:
        return None
    return Pair(
        ends[0].value if lower else None,
        ends[-1].value if upper else None,
        next(iter(units.values()), _IMPLIED[base] or row_unit or ""),
        None if reference is None else Amount(reference, reference_unit),
    )


def _of_base(limit: Limit | None, base: str) -> dict[str, Any] | None:
    """With a percentage that does not say of what taken to be of `base`."""
    if limit and base != "absolute":
        return limit._asdict() | {"share": 0.0, f"of_{base}": limit.share + getattr(limit, f"of_{base}")}
    return limit._asdict() if limit else None
