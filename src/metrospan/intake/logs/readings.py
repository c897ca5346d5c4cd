"""A table's readings, split into values, visits and setups (a test point with its limit, range and units).

Millions of readings share few visits and setups, so each of those is stored and cleaned only once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from metrospan.config.fields import MEASURED_FIELDS, READING_FIELDS, fold
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.cell_types import DataType, Number, Parsed
from metrospan.intake.values.limits import LIMIT_TYPE, read_amount, read_limit, read_range, value_unit
from metrospan.intake.values.numbers import DecimalMark, decimal_mark_of
from metrospan.intake.values.reader import TypedColumn, read_column
from metrospan.intake.values.units import is_known_unit
from metrospan.intake.values.vocabulary import Vocabulary, is_stated

_SETUP_FIELDS = ("point", "stage", "limit", "limit_kind", "range", "unit")
_IMPLIED = {"absolute": "", "reading": "% of reading", "range": "% of range"}


@dataclass(frozen=True)
class Readings:
    """Rows of `raw.reading_rows`, `raw.reading_visits` and `raw.reading_setups`."""

    rows: pl.DataFrame
    visits: pl.DataFrame
    setups: pl.DataFrame


def split_readings(rows: pl.DataFrame, header: Header, vocabulary: Vocabulary, *, is_workbook: bool) -> Readings | None:
    """A log's rows count only where they hold a value, and not at all if most values are not numbers."""
    described = [name for name in rows.columns if name not in ("row", *READING_FIELDS)]
    rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in READING_FIELDS if name not in rows.columns)
    numeric = rows.select(*MEASURED_FIELDS, "limit", "range")
    mark = decimal_mark_of(numeric, vocabulary.settings.decimal_mark, is_workbook=is_workbook)
    reader = _Reader(header, vocabulary, mark)
    for field in MEASURED_FIELDS:
        rows = rows.with_columns(reader.numbers(rows[field]))
    has = {field: pl.col(f"{field}_value").is_not_null() for field in MEASURED_FIELDS}
    is_unread = pl.col("error_unread") | (~has["error"] & (pl.col("reading_unread") | pl.col("reference_unread")))
    derived = {
        **{f"has_{field}": found for field, found in has.items()},
        "is_unread": is_unread,
        "nominal": pl.when(pl.col("point").is_null()).then(pl.col("reference_value").round_sig_figs(3)),
    }
    rows = rows.with_columns(**derived)
    if header.is_log:
        rows = rows.filter(has["error"] | has["reading"] | pl.col("is_unread"))
        if 2 * rows["is_unread"].sum() >= rows.height:
            return None
    setup = [*_SETUP_FIELDS, *derived, *(f"{field}_unit" for field in MEASURED_FIELDS)]
    visit_row, setup_row = _first_rows(rows, described), _first_rows(rows, setup)
    values = (f"{field}_value" for field in MEASURED_FIELDS)
    return Readings(
        rows.select("row", *MEASURED_FIELDS, *values, visit_row=visit_row, setup_row=setup_row),
        rows.select("row", *described).filter(rows["row"] == visit_row),
        reader.setups(rows.select("row", *setup).filter(rows["row"] == setup_row)),
    )


def _first_rows(rows: pl.DataFrame, columns: list[str]) -> pl.Series:
    """For each row, the number of the first row that is the same in `columns`. Equal rows are mostly adjacent."""
    columns = [name for name in columns if rows[name].null_count() < rows.height]
    differs = (pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)
    is_head = rows.select(pl.any_horizontal(pl.int_range(pl.len()) == 0, *differs)).to_series()
    firsts = rows.select("row", *columns).filter(is_head).select(pl.col("row").first().over(columns)).to_series()
    return firsts.gather(is_head.cum_sum() - 1)


@dataclass(frozen=True)
class _Reader:
    header: Header
    vocabulary: Vocabulary
    mark: DecimalMark | None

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

        def unit_of(field: str, own: pl.Series) -> pl.Expr:
            return pl.coalesce(own, pl.lit(value_unit(self.header.suffix_of(field)), pl.String), row_unit)

        return setups.with_columns(
            *(unit_of(field, setups[f"{field}_unit"]).alias(f"{field}_unit") for field in MEASURED_FIELDS),
            point_name=self._read(setups["point"], self._point).values,
            stage_name=self._read(setups["stage"], lambda text: stages.get(fold(text), "unknown")).values,
            has_limit=self._read(setups["limit"], bool, pl.Boolean).values,
            limit_terms=self._limits(setups),
            error_basis=pl.lit(self.header.error_basis, pl.String),
            limit_unit=row_unit,
            has_range=self._read(setups["range"], bool, pl.Boolean).values,
            range_width=widths.values,
            range_unit=unit_of("range", widths.units),
        ).with_columns(
            pl.col("stage_name").fill_null("as_found").replace("unknown", None),
            pl.col("has_limit", "has_range").fill_null(False),
        )

    def _read(self, texts: pl.Series, parse: Callable[[str], object], dtype: DataType = pl.String) -> TypedColumn:
        """A placeholder counts as a blank cell."""
        return read_column(texts, Parsed(lambda text: parse(text) if self._is_stated(text) else None, dtype))

    def _limits(self, setups: pl.DataFrame) -> pl.Expr:
        """What a limit means depends on the `limit_kind` beside it. Beside an unknown kind it is not read."""
        kinds = self.vocabulary.words("limit_kind")
        bases = self._read(setups["limit_kind"], lambda text: kinds.get(fold(text), "unknown")).values
        bases = bases.fill_null("absolute")
        limits = (
            self._read(setups["limit"].set(bases != base, None), partial(self._limit, base), LIMIT_TYPE).values
            for base in _IMPLIED
            if base in bases
        )
        return pl.coalesce(*limits, pl.lit(None, LIMIT_TYPE))

    def _limit(self, base: str, text: str) -> dict[str, Any] | None:
        found = read_limit(text, self.mark, _IMPLIED[base] or self.header.suffix_of("limit"))
        if found and base != "absolute":
            return found._asdict() | {"share": 0.0, f"of_{base}": found.share + getattr(found, f"of_{base}")}
        return found._asdict() if found else None

    def _point(self, text: str) -> str:
        """One name for 10,0kg and 10 kg."""
        amount = read_amount(text, self.mark)
        if amount is None or (amount.unit and not is_known_unit(amount.unit)):
            return text
        return f"{amount.value + 0:.12g} {amount.unit or ''}".strip()

    def _is_stated(self, text: str | None) -> bool:
        return is_stated(text, self.vocabulary.settings)
