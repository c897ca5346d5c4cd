"""The tables in a file: each one's header and records, apart from the titles, totals and signatures around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import polars as pl

from metrospan.config.fields import MEASURED_FIELDS, fold
from metrospan.intake.built_in import built_in, built_in_pattern
from metrospan.intake.containers.capacity import TABLES, require_within
from metrospan.intake.containers.grid import Grid
from metrospan.intake.header_names import count_fields, known_spelling
from metrospan.intake.headers import Header, find_header
from metrospan.intake.vocabulary import Vocabulary

# Digits that no label precedes, and more of them than a column's number has.
_DATE_LIKE = r"^[^:：]*(?:\d{4}|\d\D+\d|.年.+月)"
_FIELDS_OF_A_HEADER = 3
_EXAMPLE_ROWS = 10
_LONGEST_TEXT = 300
# The skipped rows that are worth a note, since a faulty record could be among them.
IS_CLOSING = pl.col("kind").is_in(["total", "signature"])


@dataclass(frozen=True)
class Table:
    """`records` has `row` and the grid's columns. `skipped` has the `row`, `kind` and `text` of the other rows.

    `sheet_number` is the grid's position in its file, from 1.
    """

    grid: Grid
    sheet_number: int
    header: Header
    records: pl.DataFrame
    skipped: pl.DataFrame

    @property
    def _has_extra_cells(self) -> pl.Expr:
        """In a CSV, text past the last header means that a separator inside a cell has shifted the row."""
        header = self.grid.cells[self.header.rows.start - self.grid.first_row :].head(len(self.header.rows))
        return has_text([column.name for column in header if self.grid.separator and column.is_null().all()])

    def fields(self, header: Header) -> pl.DataFrame:
        """`row`, `has_extra_cells` and the text of each field of `header`, which is null where blank."""
        texts = {field: pl.when(pl.col(str(at)) != "").then(str(at)) for field, at in header.columns.items()}
        rows = self.records.select("row", has_extra_cells=self._has_extra_cells, **texts)
        # As a unit, the same sign means inches or seconds.
        wordy = [field for field in texts if field not in ("unit", *MEASURED_FIELDS)]
        return rows.with_columns(_without_dittos(rows[field]) for field in wordy)

    def column(self, field: str) -> pl.Series:
        return self.records[str(self.header.columns[field])]


def find_tables(grids: list[Grid], vocabulary: Vocabulary) -> tuple[list[Table], list[str]]:
    """Also the names of the sheets that are passed over by their names."""
    tables: list[Table] = []
    for number, grid in enumerate(grids, 1):
        if any(cells.select(has_text(cells.columns).any()).item() for cells in grid.cells.iter_slices()):
            for table in _tables(grid, number, vocabulary):
                tables.append(table)
                require_within(len(tables), TABLES, "tables", "the file")
    others = [table for table in tables if not _is_guide(table)]
    if not any(len(table.header.columns) > 1 for table in others):
        return tables, []
    return others, list(dict.fromkeys(table.grid.sheet or "" for table in tables if _is_guide(table)))


def _is_guide(table: Table) -> bool:
    name = table.grid.sheet or ""
    is_long_log = table.records.height > _EXAMPLE_ROWS and not table.header.missing
    return name.startswith("#") or bool(built_in_pattern("layout", "guide_sheets").search(name) and not is_long_log)


def has_text(columns: list[str]) -> pl.Expr:
    filled = (pl.col(name).str.strip_chars() != "" for name in columns)
    return pl.any_horizontal(pl.lit(False), *filled).fill_null(False)


def _without_dittos(cells: pl.Series) -> pl.Series:
    is_ditto = cells.is_in(built_in()["dittos"]).fill_null(False)
    if not is_ditto.any():
        return cells
    return cells.gather(pl.int_range(len(cells), eager=True).set(is_ditto, None).forward_fill())


def _tables(grid: Grid, number: int, vocabulary: Vocabulary) -> Iterator[Table]:
    """Exports that were pasted one below the other need not have the same columns."""
    while True:
        header = find_header(grid, vocabulary)
        rows = grid.cells.with_row_index("row", offset=grid.first_row)
        top, body = rows[: header.rows.stop - grid.first_row], rows[header.rows.stop - grid.first_row :]
        is_odd = body.select(~_is_plain_record(header, vocabulary)).to_series()
        odd = _classified(body.filter(is_odd), _described(top), header, vocabulary)
        start = _next_table(odd, header, vocabulary)
        if start is not None:
            body, odd = body.filter(pl.col("row") < start), odd.filter(pl.col("row") < start)
        titles = _described(top[: -len(header.rows)]).filter(pl.col("text") != "").with_columns(kind=pl.lit("title"))
        others = odd.drop_nulls("kind")
        records = body.filter(~pl.col("row").is_in(others["row"].implode())) if others.height else body
        skipped = pl.concat(
            part.select("row", "kind", "text") for part in (titles, others.filter(pl.col("text") != ""))
        )
        skipped = skipped.with_columns(pl.col("text").str.slice(0, _LONGEST_TEXT))
        yield Table(grid if start is None else replace(grid, open_line=()), number, header, records, skipped)
        if start is None:
            return
        grid = replace(grid, cells=grid.cells[start - grid.first_row :], first_row=start)


def _is_plain_record(header: Header, vocabulary: Vocabulary) -> pl.Expr:
    """What spares nearly all rows of a long table a closer look."""
    cells = {field: pl.col(str(at)) for field, at in header.columns.items()}
    if "date" not in cells:
        return pl.col("row").is_null()
    choices = ([cells[field] != "" for field in choice if field in cells] for choice in vocabulary.required)
    filled = (pl.any_horizontal(choice) for choice in choices if choice)
    has_label = (pl.col("0").str.ends_with(":") | pl.col("0").str.ends_with("：")).fill_null(False)
    return pl.all_horizontal(cells["date"].str.contains(_DATE_LIKE), ~has_label, *filled).fill_null(False)


def _described(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `first` filled cell, and the `text` of all."""
    cells = pl.exclude("row").str.strip_chars(" \t\r\n\xa0\u3000\ufeff").replace("", None)
    return rows.with_columns(cells).with_columns(
        first=pl.coalesce(pl.exclude("row")), text=pl.concat_str(pl.exclude("row"), separator=" | ", ignore_nulls=True)
    )


