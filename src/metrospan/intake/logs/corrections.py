"""The sheet of rows to fix, as a clerk sends it back.

Its cells replace those of the file that each row came from, which is then read again. So a corrected row keeps its
units, its region and its place among the files, and one that was left alone changes nothing. A correction also knows
its row by its text, and so finds it again in a later export.
"""

from dataclasses import replace
from typing import Any

import polars as pl

from metrospan.config.fields import FIELDS, READING_FIELDS, fold
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.headers import HEADER_SEARCH_ROWS, Header
from metrospan.intake.layout.side_by_side import slots_of
from metrospan.intake.layout.table_checks import refuse_rivals
from metrospan.intake.layout.tables import Table, find_tables
from metrospan.intake.values.built_in import built_in
from metrospan.intake.values.dates import day_part, readings_of
from metrospan.intake.values.vocabulary import TableVocabulary, Vocabulary, asks_for_failure, interval_headers

KEY_HEADER = "metrospan_row"
# Not a column of the file: clearing it accepts a row that has more cells than headers.
EXTRA_CELLS = "extra_cells"
SHEET_FIELDS = (*FIELDS, EXTRA_CELLS)
HASH_DIGITS = 16
# A spreadsheet's cell holds no more.
LONGEST_CELL = 32_000
_KEY = r"^(?<hash>[0-9a-f]+)/(?<sheet_number>[0-9]{1,4})/(?<corrected_row>[0-9]{1,9})/(?<edition>[0-9]{1,9})$"
_DECIDING_FIELDS = ["result", "error", "reading"]
# A row's text has its number and these. Others, such as the owner, change between exports.
_KNOWN_BY = ("date", "model", "result", "certificate", "point", "stage", "error", "reading")
TEXT_SEPARATOR = " ¦ "
_TRANSLATED_HEADERS = {"zh": "chinese_headers", "ru": "russian_headers"}


def sheet_header(field: str, language: str) -> str:
    if language in _TRANSLATED_HEADERS:
        return str(built_in()[_TRANSLATED_HEADERS[language]][field])
    # The file's own header may count in years.
    return "interval" if field == "interval_months" else field


def read_returned(grids: list[Grid]) -> pl.DataFrame | None:
    """One row for each cell: `row`, `field` and `text`, and its origin's `hash`, `sheet_number` and `corrected_row`.

    `edition` is the last file whose corrections the sheet showed. None for any other file.
    """
    if not any(KEY_HEADER in column for grid in grids for column in grid.cells.head(HEADER_SEARCH_ROWS)):
        return None
    languages = ("en", *_TRANSLATED_HEADERS)
    usual = {field: [sheet_header(field, language) for language in languages] for field in SHEET_FIELDS}
    tables, _ = find_tables(grids, TableVocabulary({KEY_HEADER: [KEY_HEADER], **usual}, {}))
    for table in tables:
        if KEY_HEADER not in table.header.columns and len(table.header.columns) > 2:
            raise RefusedFileError(
                f"{table.grid.place}it has no column {KEY_HEADER}; put new rows in a file of their own"
            )
    cells = [_cells(table) for table in tables if KEY_HEADER in table.header.columns]
    return pl.concat(cells) if cells else None


def _cells(table: Table) -> pl.DataFrame:
    refuse_rivals(table.header, has_settings=False)
    rows = table.fields(table.header)
    rows = rows.with_columns(pl.col(KEY_HEADER).str.strip_chars().str.extract_groups(_KEY)).unnest(KEY_HEADER)
    origin = ["hash", "sheet_number", "corrected_row"]
    for is_faulty, cause in (
        (
            pl.col("hash").is_null(),
            f"has no readable {KEY_HEADER}. Leave that column as it is, and put new rows in a log",
        ),
        (~pl.struct(origin).is_first_distinct(), f"has the {KEY_HEADER} of an earlier row. Put new rows in a log"),
        (pl.col("has_extra_cells"), "has more cells than headers"),
    ):
        for row in rows.filter(is_faulty)["row"]:
            raise RefusedFileError(f"{table.grid.place}row {row} {cause}")
    cells = rows.drop("has_extra_cells").cast(dict.fromkeys(("row", "edition", *origin[1:]), pl.Int32))
    return cells.unpivot(index=["row", "edition", *origin], variable_name="field", value_name="text").cast(
        {"text": pl.String}
    )


