"""The workbook of rejected and excluded rows. Put in the inbox, it corrects the files that they came from."""

import json
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import polars as pl

from metrospan.config.fields import MEASURED_FIELDS
from metrospan.config.settings import Language, Settings
from metrospan.intake.logs.corrections import EXTRA_CELLS, KEY_HEADER, LONGEST_CELL, SHEET_FIELDS, sheet_header
from metrospan.reports.issue.paths import UNTOUCHED
from metrospan.reports.language.wording import Wording
from metrospan.reports.workbooks.book import Book

_WIDTHS = {"file": 24, "sheet": 10, "row": 7, "status": 12, "rule": 17, "reason": 56}
_REASONS = {"ambiguous_entry": "fix.ambiguous_entry"}
_AT_FAULT = {
    **dict.fromkeys(("no_identity", "damaged_identity"), ("asset_id", "serial")),
    **dict.fromkeys(("month_only", "unreadable_date", "impossible_date"), ("date",)),
    **dict.fromkeys(("unknown_result", "pending"), ("result",)),
    **dict.fromkeys(("no_value", "unreadable_value"), MEASURED_FIELDS),
    **{
        "unknown_kind": ("kind",),
        "unmatched_order": ("work_order", "certificate"),
        "unknown_stage": ("stage",),
        "no_reference": ("reference",),
        "mixed_units": ("unit",),
        "extra_cells": (EXTRA_CELLS,),
    },
}


def write_fix_sheet(path: Path, rows: pl.DataFrame, as_of: date, settings: Settings, language: Language) -> None:
    """`rows` are one region's from sql/queries/rows_to_fix/rows.sql."""
    wording, fields = Wording(language), _fields(rows)
    book, title = Book(as_of), wording.say("fix.title", region=wording.region(rows["listed_region"][0]), date=as_of)
    book.start_sheet(wording.say("fix.name"), title, [*_WIDTHS.values(), *[16] * len(fields), 26], rows.height)
    n_unlisted = rows["n_in_region"][0] - rows.height
    headers = [*(wording.say(f"fix.{name}") for name in _WIDTHS), *(sheet_header(name, language) for name in fields)]
    book.add_row([wording.say("fix.how")])
    remarks = [wording.say("fix.extra_cells")] * (EXTRA_CELLS in fields)
    remarks += [wording.say("fix.unlisted", n=n_unlisted)] * bool(n_unlisted)
    book.add_row([" ".join(remarks)])
    book.add_row([*headers, KEY_HEADER], "header")
    thresholds = settings.cleaning.model_dump()
    for row in rows.with_columns(pl.col(fields).str.slice(0, LONGEST_CELL)).iter_rows(named=True):
        reasons = (
            row["messages"]
            if language == "en"
            else [wording.say(_REASONS.get(rule, f"rule.{rule}"), **thresholds) for rule in row["rules"]]
        )
        status = row["status"] if language == "en" else wording.say(f"status.{row['status']}")
        place = (row["file"], row["sheet"], row["row"], status, ", ".join(row["rules"]), "; ".join(reasons)[:500])
        at_fault = {field for rule in row["rules"] for field in _AT_FAULT.get(rule, ())}
        styles = [*[None] * len(place), *("text_to_fill" if field in at_fault else "text" for field in fields), None]
        book.add_row([*place, *(row[field] for field in fields), row["key"]], styles)
    path.write_bytes(book.finish())
    with ZipFile(path, "a") as archive:
        archive.comment = UNTOUCHED


def _fields(rows: pl.DataFrame) -> list[str]:
    """The fields that the files have, and the missing ones that caused a row to be rejected."""
    present = {field for mapping in rows["mapping"].unique() for field in json.loads(mapping)}
    rules = set(rows["rules"].explode())
    lacking = {_AT_FAULT[rule][0] for rule in rules & {"no_reference", "mixed_units", "extra_cells"}}
    return [field for field in SHEET_FIELDS if field in present | lacking]
