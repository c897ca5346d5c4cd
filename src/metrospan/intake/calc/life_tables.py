"""The small tables of life analysis, for `metrospan calc`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import constants

from metrospan.errors import RefusedFileError
from metrospan.intake.calc.life_states import with_plain_states
from metrospan.intake.calc.number_table import Column, NumberTable, read_table
from metrospan.intake.calc.text_table import naming_file
from metrospan.transforms.numerics.arrays import Floats, Integers

_MOST_UNITS = 1_000_000
_LIFE_COLUMNS = (
    Column("age", "positive", is_time=True, option="--time"),
    Column("failed", "count", is_required=False),
    Column("withdrawn", "count", is_required=False),
    Column("state", "word", is_required=False),
    Column("n_units", "count", is_required=False),
)
_HEAT_COLUMNS = (
    Column("life", "positive", is_time=True, option="--life"),
    Column("kelvins", "positive", is_required=False),
    Column("celsius", is_required=False),
)
_BUDGET_COLUMNS = (
    Column("source", "text", is_required=False),
    Column("bound", "not_negative", option="--bound"),
    Column("distribution", "word", is_required=False, may_be_blank=True),
    Column("divisor", "positive", is_required=False, may_be_blank=True),
    Column("sensitivity", is_required=False),
)

Headers = Mapping[str, str | None]


@dataclass(frozen=True)
class LivesTable:
    """How many units failed at each age, and how many were last seen in order then.

    `is_whole` means that the number of survivors is known, even if it is zero.
    """

    source: NumberTable
    ages: Floats
    failed: Integers
    withdrawn: Integers
    is_whole: bool

    @property
    def failure_times(self) -> Floats:
        return np.repeat(self.ages, self.failed)

    @property
    def survival_times(self) -> Floats:
        return np.repeat(self.ages, self.withdrawn)


def read_lives(
    path: Path, named: Headers, units: int | None, *, is_periodic: bool = False, failed_as: str | None = None
) -> LivesTable:
    """`units` are all that were watched: those that the table does not list outlast its greatest age.

    A 0 under `failed` is a unit that did not fail, or a period without failures if the table `is_periodic`.
    """
    table = read_table(path, _LIFE_COLUMNS, named, partial(with_plain_states, failed_as=failed_as))
    columns = {name: np.array(values) for name, values in table.values.items()}
    with naming_file(path):
        if table.unused_headers and not columns.keys() & {"failed", "state"}:
            raise RefusedFileError(
                f"'{table.unused_headers[0]}' may say which units failed. Name it with --failed, or remove it"
            )
        failed, withdrawn = _outcomes(columns, is_periodic)
        listed = int(failed.sum() + withdrawn.sum())
        if units is not None and units < listed:
            raise RefusedFileError(f"it lists {listed} units, which is more than --units {units}")
        if max(listed, units or 0) > _MOST_UNITS:
            raise RefusedFileError(f"it has over {_MOST_UNITS:,} units")
    has_survivors = units is not None or bool(withdrawn.any()) or bool(columns.keys() & {"state", "withdrawn"})
    withdrawn[columns["age"].argmax()] += (units or listed) - listed
    return LivesTable(table, columns["age"], failed, withdrawn, is_whole=has_survivors)


def _outcomes(columns: dict[str, Any], is_periodic: bool) -> tuple[Integers, Integers]:
    """Failed and withdrawn units by row."""
    ones = np.ones(len(columns["age"]), dtype=np.int64)
    given = columns.keys() - {"age"}
    if given == {"failed", "withdrawn"}:
        return columns["failed"], columns["withdrawn"]
    if given == {"failed"} and (is_periodic or columns["failed"].max() > 1):
        return columns["failed"], 0 * ones
    failed = columns["state"] == "failed" if "state" in given else columns.get("failed", ones)
    if "withdrawn" in given or {"state", "failed"} <= given or failed.max() > 1:
        raise RefusedFileError(
            "give counts of `failed` and `withdrawn`, or a `state` with any `n_units`; not a mixture"
        )
    counts = columns.get("n_units", ones)
    return counts * failed, counts * (1 - failed)


def read_heat_test(path: Path, named: Headers) -> tuple[NumberTable, list[float]]:
    """The table with its `life`, and the temperatures in kelvins."""
    table = read_table(path, _HEAT_COLUMNS, named)
    with naming_file(path):
        if ("kelvins" in table.values) == ("celsius" in table.values):
            raise RefusedFileError(
                "it needs one column of temperatures whose unit is known: head it `kelvins` or `celsius`, "
                "or name it with --kelvins or --celsius"
            )
        kelvins = table.values.get("kelvins") or [
            degrees + constants.zero_Celsius for degrees in table.values["celsius"]
        ]
        for row, temperature in zip(table.rows, kelvins, strict=True):
            if temperature <= 0:
                raise RefusedFileError(f"row {row}: the temperature is not above absolute zero")
    return table, kelvins


def read_budget(path: Path, named: Headers) -> tuple[NumberTable, list[str | float]]:
    """The table, and each row's divisor or else its distribution."""
    table = read_table(path, _BUDGET_COLUMNS, named)
    numbers, laws = (table.values.get(name, [None] * len(table.rows)) for name in ("divisor", "distribution"))
    with naming_file(path):
        for row, divisor, law in zip(table.rows, numbers, laws, strict=True):
            if not (divisor or law):
                raise RefusedFileError(
                    f"row {row}: it needs a `distribution` or a `divisor`; a standard uncertainty has the divisor 1"
                )
    return table, [divisor or law for divisor, law in zip(numbers, laws, strict=True)]
