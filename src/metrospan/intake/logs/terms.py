"""What each distinct text of a log's dates, results and other coded columns means.

SQL joins these terms to the rows, and applies the cleaning rules to a row whose text has no meaning.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from metrospan.config.fields import fold
from metrospan.config.settings import DateOrder, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.cell_types import CellType, Date, Parsed, Word
from metrospan.intake.values.date_order import AmbiguousDatesError
from metrospan.intake.values.dates import read_month
from metrospan.intake.values.quantities import comparable_limit, read_cost, read_hours, read_interval_days
from metrospan.intake.values.verdicts import Verdicts
from metrospan.intake.values.vocabulary import Vocabulary, interval_headers, is_stated

_DATE_FIELDS = ("date", "valid_until", "retired_on")
_INTERVAL_FIELDS = ("interval_days", "interval_months")
_CONVENTION_FIELDS = ("asset_id", "serial", "model", *_DATE_FIELDS, "interval_months", "interval_unit")
_DAYS_PER_UNIT = {"days": 1, "months": 30.4, "years": 365}


@dataclass(frozen=True)
class FileConventions:
    """What all the tables of a file show together. It applies to a table whose own rows are ambiguous."""

    date_order: DateOrder | None = None
    interval_unit: str | None = None


@dataclass(frozen=True)
class Terms:
    """`rows` are those of `raw.terms`. `interval_unit` is what the dates show, where the header names no unit."""

    rows: pl.DataFrame
    date_order: DateOrder | None
    interval_unit: str | None


def interpret(
    rows: pl.DataFrame, header: Header, vocabulary: Vocabulary, conventions: Callable[[], FileConventions]
) -> Terms:
    def distinct(field: str) -> list[str]:
        return rows[field].drop_nulls().unique().sort().to_list() if field in rows.columns else []

    date_texts = {text for field in _DATE_FIELDS for text in distinct(field)}
    names = " ".join(header.name_of(field) for field in ("date", "serial") if field in header.columns)
    try:
        dates = Date.of_table(date_texts, vocabulary.settings.date_order, names)
    except AmbiguousDatesError:
        dates = Date.of_table(date_texts, None, names, conventions().date_order)
    stated_unit = _stated_unit(header, vocabulary)
    shown_unit = None if stated_unit else conventions().interval_unit or _unit_from_dates(rows, dates.days)
    verdicts = Verdicts(vocabulary, header.spelling_of("result"))
    if "result" in rows.columns:
        verdicts.refuse_bare_flags(rows["result"])
    cell_types: dict[str, CellType] = {
        "date": Parsed(lambda text: dates.read(text) or read_month(text)),
        "valid_until": dates,
        "retired_on": dates,
        "service_status": Word(vocabulary.words("service_status", header.spelling_of("service_status"))),
        "result": Parsed(verdicts.result),
        "failure_cause": Parsed(verdicts.cause),
        **{field: Word(vocabulary.words(field)) for field in ("kind", "adjusted")},
        "interval_days": Parsed(lambda text: read_interval_days(text, "days")),
        "interval_months": Parsed(lambda text: read_interval_days(text, stated_unit or shown_unit)),
        "limit": Parsed(comparable_limit),
        "usage_hours": Parsed(read_hours),
        "cost": Parsed(read_cost),
        "installed_on": _installation_dates(distinct("installed_on"), vocabulary.settings.date_order, dates.order),
    }
    terms = [(field, text, cell_types[field].read(text)) for field in cell_types for text in distinct(field)]
    terms += _intervals_with_units(rows, cell_types, vocabulary.settings)
    terms += [("failure_detail", text, verdicts.failure_detail(text)) for text in distinct("result")]
    known = [(field, text, str(meaning)) for (field, text), meaning in {t[:2]: t[2] for t in terms}.items() if meaning]
    schema = dict.fromkeys(("field", "text", "meaning"), pl.String)
    return Terms(pl.DataFrame(known, schema, orient="row"), dates.order, shown_unit)


def _installation_dates(texts: list[str], configured: DateOrder | None, likely: DateOrder | None) -> Date:
    """No span depends on them, so where their order stays open they are left unread, and the file is not refused."""
    try:
        return Date.of_table(texts, configured, likely=likely)
    except RefusedFileError:
        return Date({}, None)


def _intervals_with_units(
    rows: pl.DataFrame, cell_types: dict[str, CellType], settings: Settings
) -> Iterator[tuple[str, str, object]]:
    """The terms of intervals that have a unit beside them. Their text is both cells, with a space between."""
    for field in (field for field in _INTERVAL_FIELDS if {field, "interval_unit"} <= set(rows.columns)):
        for number, unit in sorted(rows.select(field, "interval_unit").drop_nulls().unique().iter_rows()):
            days = read_interval_days(number, unit) if is_stated(unit, settings) else cell_types[field].read(number)
            yield field, f"{number} {unit}", days


def conventions_of(tables: list[Table], settings: Settings) -> FileConventions:
    """One sheet may show too little: a year's has each instrument only once, and a month's no day above 12."""
    if len(tables) < 2:
        return FileConventions()
    rows = pl.concat((table.fields(table.header.with_only(_CONVENTION_FIELDS)) for table in tables), how="diagonal")
    texts = {text for field in _DATE_FIELDS if field in rows.columns for text in rows[field].drop_nulls().unique()}
    try:
        dates = Date.of_table(texts, settings.date_order)
    except RefusedFileError:
        return FileConventions()
    return FileConventions(dates.order, _unit_from_dates(rows, dates.days))


def _stated_unit(header: Header, vocabulary: Vocabulary) -> str | None:
    spelling = header.spelling_of("interval_months")
    return "months" if vocabulary.is_named(spelling) else interval_headers().get(fold(spelling), "months")


def _unit_from_dates(rows: pl.DataFrame, dates: dict[str, date]) -> str | None:
    """A bare 12 is months at one laboratory and years at the next. The time to the next visit tells them apart."""
    # Beside a column of units, the few numbers that lack one could be in any of them.
    if not {"date", "interval_months"} <= set(rows.columns) or "interval_unit" in rows.columns:
        return None
    if {"asset_id", "serial"}.isdisjoint(rows.columns):
        return None
    days = rows.with_columns(
        pl.col(name).replace_strict(dates, default=None, return_dtype=pl.Date) for name in _DATE_FIELDS if name in rows
    ).sort("date")
    identity = [
        pl.col(name).str.normalize("NFKC").str.to_uppercase().str.replace_all(r"\s|\.0$", "")
        for name in ("asset_id", "serial", "model")
        if name in rows.columns
    ]
    ends = [*(["valid_until"] if "valid_until" in rows.columns else []), pl.col("date").shift(-1).over(identity)]
    number = pl.col("interval_months").str.normalize("NFKC").str.strip_chars().str.replace(",", ".")
    number = number.cast(pl.Float64, strict=False)
    ratios = (pl.coalesce(ends) - pl.col("date")).dt.total_days() / number
    found = days.select(number=number, ratio=ratios).filter(pl.col("ratio").is_finite(), pl.col("ratio") > 0)
    # A column may have 1 for a year beside 6 for six months.
    typical = [found["ratio"].median(), *found.group_by("number").agg(pl.col("ratio").median())["ratio"]]
    overall, *each = (
        next((unit for unit, length in _DAYS_PER_UNIT.items() if length / 2 < ratio < length * 2), None)
        for ratio in pl.Series(typical, dtype=pl.Float64).fill_null(0)
    )
    return overall if set(each) <= {overall, None} else None
