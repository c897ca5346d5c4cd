"""A small table of spans or counts, for `metrospan calc`."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import file_content
from metrospan.intake.layout.sheet import MAYBE_THOUSANDS, Sheet, find_sheet, naming_file, naming_row, read_count
from metrospan.intake.values.built_in import built_in
from metrospan.intake.values.vocabulary import TableVocabulary

_FIELDS = ("time", "start_age", "trials", "passes", "failures", "result")
_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)(e[-+]?\d\d?)?"
_RANGE = re.compile(rf"({_NUMBER}) ?[-–—~] ?({_NUMBER})")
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


def read_counts(path: Path, named: dict[str, str]) -> CountsTable:
    """`named` gives the header of any field that has an unusual one."""
    usual = {field: [field, *built_in()["count_headers"][field]] for field in _FIELDS}
    vocabulary = TableVocabulary(usual, named)
    with naming_file(path):
        sheet = find_sheet(file_content(path), vocabulary)
        if sheet is None:
            raise RefusedFileError(
                "no header names the counts. It needs a time, and either `result` or two of `trials`, `passes` and "
                "`failures`; name other headers with --time, --trials, --passes or --failures"
            )
        return _read_table(sheet, vocabulary.words("result", "result"))


def _read_table(sheet: Sheet, words: dict[str, str]) -> CountsTable:
    columns = _with_time(sheet)
    start_ages: list[float] | None = [] if "start_age" in columns else None
    table = CountsTable(sheet.names[columns["time"]], [], [], [], start_ages, sheet.unused(columns))
    for number, row in sheet.rows.items():
        cells = {field: unicodedata.normalize("NFKC", row[position]).lower() for field, position in columns.items()}
        with naming_row(number):
            sheet.refuse_stray_cells(row)
            trials, passes = _counts(cells, words)
            table.times.append(_time(cells["time"], sheet.separator))
            if start_ages is not None:
                start_ages.append(_number("start_age", cells["start_age"], sheet.separator))
        table.trials.append(trials)
        table.passes.append(passes)
    if not any(table.trials):
        raise RefusedFileError("the table has no spans")
    return table


def _with_time(sheet: Sheet) -> dict[str, int]:
    """The columns, with a header that only speaks of time standing in for a known one."""
    names, columns, shown = sheet.names, sheet.columns, sheet.shown
    if ("result" in columns) == (len(columns.keys() & {"trials", "passes", "failures"}) >= 2):
        raise RefusedFileError(
            f"the header reads {shown}. It needs either `result` or two of `trials`, `passes` and `failures`; "
            "name other headers with --trials, --passes or --failures"
        )
    others = [at for at, name in enumerate(names) if _TIME_WORD.search(name.lower()) and at not in columns.values()]
    if "time" not in columns and len(others) != 1:
        raise RefusedFileError(f"the header reads {shown}. Name the column of times with --time")
    return columns if "time" in columns else {"time": others[0], **columns}


def _counts(cells: dict[str, str], words: dict[str, str]) -> tuple[int, int]:
    """Trials and passes."""
    given = {field: read_count(field, cells[field]) for field in ("trials", "passes", "failures") if field in cells}
    if "result" in cells:
        meaning = {"1": "pass", "0": "fail", **words}.get(fold(cells["result"]))
        if meaning not in ("pass", "fail") or given.keys() - {"trials"}:
            raise ValueError(f"the result must be pass or fail, with no count of either, not {cells['result']!r}")
        return given.get("trials", 1), given.get("trials", 1) * (meaning == "pass")
    trials = given["trials"] if "trials" in given else given["passes"] + given["failures"]
    passes = given["passes"] if "passes" in given else trials - given["failures"]
    if not 0 <= passes <= trials or given.get("failures", trials - passes) != trials - passes:
        raise ValueError("the counts do not add up: " + ", ".join(f"{n} {field}" for field, n in sorted(given.items())))
    return trials, passes


def _time(text: str, separator: str | None) -> float:
    """A range such as 2-4 stands for its middle."""
    ends = [match[1], match[4]] if (match := _RANGE.fullmatch(text)) else [text]
    times = [_number("the time", end, separator) for end in ends]
    if times[-1] <= 0 or times[0] > times[-1]:
        raise ValueError(f"the time must be above 0, and a range must rise, not {text!r}")
    return sum(times) / len(times)


def _number(field: str, text: str, separator: str | None) -> float:
    if not re.fullmatch(_NUMBER, text):
        raise ValueError(f"{field} must be a number, not {text!r}")
    # Files with decimal commas are the ones separated by semicolons.
    if MAYBE_THOUSANDS.fullmatch(text) and ("," in text or separator == ";"):
        raise ValueError(f"{text!r} may have decimals or thousands; write it with another number of digits")
    return float(text.replace(",", "."))
