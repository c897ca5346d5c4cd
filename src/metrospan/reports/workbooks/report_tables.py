"""A report's tables in full, as a workbook. report_templates/workbook.toml lays them out."""

import tomllib
from collections.abc import Callable
from datetime import date
from functools import cache, partial
from importlib.resources import files
from typing import Any

from metrospan.config.settings import Settings
from metrospan.reports.content import Content, Listing
from metrospan.reports.evidence import Row
from metrospan.reports.language.interval_sentences import describe_decision, describe_reason
from metrospan.reports.language.marks import unmarked
from metrospan.reports.language.wording import UNASSIGNED, Wording
from metrospan.reports.workbooks.book import Book

# A spreadsheet program is slow with more, and the attached Parquet files have every row.
MOST_ROWS = 100_000
_WIDTHS = {"reason": 70, "sha256": 66, "rule": 50, "file": 30, "group_name": 26, "label": 22}


@cache
def layouts() -> dict[str, dict[str, str]]:
    sheets = tomllib.loads((files("metrospan.report_templates") / "workbook.toml").read_text(encoding="utf-8"))
    for columns in sheets.values():
        columns |= sheets.get(columns.pop("like", None), {})
    return sheets


def write_workbook(content: Content, number: str, as_of: date, settings: Settings, wording: Wording) -> bytes:
    book, heading = Book(as_of), [number, unmarked(content.title), unmarked(content.scope)]
    heading += [wording.say("head.simulated_mark")] * content.is_simulated
    for name, layout in layouts().items():
        listing = content.slots.get(name)
        if not isinstance(listing, Listing) or listing.frame.is_empty():
            continue
        frame = listing.frame.head(MOST_ROWS)
        cut = [wording.say("evidence.sheet_cut", n=frame.height)] * (listing.frame.height > frame.height)
        headers, forms = zip(*(entry.partition(" ")[::2] for entry in layout.values()), strict=True)
        widths = [_WIDTHS.get(column, 15) for column in layout]
        book.start_sheet(name, wording.say(f"table.{name}"), widths, frame.height)
        book.add_row([" · ".join(heading + cut)])
        book.add_row(layout, "faint")
        book.add_row([wording.say(f"column.{header}") for header in headers], "header")
        cells = [_cell(column, form, settings, wording) for column, form in zip(layout, forms, strict=True)]
        styles = ["share" if form == "%" else None for form in forms]
        for row in frame.iter_rows(named=True):
            book.add_row([cell(row) for cell in cells], styles)
    return book.finish()


def _cell(column: str, form: str, settings: Settings, wording: Wording) -> Callable[[Row], object]:
    thresholds = settings.cleaning.model_dump()

    @cache
    def worded(value: Any) -> object:
        if form == "region":
            return wording.region(value) if value in (None, UNASSIGNED) else value
        if isinstance(value, bool):
            return wording.say("result.yes" if value else "result.no")
        return None if value in (None, "ok") else wording.say(f"{form}.{value}", **thresholds)

    if form in ("reason", "decision"):
        return partial(describe_reason if form == "reason" else describe_decision, wording)
    return (lambda row: row[column]) if form in ("", "%") else lambda row: worded(row[column])
