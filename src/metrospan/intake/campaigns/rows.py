"""The rows of one table of a campaign, which are tidied and then read a column at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from metrospan.config.fields import DAMAGED_IDENTITY
from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.layout.table_checks import refuse_rivals, refuse_stray_cells
from metrospan.intake.layout.tables import Table
from metrospan.intake.layout.workbook_cells import refuse_uncalculated_header, refuse_valueless
from metrospan.intake.values.cell_types import CellType, Date, Number, YesOrNo
from metrospan.intake.values.numbers import decimal_mark_of, plain_text, split_number
from metrospan.intake.values.reader import TypedColumn, read_column, refuse_faults, refuse_first
from metrospan.intake.values.vocabulary import is_stated

_HALF_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}


def name_key(name: str) -> str:
    """The form in which names of indices and parameters are compared. Signs and points stay: -10 °C is not 10 °C."""
    return plain_text(name).casefold().replace(" ", "").replace("_", "")


def suggestion(name: str, known: Sequence[str]) -> str:
    alike = [other for other in known if name_key(other).lstrip("0") == name_key(name).removesuffix(".0").lstrip("0")]
    close = alike or get_close_matches(name, known[:2_000], n=1, cutoff=0.8)
    return f"; did you mean '{close[0]}'?" if close else ""


@dataclass(frozen=True)
class DeclaredName(CellType):
    """An index or a parameter of campaign.toml. `spellings` has the `declared` names by each `name_key` of theirs."""

    declared: Sequence[str]
    spellings: Mapping[str, str]

    def read(self, text: str) -> str | None:
        return text if text in self.declared else self.spellings.get(name_key(text))

    def cause(self, text: str, name: str) -> str:
        hint = suggestion(text, self.declared) or f"; it has {', '.join(self.declared)}"
        return f"campaign.toml has no {name} '{text}'{hint}"


class TableRows:
    """`rows` has `row` and a column for each of `fields`. A column is text, or null where blank, until it is read.

    Any fault refuses the file.
    """

    def __init__(self, table: Table, fields: tuple[str, ...], settings: Settings) -> None:
        self.header, grid = table.header.with_only(fields), table.grid
        refuse_rivals(self.header, has_settings=False)
        refuse_uncalculated_header(grid, self.header)
        refuse_valueless(grid, table.records, self.header.columns.values())
        self._grid = grid
        self.settings, self._separator, self.is_workbook = settings, grid.separator, grid.has_true_numbers
        tidy = pl.exclude("row").str.replace_all(r"[\s\u200b\ufeff]+", " ").str.strip_chars(" ").replace("", None)
        tidy = tidy.str.normalize("NFC")
        if not self.is_workbook:
            # The apostrophe that keeps a spreadsheet from running a name as a formula.
            tidy = tidy.str.replace(r"^'('*[=+@-])", "${1}")
        cells = table.records.with_columns(tidy)
        self._cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
        if not self.is_workbook:
            unnamed = (self._cells[str(at)] for at, name in enumerate(self.header.names) if not name)
            refuse_stray_cells(self._cells["row"], unnamed)
        columns = self.header.columns
        self.rows = self._cells.select(
            "row", **{field: str(columns[field]) if field in columns else pl.lit(None, pl.String) for field in fields}
        )

    def require(self, *fields: str) -> None:
        if missing := [field for field in fields if field not in self.header.columns]:
            raise RefusedFileError(
                f"it needs a column `{'` and a column `'.join(missing)}`; the header reads {self.header.shown}"
            )

    def unpivot(self, name: str, value: str, known: Mapping[str, str]) -> list[str]:
        """If there is a column for each of the `known` names, turn them into `name` and `value`.

        Returns the headers that are then not read. Rows without a value are dropped.
        """
        spare = {at: header for at, header in enumerate(self.header.names) if at not in self.header.columns.values()}
        # A name may stand under a header that several share.
        wide = {
            at: text for at in spare for text in (*self.header.parts[at][-1:], spare[at]) if name_key(text) in known
        }
        if is_wide := bool(wide) and name not in self.header.columns:
            refuse_valueless(self._grid, self._cells, wide)
            parts = (
                self.rows.with_columns(pl.lit(wide[at]).alias(name), self._cells[str(at)].alias(value)) for at in wide
            )
            self.rows = pl.concat(parts).sort("row", maintain_order=True)
        else:
            self.require(name, value)
        # Plain numbers are left out first, for speed.
        is_number = self.rows[value].cast(pl.Float64, strict=False).is_finite().fill_null(False)
        wordy = self.rows[value].filter(~is_number).drop_nulls().unique()
        blank = [text for text in wordy if not is_stated(text, self.settings)]
        self.rows = self.rows.filter(~pl.col(value).is_in(blank))
        return [header for at, header in spare.items() if is_wide and header and at not in wide]

    def require_filled(self, *fields: str) -> None:
        for field in fields:
            refuse_first(self.rows.filter(pl.col(field).is_null()), lambda _: f"{field} is blank")  # noqa: B023

    def read(self, field: str, cell_type: CellType) -> TypedColumn:
        """Replace the texts of `field` by their values."""
        column = read_column(self.rows[field], cell_type)
        refuse_faults(self.rows["row"], column)
        self.rows = self.rows.with_columns(column.values)
        return column

    def read_flags(self, field: str) -> None:
        """A blank cell means no."""
        self.read(field, YesOrNo())
        self.rows = self.rows.with_columns(pl.col(field).fill_null(False))

    def read_dates(self, field: str) -> None:
        texts = self.rows[field].drop_nulls().unique()
        self.read(field, Date.of_table(texts, self.settings.date_order, self.header.name_of(field)))

    def read_numbers(self, field: str) -> None:
        """What follows a number, such as its unit, goes to the column `suffix`."""
        texts, configured = self.rows[field], self.settings.decimal_mark
        if self._separator == "," and not texts.str.contains("[,，]").any():
            # This is the form that `sampling start` writes, whatever the settings say.
            configured = "."
        mark = decimal_mark_of(texts.to_frame(), configured, is_workbook=self.is_workbook)
        # One value decides for a whole population, so only the settings may make 1,234 a thousand times larger.
        ambiguous_marks = "," if mark == "." and not configured else ""
        units = self.read(field, Number(mark, ambiguous_marks, read_amount=split_number)).units
        self.rows = self.rows.with_columns(suffix=units)

    def read_identities(self, field: str) -> None:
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
