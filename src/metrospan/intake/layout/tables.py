"""The tables in a file: each one's header and records, apart from the titles, totals and signatures around them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from metrospan.config.fields import MEASURED_FIELDS, base_field
from metrospan.intake.formats.capacity import TABLES, require_within
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.headers import Header, find_header, without_results_of_points
from metrospan.intake.layout.row_kinds import classified, described, is_plain_record, next_table
from metrospan.intake.layout.split_fields import with_split_fields
from metrospan.intake.layout.workbook_cells import refuse_uncalculated_fields, with_own_epoch
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.vocabulary import TableVocabulary, Vocabulary

_EXAMPLE_ROWS = 10
_LONGEST_TEXT = 300
_ROWS_PER_SLICE = 1_000
# A sheet of notes may well have two known headers, such as a date and a name.
_FEW_FIELDS = 2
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
        return _has_text([column.name for column in header if self.grid.separator and column.is_null().all()])

    def fields(self, header: Header) -> pl.DataFrame:
        """`row`, `has_extra_cells` and the text of each field of `header`, which is null where blank.

        Raises `RefusedFileError` if one of them is a formula that was not calculated.
        """
        refuse_uncalculated_fields(self.grid, self.records, header)
        texts = {field: pl.when(pl.col(str(at)) != "").then(str(at)) for field, at in header.columns.items()}
        rows = self.records.select("row", has_extra_cells=self._has_extra_cells, **texts)
        # As a unit, the same sign means inches or seconds.
        wordy = [field for field in texts if base_field(field) not in ("unit", *MEASURED_FIELDS)]
        dittos = rows.select(_is_ditto(pl.col(wordy)))
        return rows.with_columns(_without_dittos(rows[marks.name], marks) for marks in dittos if marks.any())

    def spare_columns_of(self, fits: Callable[[str], bool], header: Header, n_rows: int) -> list[int]:
        """Those that `header` does not use, and in whose first rows most cells fit."""
        sample = enumerate(self.records.drop("row").head(n_rows))
        spare = ((at, cells) for at, cells in sample if at not in header.columns.values())
        return [at for at, cells in spare if 2 * sum(map(fits, cells.drop_nulls())) > len(cells)]

    def column(self, field: str) -> pl.Series:
        return self.records[str(self.header.columns[field])]


def find_tables(grids: list[Grid], vocabulary: Vocabulary) -> tuple[list[Table], list[Table]]:
    """Apart from them, those of the sheets that are passed over by their names. Hidden sheets have none."""
    tables: list[Table] = []
    for number, grid in enumerate(grids, 1):
        if not grid.is_hidden and not grid.is_blank:
            for table in _tables(grid, number, vocabulary):
                tables.append(table)
                require_within(len(tables), TABLES, "tables", "the file")
    others = [table for table in tables if not _is_guide(table)]
    if not any(len(table.header.columns) > 1 for table in others):
        return tables, []
    return others, list(filter(_is_guide, tables))


def known_tables(grids: list[Grid], vocabulary: TableVocabulary) -> list[Table]:
    """The tables in a file of a campaign or of `calc`, without its sheets of notes."""
    tables, _ = find_tables(grids, vocabulary)
    is_rich = any(len(table.header.columns) > _FEW_FIELDS + 1 for table in tables)
    # In a sheet with a column for each index, `unit` is the only known header.
    return [
        table
        for table in tables
        if len(table.header.columns) > (_FEW_FIELDS if is_rich else 0) or "unit" in table.header.columns
    ]


def _is_guide(table: Table) -> bool:
    name = table.grid.sheet or ""
    is_long_log = table.records.height > _EXAMPLE_ROWS and not table.header.missing
    return name.startswith("#") or bool(built_in_pattern("layout", "guide_sheets").search(name) and not is_long_log)


def _has_text(columns: list[str]) -> pl.Expr:
    filled = (pl.col(name).str.strip_chars() != "" for name in columns)
    return pl.any_horizontal(pl.lit(False), *filled).fill_null(False)


def _is_ditto(cells: pl.Expr) -> pl.Expr:
    return cells.str.contains(rf"(?i)^\s*{built_in_pattern('layout', 'dittos').pattern}\s*$").fill_null(False)


def _without_dittos(cells: pl.Series, is_ditto: pl.Series) -> pl.Series:
    return cells.gather(pl.int_range(len(cells), eager=True).set(is_ditto, None).forward_fill())


def _without_rows(body: pl.DataFrame, numbers: pl.Series) -> pl.DataFrame:
    """`body` is numbered without gaps. Slices, unlike a filter, need no second copy of a long table."""
    if numbers.is_empty():
        return body
    if len(numbers) * _ROWS_PER_SLICE > body.height:
        return body.filter(~pl.col("row").is_in(numbers.implode()))
    cuts = [-1, *(numbers - body["row"][0]), body.height]
    return pl.concat((body[start + 1 : stop] for start, stop in pairwise(cuts)), rechunk=False)


def _tables(grid: Grid, number: int, vocabulary: Vocabulary) -> Iterator[Table]:
    """Exports that were pasted one below the other need not have the same columns."""
    while True:
        header = find_header(grid, vocabulary)
        n_top = header.rows.stop - grid.first_row
        cells, header = with_split_fields(grid.cells, header, n_top, vocabulary)
        header = without_results_of_points(header, cells[n_top:])
        rows = cells.with_row_index("row", offset=grid.first_row)
        top, body = described(rows[:n_top]), rows[n_top:]
        is_odd = body.select(~is_plain_record(header, vocabulary)).to_series()
        odd = classified(body.filter(is_odd), top, header, vocabulary)
        start = next_table(odd, header, vocabulary)
        if start is not None:
            body, odd = body.filter(pl.col("row") < start), odd.filter(pl.col("row") < start)
        titles = top[: -len(header.rows)].filter(pl.col("text") != "").with_columns(kind=pl.lit("title"))
        others = odd.drop_nulls("kind")
        records = with_own_epoch(grid, _without_rows(body, others["row"]), header)
        skipped = pl.concat(
            part.select("row", "kind", "text") for part in (titles, others.filter(pl.col("text") != ""))
        )
        skipped = skipped.with_columns(pl.col("text").str.slice(0, _LONGEST_TEXT))
        yield Table(grid if start is None else replace(grid, open_line=()), number, header, records, skipped)
        if start is None:
            return
        grid = replace(grid, cells=grid.cells[start - grid.first_row :], first_row=start)
