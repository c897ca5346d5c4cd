"""A table's header: which column holds which field."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from metrospan.config.fields import DETAIL_FIELDS, LIMIT_PAIR, LOG_FIELDS, base_field, fold
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.header_names import candidate_columns, split_header
from metrospan.intake.layout.header_rows import choose_header_rows
from metrospan.intake.layout.value_columns import ValueColumns
from metrospan.intake.values.built_in import built_in, built_in_pattern, meanings_of
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.limits import share_basis
from metrospan.intake.values.quantities import read_interval_days
from metrospan.intake.values.units import is_known_unit
from metrospan.intake.values.vocabulary import Vocabulary

HEADER_SEARCH_ROWS = 50
_MOST_WORDS = 1000
_SAMPLE_ROWS = 20
_WORKPLACE = re.compile("(车间|公司|中心|[厂局所院站部科室队店班组])$")
# No figure depends on which of two such columns is taken, as long as it is always the same one.
_FIRST_WILL_DO = {"technician", "laboratory", "owner", "procedure", "uncertainty", "work_order", *DETAIL_FIELDS}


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

    @cached_property
    def fields(self) -> set[str]:
        """Those of `columns`, without the qualifiers that tell several of one field apart."""
        return set(map(base_field, self.columns))

    @property
    def missing(self) -> list[str]:
        """Readings with a work order or a certificate can take their instrument and date from a log."""
        if self.has_readings and not self.is_log and self.fields & {"work_order", "certificate"}:
            return []
        return [" or ".join(choice) for choice in Vocabulary.required if self.fields.isdisjoint(choice)]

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
        is_compared = self.fields & {"reference", *LIMIT_PAIR} or {"limit", "reading as_found"} <= self.columns.keys()
        return "error" in self.fields or ("reading" in self.fields and bool(is_compared or not self.is_log))

    @property
    def error_basis(self) -> str | None:
        """What the error is a share of, if its header says."""
        name, _, suffix = split_header(self.spelling_of("error"))
        return share_basis(suffix) or meanings_of(built_in()["share_headers"]).get(fold(name))

    def name_of(self, field: str) -> str:
        return self.names[self.columns[field]]

    def spelling_of(self, field: str) -> str:
        return (self.spellings[self.columns[field]] or "") if field in self.columns else ""

    def suffix_of(self, field: str) -> str:
        """The unit in a header such as "Error (mg)", or nothing."""
        return split_header(self.spelling_of(field))[2]

    def with_only(self, fields: tuple[str, ...]) -> "Header":
        return self.without([field for field in self.columns if base_field(field) not in fields])

    def as_plain_log(self) -> "Header":
        return self.with_only(LOG_FIELDS).without([field for field in self.columns if field.startswith("limit ")])

    def without(self, fields: Collection[str]) -> "Header":
        return replace(
            self,
            columns={field: at for field, at in self.columns.items() if field not in fields},
            rivals={field: rivals for field, rivals in self.rivals.items() if field not in fields},
        )


def find_header(grid: Grid, vocabulary: Vocabulary) -> Header:
    top_rows = [[(cell or "").strip() for cell in row] for row in grid.cells.head(HEADER_SEARCH_ROWS).iter_rows()]
    found = choose_header_rows(top_rows, vocabulary)
    body, columns, rivals = grid.cells.slice(found.end), {}, {}
    spellings = ValueColumns(body, found.spellings, vocabulary).respelled() if vocabulary.required else found.spellings
    for field, candidates in candidate_columns(spellings, vocabulary).items():
        kept = [at for at in candidates if _cells_fit(field, spellings[at] or "", body[:, at], vocabulary)]
        if kept:
            columns[field] = kept[0]
        if field not in _FIRST_WILL_DO and any(not body[:, at].equals(body[:, kept[0]]) for at in kept[1:]):
            rivals[field] = kept
    if vocabulary.required:
        columns = ValueColumns(body, spellings, vocabulary).settled(columns)
        rivals = {field: others for field, others in rivals.items() if others[0] in columns.values()}
    if (at := _column_of_interval_units(columns, body)) is not None:
        columns = {field: other for field, other in columns.items() if other != at} | {"interval_unit": at}
    rows = range(grid.first_row + found.top, grid.first_row + found.end)
    return Header(rows, found.parts, spellings, columns, rivals)


def without_results_of_points(header: Header, body: pl.DataFrame) -> Header:
    """Undated readings belong to a log's visit, so a result beside them is that of one test point."""
    points = header.without([field for field in header.columns if base_field(field) == "result"])
    if not header.is_log or "date" in header.columns or not header.has_readings or points.missing:
        return header
    # With dates under a header that is not known, it is a log after all. Five digits are more often a code.
    spare = (cells for at, cells in enumerate(body.head(_SAMPLE_ROWS)) if at not in header.columns.values())
    has_dates = any(2 * sum(len(text) > 5 and is_date(text) for text in c.drop_nulls()) > len(c) for c in spare)
    return header if has_dates else points


def _cells_fit(field: str, spelling: str, cells: pl.Series, vocabulary: Vocabulary) -> bool:
    """Some headers have two meanings, which only the cells tell apart."""
    if field == "service_status" and vocabulary.required and not vocabulary.is_named(spelling):
        return _tells_of_service(cells, vocabulary.words(field, spelling), vocabulary.words("result"))
    if field == "kind" and fold(spelling) in map(fold, built_in()["weak_headers"][field]):
        return vocabulary.is_named(spelling) or _mostly_holds(cells, vocabulary.words(field))
    return fold(spelling) != "单位" or not _names_workplaces(cells)


def _mostly_holds(cells: pl.Series, words: dict[str, str]) -> bool:
    texts = cells.filter(cells != "").head(_MOST_WORDS)
    return 2 * sum(fold(text) in words for text in texts) > len(texts)


def _tells_of_service(cells: pl.Series, statuses: dict[str, str], results: dict[str, str]) -> bool:
    """A column headed "Status" may hold results, or the state of a work order."""
    counts: Counter[str] = Counter()
    for text, n in cells.drop_nulls().value_counts(sort=True).head(_MOST_WORDS).iter_rows():
        word = fold(text)
        counts[results.get(word, "other")] += n
        if word in statuses and not built_in_pattern("layout", "vague_statuses").fullmatch(word):
            counts["status"] += n
    return counts["status"] > (counts["pass"] + counts["fail"] if counts["fail"] else 0)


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
