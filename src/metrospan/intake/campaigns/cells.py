"""The cells of one table of a campaign, a column at a time."""

from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import polars as pl

from metrospan.config.fields import DAMAGED_IDENTITY, fold
from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.layout.sheet import read_count
from metrospan.intake.layout.table_checks import refuse_rivals
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.built_in import built_in_words
from metrospan.intake.values.date_order import read_dates
from metrospan.intake.values.dates import read_month
from metrospan.intake.values.number_columns import mark_of, plain_numbers
from metrospan.intake.values.numbers import plain_text, split_number
from metrospan.intake.values.vocabulary import is_stated

_HALF_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}


def name_key(name: str) -> str:
    """For telling an index or a parameter by its name. Signs and points stay: -10 °C is not 10 °C."""
    return plain_text(name).casefold().replace(" ", "").replace("_", "")


def suggestion(name: str, known: Sequence[str]) -> str:
    alike = [other for other in known if name_key(other).lstrip("0") == name_key(name).removesuffix(".0").lstrip("0")]
    close = alike or get_close_matches(name, known[:2_000], n=1, cutoff=0.8)
    return f"; did you mean '{close[0]}'?" if close else ""


def place_of(row: dict[str, Any]) -> str:
    sheet = row.get("sheet") and f"sheet '{row['sheet']}'"
    return ", ".join(filter(None, (row.get("file"), sheet, f"row {row['row']}")))


