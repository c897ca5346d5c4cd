"""Telling an instrument register from a log whose headers are not all known."""

import polars as pl

from metrospan.config.fields import REGISTER_FIELDS, fold
from metrospan.intake.built_in import built_in_pattern
from metrospan.intake.containers.grid import LIST_TEXT
from metrospan.intake.layout import Table
from metrospan.intake.vocabulary import Vocabulary

_KEYS = ("asset_id", "serial", "model")
_GROUPS = ("model", "approved_type", "similar_group", "instrument_class")
# A register may list a few instruments twice. A log lists most of them again and again.
_LEAST_DISTINCT = 0.9
_SAMPLE_ROWS = 1_000


def could_be_register(table: Table, vocabulary: Vocabulary) -> bool:
    """It names instruments or models, each once, and their groups, and nothing in it looks like results."""
    fields = table.header.columns.keys()
    keys = [field for field in _KEYS if field in fields]
    if not keys or not fields & set(_GROUPS) - {keys[0]} or fields & {"result", "error", "reading"}:
        return False
    records = table.records.drop("row")
    if any(map(built_in_pattern("layout", "results").search, table.header.unused)):
        return False
    listed = pl.DataFrame([table.column(field) for field in REGISTER_FIELDS if field in fields])
    results = vocabulary.words("result")
    return listed.n_unique() >= _LEAST_DISTINCT * records.height - (records.height > 3) and not any(
        2 * sum(fold(text) in results or text == LIST_TEXT for text in cells.drop_nulls()) > len(cells)
        for cells in records.head(_SAMPLE_ROWS)
    )


def is_register(table: Table, vocabulary: Vocabulary, file_name: str) -> bool:
    """With a date it may be one year's log, so then it must call itself a register."""
    names = [file_name, table.grid.sheet or "", *table.skipped.filter(kind="title")["text"]]
    is_called_so = any(map(built_in_pattern("layout", "registers").search, names))
    return (is_called_so or "date" not in table.header.columns) and could_be_register(table, vocabulary)
