"""Telling the rows below a header apart: records, blanks, totals, signatures and further headers."""

import re
from itertools import takewhile

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, base_field, fold
from metrospan.intake.formats.formulas import ERRORS, UNCALCULATED
from metrospan.intake.layout.header_names import count_fields, fields_of
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.vocabulary import Vocabulary

# Digits that no label precedes, and more of them than a column's number has.
_DATE_LIKE = r"^[^:：]*(?:\d{4}|\d\D+\d|.年.+月)"
_FIELDS_OF_A_HEADER = 3


def is_plain_record(header: Header, vocabulary: Vocabulary) -> pl.Expr:
    """What spares nearly all rows of a long table a closer look."""
    cells = {field: pl.col(str(at)) for field, at in header.columns.items()}
    # Readings without dates are known by a number that they share with a log.
    key = next((field for field in ("date", "work_order", "certificate") if field in cells), None)
    if key is None or (key != "date" and header.missing):
        return pl.col("row").is_null()
    choices = ([cells[field] != "" for field in cells if base_field(field) in choice] for choice in vocabulary.required)
    filled = (pl.any_horizontal(choice) for choice in choices if choice)
    has_label = (pl.col("0").str.ends_with(":") | pl.col("0").str.ends_with("：")).fill_null(False)
    return pl.all_horizontal(cells[key].str.contains(_DATE_LIKE), ~has_label, *filled).fill_null(False)


def described(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `first` filled cell, and the `text` of all."""
    cells = pl.exclude("row").str.strip_chars(" \t\r\n\xa0\u3000\ufeff").replace("", None)
    return rows.with_columns(cells).with_columns(
        first=pl.coalesce(pl.exclude("row")), text=pl.concat_str(pl.exclude("row"), separator=" | ", ignore_nulls=True)
    )


def classified(rows: pl.DataFrame, top: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> pl.DataFrame:
    """Add the `kind` of each row that is no record. `top` are the described rows down to the header's last."""
    totals, signatures = (built_in_pattern("layout", name).pattern for name in ("totals", "signatures"))
    first, text = pl.col("first").str.strip_chars("()（）[]"), pl.col("text")
    numbers = [" | ".join(map(str, range(1, n + 1))) for n in range(3, min(len(header.names), 100) + 1)]
    # Among plain numbers, 1, 2, 3 may be data.
    may_be_numbered = bool(vocabulary.required) or "date" in header.columns
    # A repeated header need not be merged as the first was.
    repeats = (pl.col(name).is_in(top[name].drop_nulls().implode()).fill_null(True) for name in rows.columns[1:])
    return described(_without_idle_formulas(rows, header)).with_columns(
        kind=pl.when(text == "")
        .then(pl.lit("blank"))
        .when(pl.all_horizontal(repeats) | (text.is_in(numbers) & may_be_numbered))
        .then(pl.lit("header"))
        .when(_has_result(rows, header, vocabulary))
        .then(None)
        .when(first.str.contains(rf"(?is)^{totals}(?:\s*[:：].*|\s+\d+|\s*\d+\s*[条台件个项].*)?$"))
        .then(pl.lit("total"))
        .when(first.str.contains(rf"(?is)^{signatures}\s*(?:[:：_（(].*)?$"))
        .then(pl.lit("signature"))
    )


def _without_idle_formulas(rows: pl.DataFrame, header: Header) -> pl.DataFrame:
    """A formula that was filled down past the last record, in a column that is not used, makes no record."""
    spare = [name for name in rows.columns[1:] if int(name) not in header.columns.values()]
    return rows.with_columns(pl.col(spare).replace([UNCALCULATED, *ERRORS], ""))


def _has_result(rows: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> pl.Series:
    """Such a row is a faulty record, even if its owner is called Total."""
    cells = rows[str(header.columns.get("result", 0))]
    words = vocabulary.words("result") if header.is_log else {}
    return cells.is_in([text for text in cells.drop_nulls().unique() if words and fold(text) in words]).fill_null(False)


def next_table(odd: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> int | None:
    """The row at which another header begins, with any rows of words just above it."""
    odd = odd.filter(pl.col("kind").is_null() | (pl.col("kind") == "signature"))
    cells = odd.drop("row", "first", "text", "kind")
    wordy = (column.filter(~column.str.contains(r"\d")).unique() for column in cells)
    # In a register, "High" and "Low" are cells.
    vague = set(LIMIT_PAIR if vocabulary.required else ())
    known = [text for text in set().union(*wordy) if fields_of(text, vocabulary) - vague]
    least = _FIELDS_OF_A_HEADER if vocabulary.required else max(len(header.columns), 2)
    is_header_like = cells.select(pl.sum_horizontal(pl.all().is_in(known)) >= least).to_series()
    for number, row in zip(odd["row"].filter(is_header_like), cells.filter(is_header_like).iter_rows(), strict=True):
        if count_fields(row, vocabulary) >= least and not any(re.search("[:：]$", cell or "") for cell in row):
            words = odd.filter(pl.col("row").is_between(number - 2, number - 1), ~pl.col("text").str.contains(r"\d"))
            return int(number) - len(list(takewhile(words["row"].__contains__, (number - 1, number - 2))))
    return None