def placed_in(rows: pl.DataFrame, sheet_number: int, cells: pl.DataFrame) -> pl.DataFrame:
    """The `cells` that apply to these rows, each with its `corrected_row` and that row's `row_text`.

    A cell that was made on this file has its sheet and row. One from another file has its `row_text` and `old_text`.
    """
    is_own = pl.col("corrected_row").is_not_null()
    own, carried = cells.filter(is_own, sheet_number=sheet_number), cells.filter(~is_own)
    asset_id, serial, *others = (
        pl.col(field).fill_null("") if field in rows.columns else pl.lit("")
        for field in ("asset_id", "serial", *_KNOWN_BY)
    )
    parts = [pl.when(serial.str.contains("[0-9]")).then(serial).otherwise(asset_id + serial), *others]
    start = pl.concat_str(parts[:2], separator=TEXT_SEPARATOR)
    is_named = pl.col("row").is_in(own["corrected_row"].cast(pl.UInt32).implode())
    starts = pl.concat([leading_text(carried["row_text"]), rows.filter(is_named).select(start).to_series()])
    text = pl.concat_str(parts, separator=TEXT_SEPARATOR)
    # Equal rows may be several instruments whose serials are missing, so they are numbered.
    near = rows.filter(start.is_in(starts.implode())).with_columns(row_text=text)
    near = near.with_columns(
        pl.concat_str("row_text", pl.int_range(1, pl.len() + 1).over("row_text"), separator=TEXT_SEPARATOR),
        pl.col("row").cast(pl.Int32),
        pl.when("has_extra_cells").then(pl.lit("yes")).alias(EXTRA_CELLS),
    )
    texts = near.select("row_text", corrected_row="row")
    present = near.drop("has_extra_cells", "row_text").unpivot(index="row", variable_name="field", value_name="present")
    carried = (
        carried.drop("corrected_row")
        .join(texts, on="row_text")
        .join(present, left_on=["corrected_row", "field"], right_on=["row", "field"], how="left")
        # Where the source has changed that cell since, its new text stands.
        .filter(pl.col("present").eq_missing(pl.col("old_text")))
        .with_columns(sheet_number=pl.lit(sheet_number, pl.Int32))
    )
    columns = [name for name in cells.columns if name != "old_text"]
    own = own.drop("row_text").join(texts, on="corrected_row")
    return pl.concat([own.select(columns), carried.select(columns)]).sort("file_id", "row", "field", "corrected_row")


def leading_text(row_texts: pl.Series) -> pl.Series:
    """The number and the date, by which `raw` can be searched."""
    return row_texts.str.split(TEXT_SEPARATOR).list.head(2).list.join(TEXT_SEPARATOR)


