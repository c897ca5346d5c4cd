"""A small table of spans or counts, for `metrospan calc`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.calc.text_table import TextTable, find_table, opened
from metrospan.intake.layout.table_checks import refuse_stray_cells
from metrospan.intake.values.built_in import built_in
from metrospan.intake.values.cell_types import CellType, Number, WholeNumber, Word
from metrospan.intake.values.numbers import UNSIGNED
from metrospan.intake.values.reader import read_column, refuse_faults
from metrospan.intake.values.vocabulary import TableVocabulary

_FIELDS = ("time", "start_age", "trials", "passes", "failures", "result")
_RANGE = re.compile(rf"({UNSIGNED}) ?[-–—~] ?({UNSIGNED})")
_TIME_WORD = re.compile(r"hours|days|weeks|months|years|time|时间|周期|小时|天数|月数|час|дней|недел|месяц|врем")


@dataclass(frozen=True)
class CountsTable:
    """One entry for each row. `time_header` may name the unit."""

    time_header: str
    times: list[float]
    trials: list[int]
    passes: list[int]
    start_ages: list[float] | None
    unused_headers: list[str]


@dataclass(frozen=True)
class _Time(CellType):
    """A time above 0. A range such as 2-4 stands for its middle."""

    number: Number
    dtype = pl.Float64

    def read(self, text: str) -> float | None:
        ends = self._ends(text)
        times = [time for time in map(self.number.read, ends) if isinstance(time, float)]
        is_valid = len(times) == len(ends) and times[0] <= times[-1] and times[-1] > 0
        return sum(times) / len(times) if is_valid else None

    def cause(self, text: str, name: str) -> str:
        for end in self._ends(text):
            if self.number.read(end) is None:
                return self.number.cause(end, "the time")
        return f"the time must be above 0, and a range must rise, not {text!r}"

    @staticmethod
    def _ends(text: str) -> tuple[str, ...]:
        return match.groups() if (match := _RANGE.fullmatch(text)) else (text,)


def read_counts(path: Path, named: dict[str, str]) -> CountsTable:
    """`named` gives the header of any field that has an unusual one."""
    usual = {field: [field, *built_in()["count_headers"][field]] for field in _FIELDS}
    vocabulary = TableVocabulary(usual, named)
    with opened(path, vocabulary) as grids:
        table = find_table(grids, vocabulary)
        if table is None:
            raise RefusedFileError(
                "no header names the counts. It needs a time, and either `result` or two of `trials`, `passes` and "
                "`failures`; name other headers with --time, --trials, --passes or --failures"
            )
        return _read_table(table, vocabulary.words("result", "result"))


def _read_table(table: TextTable, words: dict[str, str]) -> CountsTable:
    columns = _with_time(table)
    refuse_stray_cells(table.row_numbers, table.unnamed_columns())
    number = _number_type(table, [at for field, at in columns.items() if field in ("time", "start_age")])
    cell_types = {"time": _Time(number), "start_age": number, "result": _result_type(words)}
    typed = {
        field: read_column(
            table.texts(at).str.normalize("NFKC").str.to_lowercase().alias(field),
            cell_types.get(field, WholeNumber()),
            may_be_blank=False,
        )
        for field, at in columns.items()
    }
    refuse_faults(table.row_numbers, *typed.values())
    rows = pl.DataFrame([table.row_numbers, *(column.values for column in typed.values())])
    counts = [_trials_and_passes(row) for row in rows.iter_rows(named=True)]
    trials, passes = [n for n, _ in counts], [n for _, n in counts]
    if not any(trials):
        raise RefusedFileError("the table has no spans")
    start_ages = rows["start_age"].to_list() if "start_age" in columns else None
    time_header = table.names[columns["time"]]
    return CountsTable(time_header, rows["time"].to_list(), trials, passes, start_ages, table.unused(columns))


def _number_type(table: TextTable, positions: list[int]) -> Number:
    """Times in thousands are common, so 1,095 is never read. Nor is 1.095 if the file may group digits by points."""
    groups_digits = any(table.texts(at).str.normalize("NFKC").str.contains(r"\d[. '’]\d{3},").any() for at in positions)
    # Files with decimal commas are the ones separated by semicolons.
    return Number(None, ",." if groups_digits or table.separator == ";" else ",", sign="not_negative")


def _result_type(words: dict[str, str]) -> Word:
    meanings = {"1": "pass", "0": "fail", **words}
    return Word({word: meaning for word, meaning in meanings.items() if meaning in ("pass", "fail")})


def _with_time(table: TextTable) -> dict[str, int]:
    """Each field's position. Without a known header for the time, the only one that mentions time is taken."""
    names, columns, shown = table.names, table.columns, table.shown
    if ("result" in columns) == (len(columns.keys() & {"trials", "passes", "failures"}) >= 2):
        raise RefusedFileError(
            f"the header reads {shown}. It needs either `result` or two of `trials`, `passes` and `failures`; "
            "name other headers with --trials, --passes or --failures"
        )
    others = [at for at, name in enumerate(names) if _TIME_WORD.search(name.lower()) and at not in columns.values()]
    if "time" not in columns and len(others) != 1:
        raise RefusedFileError(f"the header reads {shown}. Name the column of times with --time")
    return columns if "time" in columns else {"time": others[0], **columns}


def _trials_and_passes(row: dict[str, Any]) -> tuple[int, int]:
    given = {field: row[field] for field in ("trials", "passes", "failures") if field in row}
    if "result" in row:
        if given.keys() - {"trials"}:
            raise RefusedFileError(f"row {row['row']}: it has a result, so it cannot also count passes or failures")
        return given.get("trials", 1), given.get("trials", 1) * (row["result"] == "pass")
    trials = given["trials"] if "trials" in given else given["passes"] + given["failures"]
    passes = given["passes"] if "passes" in given else trials - given["failures"]
    if not 0 <= passes <= trials or given.get("failures", trials - passes) != trials - passes:
        counts = ", ".join(f"{n} {field}" for field, n in sorted(given.items()))
        raise RefusedFileError(f"row {row['row']}: the counts do not add up: {counts}")
    return trials, passes
