"""A table's readings, split into values, visits and setups (a test point with its limit, range and units).

Millions of readings share few visits and setups, so each of those is stored and cleaned only once.
"""

from dataclasses import dataclass

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, MEASURED_FIELDS, READING_FIELDS
from metrospan.intake.layout.headers import Header
from metrospan.intake.logs.setups import SetupReader
from metrospan.intake.values.numbers import decimal_mark_of
from metrospan.intake.values.vocabulary import Vocabulary

_SETUP_FIELDS = tuple(field for field in READING_FIELDS if field not in MEASURED_FIELDS)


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
    numeric = rows.select(*MEASURED_FIELDS, "limit", *LIMIT_PAIR, "range", "uncertainty")
    mark = decimal_mark_of(numeric, vocabulary.settings.decimal_mark, is_workbook=is_workbook)
    reader = SetupReader(header, vocabulary, mark)
    for field in MEASURED_FIELDS:
        rows = rows.with_columns(reader.numbers(rows[field]))
    has_pair = bool(header.columns.keys() & LIMIT_PAIR)
    if has_pair and rows["reference_value"].has_nulls():
        rows = rows.with_columns(pl.col("reference_value").fill_null(_implied_references(rows, reader)))
    has = {field: pl.col(f"{field}_value").is_not_null() for field in MEASURED_FIELDS}
    is_unread = pl.col("error_unread") | (~has["error"] & (pl.col("reading_unread") | pl.col("reference_unread")))
    derived = {
        **{f"has_{field}": found for field, found in has.items()},
        "is_unread": is_unread,
        "nominal": pl.when(pl.col("point").is_null()).then(pl.col("reference_value").round_sig_figs(3)),
        "limit_base": pl.col("reference_value") if has_pair else pl.lit(None, pl.Float64),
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


def _implied_references(rows: pl.DataFrame, reader: SetupReader) -> pl.Series:
    """What stands in for a missing reference, so that limits on the reading can be judged.

    That is the reading less its error. Else, if most readings lie within their limits, it is the middle of those, or
    zero where there is only one.
    """
    lower, upper = (reader.numbers(rows[field])[0] for field in LIMIT_PAIR)
    reading, is_lacking = pl.col("reading_value"), pl.col("reference_value").is_null() & ~pl.col("reference_unread")
    # Every positive reading is above a lower limit on the error.
    is_within = ((reading >= lower) & ((lower > 0) | upper.is_not_null())).fill_null(True) & (
        (reading <= upper).fill_null(True)
    )
    is_limited = is_lacking & (lower.is_not_null() | upper.is_not_null())
    are_on_reading = is_within.filter(is_limited & reading.is_not_null()).mean() > 0.5
    middle = pl.when(are_on_reading).then(((lower + upper) / 2).round_sig_figs(14).fill_null(0))
    stated = (reading - pl.col("error_value")).round_sig_figs(12)
    is_plain = not reader.header.error_basis and reader.header.suffix_of("error") == reader.header.suffix_of("reading")
    return rows.select(pl.when(is_limited).then(pl.coalesce(stated, middle) if is_plain else middle)).to_series()


def _first_rows(rows: pl.DataFrame, columns: list[str]) -> pl.Series:
    """For each row, the number of the first row that is the same in `columns`. Equal rows are mostly adjacent."""
    columns = [name for name in columns if rows[name].null_count() < rows.height]
    differs = (pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)
    is_head = rows.select(pl.any_horizontal(pl.int_range(pl.len()) == 0, *differs)).to_series()
    firsts = rows.select("row", *columns).filter(is_head).select(pl.col("row").first().over(columns)).to_series()
    return firsts.gather(is_head.cum_sum() - 1)
