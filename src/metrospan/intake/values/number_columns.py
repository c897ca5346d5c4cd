"""Long columns of numbers: only their odd cells are left to the careful reader."""

import polars as pl

from metrospan.intake.values.numbers import DecimalMark, choose_decimal_mark

_MARK_SAMPLE = 5_000


def mark_of(cells: pl.DataFrame, configured: DecimalMark | None, is_workbook: bool) -> DecimalMark | None:
    """From one example of each shape of number, since the digits after the first say nothing about it."""
    if configured:
        # A workbook's true numbers have a point, whatever its text has.
        return None if is_workbook and configured == "," else configured
    texts: list[str] = []
    has_commas = cells.select(pl.all().str.contains_any([",", "，"]).any())
    for field, has_comma in has_commas.row(0, named=True).items():
        distinct = (cells[field] if has_comma else cells[field].drop_nulls().head(_MARK_SAMPLE)).unique()
        shapes = distinct.str.replace_all(r"([0-9.,])[0-9]", "${1}1").str.replace_all("[2-9]", "1")
        texts += distinct.filter(shapes.is_first_distinct()).drop_nulls().sort().to_list()
    return choose_decimal_mark(texts, is_workbook=is_workbook)


def plain_numbers(texts: pl.Series, mark: DecimalMark | None) -> pl.Series:
    """Null for a cell that is more or other than a finite number."""
    if mark == ",":
        # Where commas are decimal, 1.234 may be thousands: the careful reader decides.
        texts = texts.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    plain = texts.cast(pl.Float64, strict=False)
    return plain.set(~plain.is_finite().fill_null(True), None)
