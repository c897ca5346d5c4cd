"""What the distinct texts of a sheet's coded columns mean. SQL joins these to the rows."""

from collections.abc import Callable

import polars as pl

from metrospan.config.fields import fold
from metrospan.config.settings import DateOrder
from metrospan.intake.dates import read_dates
from metrospan.intake.headers import Header
from metrospan.intake.quantities import comparable_limit, read_hours, read_interval_days
from metrospan.intake.vocabulary import Vocabulary

_DATE_FIELDS = ("date", "valid_until")


def interpret(rows: pl.DataFrame, header: Header, vocabulary: Vocabulary) -> tuple[pl.DataFrame, DateOrder | None]:
    """Rows of `raw.terms` for the texts that have a meaning, and the date order that was applied."""

    def distinct(field: str) -> list[str]:
        return rows[field].drop_nulls().unique().sort().to_list() if field in rows.columns else []

    def word_reader(field: str) -> Callable[[str], object]:
        words = vocabulary.words(field, header.name_of(field) if field in header.columns else "")
        return lambda text: words.get(fold(text))

    date_texts = {text for field in _DATE_FIELDS for text in distinct(field)}
    dates, order = read_dates(date_texts, vocabulary.settings.date_order)
    readers: dict[str, Callable[[str], object]] = {
        **dict.fromkeys(_DATE_FIELDS, dates.get),
        **{field: word_reader(field) for field in ("kind", "result", "adjusted")},
        "interval_days": lambda text: read_interval_days(text, "days"),
        "interval_months": lambda text: read_interval_days(text, "months"),
        "limit": comparable_limit,
        "usage_hours": read_hours,
    }
    terms = [
        (field, text, str(meaning))
        for field, read in readers.items()
        for text in distinct(field)
        if (meaning := read(text))
    ]
    return pl.DataFrame(terms, dict.fromkeys(("field", "text", "meaning"), pl.String), orient="row"), order
