"""Cells that hold no value: errors, and formulas that were never calculated. Each is given a text that says so."""

from collections import defaultdict
from collections.abc import Hashable

UNCALCULATED = "#UNCALCULATED!"
# Cleaning knows these texts as errors. The rarer ones are given as #VALUE!, so that none can become a name.
ERRORS = ("#VALUE!", "#DIV/0!", "#N/A", "#NAME?", "#REF!")

# Texts that replace those of a sheet's cells, by column and then by row. Both count from 0.
Marks = dict[int, dict[int, str]]


def error_text(shown: str) -> str:
    return shown if shown in ERRORS else ERRORS[0]


class Formulas:
    """Those of one sheet in a workbook that no spreadsheet is known to have calculated.

    Libraries store 0 or "" for a result that they were not given. Such a result is believed only if a formula of the
    same `shape` in its column has another, which shows that the results were worked out.
    """

    def __init__(self) -> None:
        self._doubted: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
        self._worked_out: set[tuple[int, Hashable]] = set()

    def add(self, column: int, row: int, shape: Hashable, *, is_zero_or_blank: bool) -> None:
        if is_zero_or_blank:
            self._doubted[column, shape].append(row)
        else:
            self._worked_out.add((column, shape))

    def mark_uncalculated(self, marks: Marks) -> None:
        for (column, shape), rows in self._doubted.items():
            if (column, shape) not in self._worked_out:
                marks.setdefault(column, {}).update(dict.fromkeys(rows, UNCALCULATED))
