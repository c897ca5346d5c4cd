"""A table's header: which column holds which field."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, LOG_FIELDS, fold
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.header_names import split_unit
from metrospan.intake.layout.header_rows import choose_header_rows
from metrospan.intake.values.built_in import built_in, meanings_of
from metrospan.intake.values.limits import share_basis
from metrospan.intake.values.numbers import split_number
from metrospan.intake.values.quantities import read_interval_days
from metrospan.intake.values.units import is_known_unit
from metrospan.intake.values.vocabulary import Vocabulary

HEADER_SEARCH_ROWS = 50
_MOST_WORDS = 1000
_WORKPLACE = re.compile("(车间|公司|中心|[厂局所院站部科室队店班组])$")
# No figure depends on which of two such columns is taken, as long as it is always the same one.
_FIRST_WILL_DO = {"technician", "laboratory", "owner", "procedure"}


@dataclass(frozen=True)
class Header:
    """`rows` are its numbers in the file, `parts` each column's texts in them, and `columns` each field's position.

    `spellings` are what the vocabulary knows of each column. `rivals` has the fields that several columns could be.
    """

    rows: range
    parts: list[list[str]]
    spellings: list[str | None]
    columns: dict[str, int]
    rivals: dict[str, list[int]]

    @cached_property
    def names(self) -> list[str]:
        return list(map(" ".join, self.parts))

    @property
    def missing(self) -> list[str]:
        return [" or ".join(choice) for choice in Vocabulary.required if not self.columns.keys() & choice]

    @property
    def unused(self) -> list[str]:
        used = set(self.columns.values())
        return [name for position, name in enumerate(self.names) if name and position not in used]

    @property
    def shown(self) -> str:
        return ", ".join(repr(name[:40]) for name in [name for name in self.names if name][:30])

    @property
    def is_log(self) -> bool:
        return "result" in self.columns

    @property
    def has_readings(self) -> bool:
        """In a log, a reading with nothing to compare it with is more likely a meter's counter."""
        is_compared = not self.columns.keys().isdisjoint(("reference", *LIMIT_PAIR))
        has_reading = "reading" in self.columns and (is_compared or not self.is_log)
        return has_reading or "error" in self.columns

    @property
    def error_basis(self) -> str | None:
        """What the error is a share of, if its header says."""
        name, suffix = split_unit(self.spelling_of("error"))
        return share_basis(suffix) or meanings_of(built_in()["share_headers"]).get(fold(name))

    def name_of(self, field: str) -> str:
        return self.names[self.columns[field]]

    def spelling_of(self, field: str) -> str:
        return (self.spellings[self.columns[field]] or "") if field in self.columns else ""

    def suffix_of(self, field: str) -> str:
        """The unit in a header such as "Error (mg)", or nothing."""
        return split_unit(self.spelling_of(field))[1]

    def with_only(self, fields: tuple[str, ...]) -> "Header":
        return replace(
            self,
            columns={field: at for field, at in self.columns.items() if field in fields},
            rivals={field: rivals for field, rivals in self.rivals.items() if field in fields},
        )

    def as_plain_log(self) -> "Header":
        return self.with_only(LOG_FIELDS)


def find_header(grid: Grid, vocabulary: Vocabulary) -> Header:
    top_rows = [[(cell or "").strip() for cell in row] for row in grid.cells.head(HEADER_SEARCH_ROWS).iter_rows()]
    found = choose_header_rows(top_rows, vocabulary)
    body, columns, rivals = grid.cells.slice(found.end), {}, {}
    for field, candidates in found.candidates.items():
        kept = [at for at in candidates if _cells_fit(field, found.spellings[at] or "", body[:, at], vocabulary)]
        if kept:
            columns[field] = kept[0]
        if field not in _FIRST_WILL_DO and any(not body[:, at].equals(body[:, kept[0]]) for at in kept[1:]):
            rivals[field] = kept
    weak = [f for f in LIMIT_PAIR if f in columns and _is_weak(f, found.spellings[columns[f]] or "", vocabulary)]
    if weak and not _are_limits(columns, body):
        columns = {field: at for field, at in columns.items() if field not in weak}
    if (at := _column_of_interval_units(columns, body)) is not None:
        columns = {field: other for field, other in columns.items() if other != at} | {"interval_unit": at}
    rows = range(grid.first_row + found.top, grid.first_row + found.end)
    return Header(rows, found.parts, found.spellings, columns, rivals)


def _cells_fit(field: str, spelling: str, cells: pl.Series, vocabulary: Vocabulary) -> bool:
    """Some headers have two meanings, which only the cells tell apart."""
    if field == "service_status" and vocabulary.required and not vocabulary.is_named(spelling):
        return _tells_of_service(cells, vocabulary.words(field, spelling), vocabulary.words("result"))
    return fold(spelling) != "单位" or not _names_workplaces(cells)


def _is_weak(field: str, spelling: str, vocabulary: Vocabulary) -> bool:
    is_listed = fold(split_unit(spelling)[0]) in map(fold, built_in()["weak_headers"][field])
    return is_listed and not vocabulary.is_named(spelling)


def _are_limits(columns: dict[str, int], body: pl.DataFrame) -> bool:
    """Columns such as "Min" and "Max" may as well hold a measuring range, or the extremes of the readings."""
    centre = next((field for base in ("reference", "reading") for field in columns if field.split()[0] == base), None)
    if "limit" in columns or centre is None or not columns.keys() >= set(LIMIT_PAIR):
        return False
    cells = zip(*(body[:_MOST_WORDS, columns[field]] for field in (*LIMIT_PAIR, centre)), strict=True)
    amounts = ([split_number(text or "", None) for text in row] for row in cells)
    rows = [(lower.value, upper.value, value.value) for lower, upper, value in amounts if lower and upper and value]
    n_around = sum(lower <= value <= upper for lower, upper, value in rows)
    n_narrow = sum(upper - lower < abs(value) / 2 for lower, upper, value in rows)
    return 2 * n_narrow > len(rows) and n_around >= (0.9 if centre.startswith("reference") else 0.5) * len(rows)


def _tells_of_service(cells: pl.Series, statuses: dict[str, str], results: dict[str, str]) -> bool:
    """A column headed "Status" may hold results, or the state of a work order."""
    words = set(map(fold, cells.drop_nulls().unique().head(_MOST_WORDS)))
    return bool(words & statuses.keys()) and "fail" not in map(results.get, words)


def _column_of_interval_units(columns: dict[str, int], body: pl.DataFrame) -> int | None:
    """The column after the interval's, whatever its header, if it holds nothing but units of time."""
    interval = columns.get("interval_months", columns.get("interval_days"))
    if interval is None or "interval_unit" in columns or (at := interval + 1) >= body.width:
        return None
    if any(other == at and field != "unit" for field, other in columns.items()):
        return None
    texts = [text.strip() for text in body[:, at].drop_nulls().unique().head(_MOST_WORDS) if text.strip()]
    # A single Latin letter is more likely a yes, a metre or a grade.
    is_unit = (read_interval_days("1", text) and (len(text) > 1 or not text.isascii()) for text in texts)
    return at if texts and all(is_unit) else None


def _names_workplaces(cells: pl.Series) -> bool:
    """单位 is both a unit of measure and a workplace."""
    names = {name.strip() for name in cells.drop_nulls().unique()}
    return any(_WORKPLACE.search(name) for name in names) and not any(map(is_known_unit, names))