def _classified(rows: pl.DataFrame, top: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> pl.DataFrame:
    """Add the `kind` of each row that is no record. `top` are the described rows down to the header's last."""
    totals, signatures = (built_in_pattern("layout", name).pattern for name in ("totals", "signatures"))
    first, text = pl.col("first").str.strip_chars("()（）[]"), pl.col("text")
    numbers = [" | ".join(map(str, range(1, n + 1))) for n in range(3, min(len(header.names), 100) + 1)]
    # Among plain numbers, 1, 2, 3 may be data.
    may_be_numbered = bool(vocabulary.required) or "date" in header.columns
    # A repeated header need not be merged as the first was.
    repeats = (pl.col(name).is_in(top[name].drop_nulls().implode()).fill_null(True) for name in rows.columns[1:])
    return _described(rows).with_columns(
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


def _has_result(rows: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> pl.Series:
    """Such a row is a faulty record, even if its owner is called Total."""
    cells = rows[str(header.columns.get("result", 0))]
    words = vocabulary.words("result") if header.is_log else {}
    return cells.is_in([text for text in cells.drop_nulls().unique() if words and fold(text) in words]).fill_null(False)


def _next_table(odd: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> int | None:
    """The row at which another header begins, with any rows of words just above it."""
    odd = odd.filter(pl.col("kind").is_null() | (pl.col("kind") == "signature"))
    cells = odd.drop("row", "first", "text", "kind")
    wordy = (column.filter(~column.str.contains(r"\d")).unique() for column in cells)
    known = [text for text in set().union(*wordy) if known_spelling(text, vocabulary)]
    least = _FIELDS_OF_A_HEADER if vocabulary.required else max(len(header.columns), 2)
    is_header_like = cells.select(pl.sum_horizontal(pl.all().is_in(known)) >= least).to_series()
    for number, row in zip(odd["row"].filter(is_header_like), cells.filter(is_header_like).iter_rows(), strict=True):
        if count_fields(row, vocabulary) >= least and not any(re.search("[:：]$", cell or "") for cell in row):
            words = odd.filter(pl.col("row").is_between(number - 2, number - 1), ~pl.col("text").str.contains(r"\d"))
            return int(number) - len(list(takewhile(words["row"].__contains__, (number - 1, number - 2))))
    return None
