"""Telling an instrument register from a log whose headers are not all known."""

from collections.abc import Callable

import polars as pl

from metrospan.config.fields import DETAIL_FIELDS, REGISTER_FIELDS, fold
from metrospan.intake.formats.grid import LIST_TEXT
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.built_in import built_in_pattern
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.vocabulary import Vocabulary

_KEYS = ("asset_id", "serial", "model")
_GIVEN = (
    *("model", "approved_type", "similar_group", "instrument_class", "interval_days", "interval_months"),
    *("service_status", "retired_on", *DETAIL_FIELDS),
)
# Beside dates, these columns show a list of what there is, and not of what was done.
_OF_A_STOCK = ("service_status", "criticality", "installed_on")
_BARE_DATES = ("date", "日期", "дата")
# A register may list a few instruments twice. A log lists most of them again and again.
_LEAST_DISTINCT = 0.9
_SAMPLE_ROWS = 200


def could_be_register(table: Table, vocabulary: Vocabulary, *, is_called_so: bool = False) -> bool:
    """It names instruments or models, each once, and their groups, and has no results beside dates.

    One that is called a register may have only columns of the user's own.
    """
    fields = table.header.columns.keys()
    keys = [field for field in _KEYS if field in fields]
    says_more = keys and (fields & set(_GIVEN) - {keys[0]} or (is_called_so and table.header.unused))
    if not says_more or _has_column(table, LIST_TEXT.__eq__):
        return False
    naming = (field for field in REGISTER_FIELDS if field in fields and field not in DETAIL_FIELDS)
    listed = pl.DataFrame(list(map(table.column, naming)))
    is_listed_once = listed.n_unique() >= _LEAST_DISTINCT * listed.height - (listed.height > 3)
    return is_listed_once and not (_has_dates(table) and _has_results(table, vocabulary))


def is_register(table: Table, vocabulary: Vocabulary, file_name: str) -> bool:
    """With dates it may be one year's log, so then its name or its columns must show that it is a register."""
    if table.header.is_log:
        return False
    names = [file_name, table.grid.sheet or "", *table.skipped.filter(kind="title")["text"]]
    is_called_so = any(map(built_in_pattern("layout", "registers").search, names))
    if not is_called_so and (
        (_has_dates(table) and not _is_stock(table, vocabulary))
        or _has_results(table, vocabulary)
        or "error" in table.header.fields
    ):
        return False
    return could_be_register(table, vocabulary, is_called_so=is_called_so)


def _is_stock(table: Table, vocabulary: Vocabulary) -> bool:
    """Its date is that of each one's last verification, or it has a column that a list of assets has.

    Beside a bare "Date", or one that the settings had to name, the result may be in a language that we do not know.
    """
    date = table.header.spelling_of("date")
    if built_in_pattern("layout", "latest").search(date):
        return True
    is_foreign = fold(date) in _BARE_DATES or vocabulary.is_named(date)
    # Beside the date of a verification, a status shows nothing: a log may have one too.
    signs = set(_OF_A_STOCK) - {"service_status"} if date else _OF_A_STOCK
    return not is_foreign and not table.header.fields.isdisjoint(signs)


def _has_dates(table: Table) -> bool:
    # Five digits are more often a code than a spreadsheet's day.
    return "date" in table.header.columns or _has_column(table, lambda text: len(text) > 5 and is_date(text))


def _has_results(table: Table, vocabulary: Vocabulary) -> bool:
    header, words = table.header, vocabulary.words("result")
    # A list of assets may give each one's "Last Result" beside its "Last Cal Date".
    is_latest = built_in_pattern("layout", "latest").search
    is_list = "date" not in header.columns or is_latest(header.spelling_of("date"))
    spare = [at for at in range(len(header.names)) if at not in header.columns.values()]
    spare = [at for at in spare if not (is_list and is_latest(header.names[at]))]
    # A register's "error" is the permissible one.
    has_errors = "error" in header.columns and not table.column("error").str.contains(r"^\s*(?:±|$)").all()
    return (
        has_errors
        or bool(header.fields & {"result", "reading"})
        or ("error" in header.fields and "error" not in header.columns)
        or any(built_in_pattern("layout", "results").search(header.names[at]) for at in spare)
        or any(at in spare for at in table.spare_columns_of(lambda text: fold(text) in words, header, _SAMPLE_ROWS))
    )


def _has_column(table: Table, fits: Callable[[str], bool]) -> bool:
    return bool(table.spare_columns_of(fits, table.header, _SAMPLE_ROWS))
