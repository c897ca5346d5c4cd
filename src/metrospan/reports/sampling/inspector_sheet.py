"""The workbook that an inspector fills in. Once it is put in the campaign's folder, it is read as a table of tests."""

from pathlib import Path

import polars as pl

from metrospan.config.settings import Language
from metrospan.errors import RefusedFileError
from metrospan.files import replacing
from metrospan.intake.formats.workbook import read_workbook
from metrospan.progress import Progress
from metrospan.reports.language.wording import Wording
from metrospan.reports.sampling.content import recorded_keys
from metrospan.reports.workbooks.book import HEADER_ROW, Book

SHEET_FRAMES = ("campaigns", "rounds", "plans", "pending_tests")
_WIDTHS = {
    "campaign": 16, "round": 7, "population": 14, "unit": 20, "stand_ins": 30, "parameter": 20, "description": 24,
    "lower": 14, "upper": 14, "measured_in": 12, "date": 14, "value": 14, "repaired": 14, "remarks": 26,
}  # fmt: skip
_TO_FILL = {"date": "date_to_fill", "value": "to_fill", "repaired": "to_fill", "remarks": "to_fill"}
# About the most that a worksheet holds. The other tests come in the next sheet, once these have been handed back.
_MOST_ROWS = 1_000_000


def write_sheet(
    folder: Path, name: str, frames: dict[str, pl.DataFrame], language: Language, progress: Progress
) -> Path:
    """`frames` are the campaign's `SHEET_FRAMES`. A sheet that was written in is kept."""
    number, n_tested = frames["rounds"]["round", "n_tested"].row(-1)
    # The sheet for the rest of a round must not overwrite the first when it is handed back.
    stem = f"round-{number}-sheet" + (f"-last-{frames['pending_tests'].height}" if n_tested else "")
    path, n_kept = folder / f"{stem}.{language}.xlsx", 0
    while path.exists() and _has_entries(path):
        if not n_kept:
            progress.note(f"{path} has been written in, and is left as it is. It counts once it is in sampling/{name}/")
        n_kept += 1
        path = path.with_name(f"{stem}-{n_kept + 1}.{language}.xlsx")
    with replacing(path) as draft:
        draft.write_bytes(_workbook(name, number, frames, Wording(language)))
    return path


def _has_entries(path: Path) -> bool:
    try:
        grids = read_workbook(path.read_bytes())
    except RefusedFileError:
        return True
    entries = grids[0].cells[HEADER_ROW:, len(_WIDTHS) - len(_TO_FILL) :]
    return len(grids) > 1 or any((column != "").any() for column in entries)


def _workbook(name: str, number: int, frames: dict[str, pl.DataFrame], wording: Wording) -> bytes:
    keys = recorded_keys(frames["campaigns"])
    plan = next(iter(frames["plans"].filter(round=number).to_dicts()), {})
    when = [wording.say(f"sheet.{key}", date=plan[key]) for key in ("earliest_on", "due_on") if plan.get(key)]
    title = wording.say("sheet.title", title=frames["campaigns"]["title"].item(), round=number)
    book = Book(frames["campaigns"]["as_of"].item())
    book.start_sheet(wording.say("sheet.name", round=number), " ".join([title, *when]), list(_WIDTHS.values()))
    book.add_row([wording.say("sheet.how", name=name)])
    book.add_row([wording.say("sheet.stand_in") if number else None])
    book.add_row([wording.say(f"sheet.{column}") for column in _WIDTHS], "header")
    styles = [_TO_FILL.get(column) for column in _WIDTHS]
    for test in frames["pending_tests"].head(_MOST_ROWS).iter_rows(named=True):
        limits = keys.parameters[test["parameter"]]
        given = (
            name,
            number,
            test["population"],
            test["unit"],
            ", ".join(test["stand_ins"] or ()) or None,
            test["parameter"],
            wording.say("sheet.failed") if test["purpose"] == "failed" else limits.title,
            limits.lower,
            limits.upper,
            limits.unit,
        )
        book.add_row([*given, *[None] * len(_TO_FILL)], styles)
    return book.finish()
