"""A sheet's readings in three parts, so that what its rows repeat is cleaned once and not millions of times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from metrospan.config.fields import MEASURED_FIELDS, READING_FIELDS, fold
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.limits import AMOUNT_TYPE, LIMIT_TYPE, read_amount, read_limit, read_range, value_unit
from metrospan.intake.values.number_columns import mark_of, plain_numbers
from metrospan.intake.values.numbers import DecimalMark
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
    reader = _Reader(
        header,
        vocabulary,
        mark_of(rows.select(*MEASURED_FIELDS, "limit", "range"), vocabulary.settings.decimal_mark, is_workbook),
    )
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
    """For each row, the number of the first row that is the same in `columns`. Like rows mostly come in runs."""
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
        """Each cell's value, its own unit, and whether it holds something else than a number or a placeholder."""
        plain = plain_numbers(texts, self.mark)
        others = texts.filter(plain.is_null()).drop_nulls().unique()
        found = pl.DataFrame(
            [(text, *(read_amount(text, self.mark) or (None, None)), self._is_stated(text)) for text in others],
            {"text": pl.String, "value": pl.Float64, "unit": pl.String, "is_stated": pl.Boolean},
            orient="row",
        )
        if found.is_empty():
            cells = found.clear(len(texts))
        else:
            cells = texts.to_frame("text").join(found, on="text", how="left", maintain_order="left")
        value = plain.fill_null(cells["value"])
        return [
            value.alias(f"{texts.name}_value"),
            cells["unit"].alias(f"{texts.name}_unit"),
            (cells["is_stated"].fill_null(False) & value.is_null()).alias(f"{texts.name}_unread"),
        ]

    def setups(self, setups: pl.DataFrame) -> pl.DataFrame:
        """Add what the texts mean. A cell's own unit wins over its header's, and that over the column `unit`."""
        stages, kinds = self.vocabulary.words("stage"), self.vocabulary.words("limit_kind")
        row_unit = self._read(setups, "unit", value_unit, pl.String())

        def unit_of(field: str, own: pl.Expr) -> pl.Expr:
            return pl.coalesce(own, pl.lit(value_unit(self.header.suffix_of(field)), pl.String), row_unit)

        def limit(text: str, kind: str | None) -> dict[str, Any] | None:
            base = kinds.get(fold(kind or "")) if self._is_stated(kind) else "absolute"
            if base is None:
                return None
            found = read_limit(text, self.mark, _IMPLIED[base] or self.header.suffix_of("limit"))
            if found and base != "absolute":
                shares = {"share": 0.0, f"of_{base}": found.share + getattr(found, f"of_{base}")}
                return found._asdict() | shares
            return found and found._asdict()

        def width(text: str) -> dict[str, Any] | None:
            found = read_range(text, self.mark)
            return found and found._asdict()

        return setups.with_columns(
            *(unit_of(field, pl.col(f"{field}_unit")).alias(f"{field}_unit") for field in MEASURED_FIELDS),
            point_name=self._read(setups, "point", self._point, pl.String()),
            stage_name=self._read(setups, "stage", lambda text: stages.get(fold(text), "unknown"), pl.String()),
            has_limit=self._read(setups, "limit", bool, pl.Boolean()),
            limit_terms=self._read(setups, "limit", limit, LIMIT_TYPE, "limit_kind"),
            error_basis=pl.lit(self.header.error_basis, pl.String),
            limit_unit=row_unit,
            has_range=self._read(setups, "range", bool, pl.Boolean()),
            range_width=self._read(setups, "range", width, AMOUNT_TYPE),
        ).with_columns(
            pl.col("stage_name").fill_null("as_found").replace("unknown", None),
            pl.col("has_limit", "has_range").fill_null(False),
            range_unit=unit_of("range", pl.col("range_width").struct["unit"]),
            range_width=pl.col("range_width").struct["value"],
        )

    def _read(
        self, setups: pl.DataFrame, field: str, read: Callable[..., object], dtype: pl.DataType, *others: str
    ) -> pl.Series:
        """`read` of each distinct text that is no placeholder, and of the `others` beside it."""
        texts = setups.select(field, *others)
        distinct = texts.unique()
        meanings = [read(*row) if self._is_stated(row[0]) else None for row in distinct.iter_rows()]
        known = distinct.with_columns(meaning=pl.Series(meanings, dtype=dtype))
        return texts.join(known, on=texts.columns, how="left", nulls_equal=True, maintain_order="left")["meaning"]

    def _point(self, text: str) -> str:
        """One name for 10,0kg and 10 kg."""
        amount = read_amount(text, self.mark)
        if amount is None or (amount.unit and not is_known_unit(amount.unit)):
            return text
        return f"{amount.value + 0:.12g} {amount.unit or ''}".strip()

    def _is_stated(self, text: str | None) -> bool:
        return is_stated(text, self.vocabulary.settings)