def refuse_first(rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> None:
    """Raise for the first of the offending `rows`, if there is any."""
    if rows.height:
        row = rows.row(0, named=True)
        raise RefusedFileError(
            f"{place_of(row)}: {cause(row)}" + (f" ({rows.height:,} rows are so)" if rows.height > 1 else "")
        )


class Cells:
    """`rows` has `row` and a column for each of `fields`: text, or null where blank, until a method reads it."""

    def __init__(self, table: Table, fields: tuple[str, ...], settings: Settings) -> None:
        self.header, grid = table.header.with_only(fields), table.grid
        refuse_rivals(self.header, has_settings=False)
        self.settings, self._separator, self.is_workbook = settings, grid.separator, grid.has_true_numbers
        tidy = pl.exclude("row").str.replace_all(r"[\s\u200b\ufeff]+", " ").str.strip_chars(" ").replace("", None)
        tidy = tidy.str.normalize("NFC")
        if not self.is_workbook:
            # The apostrophe that keeps a spreadsheet from running a name as a formula.
            tidy = tidy.str.replace(r"^'('*[=+@-])", "${1}")
        cells = table.records.with_columns(tidy)
        self._cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
        if not self.is_workbook:
            # Such a cell is what a decimal comma leaves in a file that commas separate.
            stray = [pl.col(str(at)).is_not_null() for at, name in enumerate(self.header.names) if not name]
            refuse_first(
                self._cells.filter(pl.any_horizontal(False, *stray)), lambda _: "it has a cell under no header"
            )
        columns = self.header.columns
        self.rows = self._cells.select(
            "row", **{field: str(columns[field]) if field in columns else pl.lit(None, pl.String) for field in fields}
        )

    def require(self, *fields: str) -> None:
        if missing := [field for field in fields if field not in self.header.columns]:
            raise RefusedFileError(
                f"it needs a column `{'` and a column `'.join(missing)}`; the header reads {self.header.shown}"
            )

    def lengthen(self, name: str, value: str, known: Mapping[str, str]) -> list[str]:
        """If there is a column for each of the `known` names, turn them into `name` and `value`.

        Returns the headers that are then not read. Rows without a value are dropped.
        """
        spare = {at: header for at, header in enumerate(self.header.names) if at not in self.header.columns.values()}
        # A name may stand under a header that several share.
        wide = {
            at: text for at in spare for text in (*self.header.parts[at][-1:], spare[at]) if name_key(text) in known
        }
        if is_wide := bool(wide) and name not in self.header.columns:
            parts = (
                self.rows.with_columns(pl.lit(wide[at]).alias(name), self._cells[str(at)].alias(value)) for at in wide
            )
            self.rows = pl.concat(parts).sort("row", maintain_order=True)
        else:
            self.require(name, value)
        wordy = self.rows[value].filter(plain_numbers(self.rows[value], ".").is_null()).drop_nulls().unique()
        blank = [text for text in wordy if not is_stated(text, self.settings)]
        self.rows = self.rows.filter(~pl.col(value).is_in(blank))
        return [header for at, header in spare.items() if is_wide and header and at not in wide]

    def filled(self, *fields: str) -> None:
        for field in fields:
            refuse_first(self.rows.filter(pl.col(field).is_null()), lambda _: f"{field} is blank")  # noqa: B023

    def whole_numbers(self, field: str, least: int) -> None:
        def read(text: str) -> int | None:
            try:
                number = read_count(field, plain_text(text))
            except ValueError:
                return None
            return number if number >= least else None

        self._read(field, read, pl.Int32(), lambda text: f"{field} must be a whole number from {least}, not {text!r}")

    def flags(self, field: str) -> None:
        words = {word: meaning == "yes" for word, meaning in built_in_words("adjusted").items()}
        self._read(
            field,
            lambda text: words.get(fold(text)),
            pl.Boolean(),
            lambda text: f"{field} must be yes or no, not {text!r}",
        )
        self.rows = self.rows.with_columns(pl.col(field).fill_null(False))

    def dates(self, field: str) -> None:
        texts = self.rows[field].drop_nulls().unique()
        days, _ = read_dates(texts, self.settings.date_order, self.header.name_of(field))
        self._read(
            field, days.get, pl.Date(), lambda text: f"{text!r} {'has no day' if read_month(text) else 'is not a date'}"
        )

    def identities(self, field: str) -> None:
        """As in a log: 123.0 is 123, and full-width forms are folded."""
        texts = self.rows[field].str.replace_many(_HALF_WIDTH).str.replace(r"^([0-9]+)[.,]0+$", "${1}")
        self.rows = self.rows.with_columns(texts)
        refuse_first(
            self.rows.filter(texts.str.contains(DAMAGED_IDENTITY)),
            lambda row: f"a spreadsheet has turned the {field} into the rounded number {row[field]}",
        )
        # A campaign's units may well be called NA or NB.
        wordy = texts.filter(~texts.str.contains(r"\d|^[A-Z]+$")).unique().drop_nulls()
        blanks = [text for text in wordy if not is_stated(text, self.settings)]
        refuse_first(self.rows.filter(texts.is_in(blanks)), lambda row: f"{row[field]!r} names no {field}")

    def names(self, field: str, declared: Sequence[str], known: Mapping[str, str]) -> None:
        """`known` has the `declared` names by the `name_key` of each spelling that only one of them has."""
        self._read(
            field,
            lambda text: text if text in declared else known.get(name_key(text)),
            pl.String(),
            lambda text: (
                f"campaign.toml has no {field} '{text}'"
                + (suggestion(text, declared) or f"; it has {', '.join(declared)}")
            ),
        )

    def numbers(self, field: str) -> None:
        """What follows a number, such as its unit, goes to the column `suffix`."""
        texts = self.rows[field]
        configured = self.settings.decimal_mark
        if self._separator == "," and not texts.str.contains("[,，]").any():
            # Whatever the settings say: this is the form that `sampling start` writes.
            configured = "."
        mark = mark_of(texts.to_frame(), configured, self.is_workbook)
        if mark == "." and not configured:
            refuse_first(
                self.rows.filter(pl.col(field).str.contains(r"^[^\d.,]*[1-9]\d{0,2}[,，]\d{3}([^\d.,]|$)")),
                lambda row: f"{row[field]!r} may have decimals or thousands; write it without the comma",
            )
        plain = plain_numbers(texts, mark)
        odd = pl.DataFrame(
            [(text, *(split_number(text, mark) or (None, ""))) for text in texts.filter(plain.is_null()).unique()],
            {field: pl.String, "number": pl.Float64, "suffix": pl.String},
            orient="row",
        )
        rows = self.rows.join(odd, on=field, how="left", maintain_order="left")
        rows = rows.with_columns(pl.col("number").fill_null(plain), pl.col("suffix").replace("", None))
        refuse_first(
            rows.filter(pl.col("number").is_null()), lambda row: f"{field} must be a number, not {row[field]!r}"
        )
        self.rows = rows.drop(field).rename({"number": field})

    def _read(self, field: str, read: Callable[[str], object], dtype: pl.DataType, fault: Callable[[str], str]) -> None:
        texts = self.rows[field].drop_nulls().unique()
        known = pl.DataFrame([texts, pl.Series("meaning", [read(text) for text in texts], dtype)])
        rows = self.rows.join(known, on=field, how="left", maintain_order="left")
        refuse_first(
            rows.filter(pl.col(field).is_not_null(), pl.col("meaning").is_null()), lambda row: fault(row[field])
        )
        self.rows = rows.drop(field).rename({"meaning": field})
