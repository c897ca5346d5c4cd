"""A small table of spans or counts, for `metrospan calc`."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from metrospan.config.fields import fold
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.containers import read_grids
from metrospan.intake.grid import Grid
from metrospan.intake.headers import HEADER_SEARCH_ROWS, candidate_columns, count_fields
from metrospan.intake.vocabulary import CountsVocabulary

_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)(e[-+]?\d\d?)?"
_RANGE = re.compile(rf"({_NUMBER}) ?[-–—~] ?({_NUMBER})")
_TIME_WORD = re.compile(r"hours|days|weeks|months|years|time|时间|周期|小时|天数|月数|час|дней|недел|месяц|врем")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3}){1,2}")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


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
    vocabulary, content = CountsVocabulary(named), path.read_bytes()
    try:
        grids = read_grids(content, vocabulary)
        tables = [grid for grid in grids if _header_position(grid, vocabulary) is not None]
        if not tables:
            raise RefusedFileError(
                "no header names the counts. It needs a time, and either `result` or two of `trials`, `passes` and "
                "`failures`; name other headers with --time, --trials, --passes or --failures"
            )
        if len(tables) > 1:
            raise RefusedFileError(f"sheets '{tables[0].sheet}' and '{tables[1].sheet}' both hold a table; keep one")
        return _read_table(tables[0], vocabulary)
    except RefusedFileError as error:
        raise MetrospanError(f"{path}: {error}") from None


def _header_position(grid: Grid, vocabulary: CountsVocabulary) -> int | None:
    merits = [count_fields(row, vocabulary) for row in grid.cells.head(HEADER_SEARCH_ROWS).iter_rows()]
    return merits.index(max(merits)) if any(merits) else None


def _read_table(grid: Grid, vocabulary: CountsVocabulary) -> CountsTable:
    top = _header_position(grid, vocabulary) or 0
    names, *rows = ([(cell or "").strip() for cell in row] for row in grid.cells[top:].iter_rows())
    columns = _find_columns(names, vocabulary)
    words = vocabulary.words("result", "result")
    unused = [name for position, name in enumerate(names) if name and position not in columns.values()]
    table = CountsTable(names[columns["time"]], [], [], [], [] if "start_age" in columns else None, unused)
    for number, row in enumerate(rows, top + 2):
        if not any(row):
            continue
        cells = {field: unicodedata.normalize("NFKC", row[position]).lower() for field, position in columns.items()}
        try:
            if any(cell for name, cell in zip(names, row, strict=True) if not name):
                raise ValueError("it has a cell under no header")
            trials, passes = _counts(cells, words)
            table.times.append(_time(cells["time"], grid.separator))
            if table.start_ages is not None:
                table.start_ages.append(_number("start_age", cells["start_age"], grid.separator))
        except ValueError as error:
            raise RefusedFileError(f"row {number}: {error}") from None
        table.trials.append(trials)
        table.passes.append(passes)
    if not any(table.trials):
        raise RefusedFileError("the table has no spans")
    return table


def _find_columns(names: list[str], vocabulary: CountsVocabulary) -> dict[str, int]:
    candidates, shown = candidate_columns(names, vocabulary), ", ".join(repr(name) for name in names if name)
    for field, name in vocabulary.named.items():
        if field not in candidates:
            raise RefusedFileError(f"there is no column '{name}'; the header reads {shown}")
    for field, rivals in candidates.items():
        if len(rivals) > 1:
            raise RefusedFileError(f"'{names[rivals[0]]}' and '{names[rivals[1]]}' could each be `{field}`; rename one")
    columns = {field: rivals[0] for field, rivals in candidates.items()}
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
    given = {field: _count(field, cells[field]) for field in ("trials", "passes", "failures") if field in cells}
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


def _count(field: str, text: str) -> int:
    # With a point, or as x,000, the digits could as well be decimals.
    if _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+,000", text):
        return int(re.sub(r"\D", "", text))
    if not re.fullmatch(r"\d{1,9}([.,]00?)?", text):
        raise ValueError(f"{field} must be a whole number without separators, not {text!r}")
    return int(re.split("[.,]", text)[0])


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
    if _MAYBE_THOUSANDS.fullmatch(text) and ("," in text or separator == ";"):
        raise ValueError(f"{text!r} may have decimals or thousands; write it with another number of digits")
    return float(text.replace(",", "."))