def correct(
    rows: pl.DataFrame, header: Header, cells: pl.DataFrame, vocabulary: Vocabulary
) -> tuple[pl.DataFrame, Header, pl.DataFrame]:
    """The rows with `cells` put in, the later over the earlier, and the cells that count, with their `old_text`.

    A cell that `is_new` counts if it differs from what its sheet showed: `shown`, or else the file's text.
    """
    touched = rows.filter(pl.col("row").is_in(cells["corrected_row"].cast(pl.UInt32).implode()))
    touched = touched.with_columns(pl.when("has_extra_cells").then(pl.lit("yes")).alias(EXTRA_CELLS))
    old = touched.drop("has_extra_cells").unpivot(index="row", variable_name="field", value_name="old_text")
    changes = (
        cells.filter(pl.col("corrected_row").is_in(touched["row"].cast(pl.Int32).implode()))
        .join(
            old.rename({"row": "corrected_row"}).cast({"corrected_row": pl.Int32}),
            on=["corrected_row", "field"],
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("shown").fill_null(pl.col("old_text")))
        .filter(~pl.col("is_new") | (_comparable("text") != _comparable("shown")))
        # The sheet shows these only where the row is a reading, so a blank there need not have been cleared.
        .filter((_comparable("text") != "") | ~pl.col("field").is_in(READING_FIELDS))
    )
    _refuse_unclear(changes, header, vocabulary)
    changes = changes.with_columns(
        text=pl.Series([_settled(change, header) for change in changes.to_dicts()], dtype=pl.String)
    )
    latest = changes.filter(pl.col("field") != EXTRA_CELLS).unique(["corrected_row", "field"], keep="last")
    for (field,), new in latest.group_by("field"):
        if field not in header.columns:
            columns = header.columns | {field: len(header.names)}
            header = replace(
                header, parts=[*header.parts, [field]], spellings=[*header.spellings, field], columns=columns
            )
            rows = rows.with_columns(pl.lit(None, pl.String).alias(field))
        texts = new.select(pl.col("text").replace("", None).alias(field), row=pl.col("corrected_row").cast(pl.UInt32))
        rows = rows.update(texts, on="row", include_nulls=True)
    is_corrected = pl.col("row").is_in(changes["corrected_row"].cast(pl.UInt32).implode())
    return rows.with_columns(pl.col("has_extra_cells") & ~is_corrected), header, changes


def _settled(change: dict[str, Any], header: Header) -> str | None:
    """The clerk's text, in a form that does not depend on the habits of the file."""
    text: str | None = change["text"]
    if not text or not change["is_new"]:
        return text
    if (
        change["field"] in ("date", "valid_until", "retired_on")
        and len(days := set(readings_of(day_part(text)).values())) > 1
    ):
        if len(days := days - {None}) > 1:
            raise RefusedFileError(
                f"row {change['row']}: {text!r} could be two days; write it as {min(map(str, days))}, or the other"
            )
        return str(days.pop())
    unit = interval_headers().get(fold(header.spelling_of("interval_months")), "months")
    has_unit = unit == "months" or "interval_unit" in header.columns or any(map(str.isalpha, text))
    if change["field"] == "interval_months" and not has_unit:
        raise RefusedFileError(f"row {change['row']}: the interval {text!r} needs its unit, as in 12 months or 1 year")
    return text


def _comparable(name: str) -> pl.Expr:
    """Without what a spreadsheet changes by itself."""
    text = pl.col(name).fill_null("").str.slice(0, LONGEST_CELL)
    return text.str.replace_all(r"[\s\p{Cc}\x{FFFE}\x{FFFF}]+|_x[0-9A-Fa-f]{4}_", "")


def _refuse_unclear(changes: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> None:
    text, shown = (_comparable(name).str.replace_all(r"[^\x00-\x7f]", "?") for name in ("text", "shown"))
    is_garbled = (text == shown) & pl.col("text").str.contains("?", literal=True)
    for row, garbled, whole in changes.filter("is_new", is_garbled)["row", "text", "shown"].iter_rows():
        raise RefusedFileError(
            f"row {row} has {garbled!r} for {whole!r}; save the sheet as XLSX, which keeps all letters"
        )
    question = header.spelling_of("result")
    answers = vocabulary.words("result", question).keys() - vocabulary.words("result").keys()
    for change in changes.filter(pl.col("field").is_in(_DECIDING_FIELDS)).iter_rows(named=True):
        if change["field"] != "result" and len(slots_of(header.columns)) > 1:
            raise RefusedFileError(
                f"row {change['row']} gives a `{change['field']}`, and that file has several in each row; "
                "correct it in the file itself"
            )
        if change["field"] not in header.columns:
            raise RefusedFileError(f"row {change['row']} gives a `{change['field']}`, and that file has no such column")
        if change["field"] == "result" and asks_for_failure(question) and fold(change["text"] or "") in answers:
            raise RefusedFileError(
                f"row {change['row']} gives {change['text']!r} for a column headed '{question}'; write pass or fail"
            )
