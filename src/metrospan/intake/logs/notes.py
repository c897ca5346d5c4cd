"""What a run says of a table that it has read: what it assumed, and what it passed over."""

from collections.abc import Iterator

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, base_field, fold
from metrospan.config.sections import toml_text
from metrospan.config.settings import Settings
from metrospan.intake.formats.grid import LIST_TEXT
from metrospan.intake.layout.header_names import fields_of, split_header
from metrospan.intake.layout.tables import IS_CLOSING, Table
from metrospan.intake.layout.workbook_cells import notes_on_cells
from metrospan.intake.logs.sheet import LogSheet, columns_like, columns_of_kinds
from metrospan.intake.values.limits import read_amount
from metrospan.intake.values.vocabulary import Vocabulary, interval_headers, is_stated

_ROWS_NAMED = 5
_SAMPLE_ROWS = 50


def notes_on(sheet: LogSheet, vocabulary: Vocabulary) -> Iterator[str]:
    header, encoding, settings = sheet.header, sheet.table.grid.encoding, vocabulary.settings
    if encoding and not encoding.startswith("utf") and encoding != settings.encoding:
        yield f'it is read as encoding = "{encoding}", the only one that makes sense of it'
    if sheet.kind == "register":
        yield "it has no results, and is read as a register of instruments"
    else:
        yield from _on_settings(sheet, settings)
        yield from _on_blank_groups(sheet)
    yield from _on_intervals(sheet)
    yield from _on_unused(sheet)
    yield from _on_unread_details(sheet, settings)
    for at in columns_of_kinds(sheet, vocabulary):
        name = toml_text(header.names[at])
        yield f"all rows count as periodic, but {name} seems to hold their kinds; set kind = {name} under [columns]"
    yield from _on_other_results(sheet, vocabulary)
    yield from _on_layout(sheet.table)
    yield from notes_on_cells(sheet.table.grid, sheet.table.records, header)
    yield from _on_unjudged(sheet, vocabulary)
    yield from _on_readings(sheet)


def _on_unused(sheet: LogSheet) -> Iterator[str]:
    """A list within a record is not read, so it cannot be kept."""
    header = sheet.header
    lists = {
        header.names[at]
        for at, cells in enumerate(sheet.table.records.drop("row"))
        if at not in header.columns.values() and LIST_TEXT in cells
    }
    kept = [name for name in header.unused if name not in lists] if sheet.own_headers else []
    lost = [name for name in header.unused if name not in kept]
    for start, names in (("columns kept as your own, in core.attributes", kept), ("columns not used", lost)):
        if names:
            yield f"{start}: {', '.join(name[:40] for name in names[:40])}"


def _on_unread_details(sheet: LogSheet, settings: Settings) -> Iterator[str]:
    """No cleaning rule looks at these columns, so none would name their faults."""
    readings = sheet.readings
    visits = readings.visits if readings and not sheet.header.is_log else sheet.rows
    unread: dict[str, pl.DataFrame] = {
        field: visits.filter(~pl.col(field).is_in(sheet.terms.rows.filter(field=field)["text"].implode()))
        for field in ("cost", "installed_on")
        if field in visits.columns
    }
    if readings:
        unread["uncertainty"] = readings.setups.filter(pl.col("uncertainty_value").is_null())
        unread["coverage_factor"] = readings.setups.drop_nulls("uncertainty_value").filter(
            pl.col("coverage_factor_value").is_null()
        )
    for field, rows in unread.items():
        firsts = rows.drop_nulls(field).sort("row").unique(field, keep="first", maintain_order=True)
        if faults := [(row, text) for row, text in firsts["row", field].iter_rows() if is_stated(text, settings)]:
            row, text = faults[0]
            yield f"unreadable values of {field} count as blank, starting with row {row} ({text[:30]!r})"


def _on_layout(table: Table) -> Iterator[str]:
    skipped = table.skipped.filter(IS_CLOSING)
    if skipped.height:
        named = ", ".join(
            f"{row} ({text[:30]!r})" for row, text in skipped["row", "text"].head(_ROWS_NAMED).iter_rows()
        )
        more = f" and {skipped.height - _ROWS_NAMED:,} more" if skipped.height > _ROWS_NAMED else ""
        yield f"rows passed over as totals or signatures: {named}{more}"


def _on_settings(sheet: LogSheet, settings: Settings) -> Iterator[str]:
    header = sheet.header
    present = {fold(name or "") for name in (*header.names, *header.spellings)}
    for field, names in settings.columns.items():
        if names and not present & set(map(fold, names)):
            used = f"; '{header.name_of(field)}' is used" if field in header.columns else ""
            yield f"the settings map {field} to '{names[0]}', but there is no such column{used}"
    if sheet.terms.date_order not in (None, settings.date_order):
        yield f'dates are read as date_order = "{sheet.terms.date_order}", as they and their header show'


def _on_other_results(sheet: LogSheet, vocabulary: Vocabulary) -> Iterator[str]:
    """The column in use may be the result as left."""
    passes = sheet.terms.rows.filter(field="result", meaning="pass")["text"].implode()
    words = vocabulary.words("result")
    for at in columns_like("result", sheet, vocabulary) if sheet.header.is_log else ():
        beside_passes = sheet.table.records[:, at + 1].filter(sheet.table.column("result").is_in(passes)).drop_nulls()
        if n := sum(n for text, n in beside_passes.value_counts().iter_rows() if words.get(fold(text)) == "fail"):
            name = toml_text(sheet.header.names[at])
            yield (
                f"rows that pass under '{sheet.header.name_of('result')}' but fail under {name}: {n:,}. "
                f"If that is the result as found, set result = {name} under [columns]"
            )


def _on_intervals(sheet: LogSheet) -> Iterator[str]:
    spelling = sheet.header.spelling_of("interval_months")
    if sheet.terms.interval_unit:
        yield f"bare numbers under '{spelling}' are read as {sheet.terms.interval_unit}, as the dates show"
    elif interval_headers().get(fold(spelling), "months") is None:
        read = sheet.terms.rows.filter(field="interval_months")["text"]
        texts = sheet.table.column("interval_months")
        if "interval_unit" in sheet.header.columns:
            texts = texts.filter(sheet.table.column("interval_unit").is_null())
        if (texts.str.contains(r"^\s*\d+\s*$") & ~texts.is_in(read.implode())).any():
            yield (
                f"bare numbers under '{spelling}' have no unit that the dates confirm, and are not used. "
                f"Add their unit to the header, as in '{spelling} (months)', or give each its own in a column "
                "headed interval_unit"
            )


def _on_blank_groups(sheet: LogSheet) -> Iterator[str]:
    """Text keeps no merged cells: only the first of their rows has the value."""
    for field in ("model", "instrument_class", "region"):
        if sheet.table.grid.separator and field in sheet.rows.columns and sheet.rows.height:
            cells = sheet.rows.drop_nulls("date")[field]
            if len(cells) and cells[0] is not None and 2 * cells.null_count() >= len(cells):
                yield (
                    f"{cells.null_count():,} of {len(cells):,} rows have no {field}. If they were merged cells, "
                    "load the workbook and not a CSV saved from it"
                )


def _unused_values_as_found(sheet: LogSheet) -> list[str]:
    header = sheet.header
    if not (names := [name for name in header.unused if "as_found" in split_header(name)[1]]):
        return []
    numeric = sheet.table.spare_columns_of(lambda text: bool(read_amount(text, None)), header, _SAMPLE_ROWS)
    return [name for at in numeric if (name := header.names[at]) in names]


def _on_unjudged(sheet: LogSheet, vocabulary: Vocabulary) -> Iterator[str]:
    """What is read in their place may be the state as left."""
    header = sheet.header
    if header.missing or (sheet.readings and any("as_found" in field.split() for field in header.columns)):
        return
    advice = "To have them judged, name as_found, reference and limit under [columns]"
    named = {base_field(field) for text in header.spellings for field in fields_of(text, vocabulary)}
    if found := _unused_values_as_found(sheet):
        other = "result" if header.is_log else "value"
        yield (
            f"the values under '{found[0]}' are not judged, so the {other} beside them counts as the state as found. "
            + advice
        )
    elif not sheet.readings and "reference" in named and named & {"limit", *LIMIT_PAIR}:
        yield f"it has reference values and limits, but its readings are not judged. {advice}"


def _on_readings(sheet: LogSheet) -> Iterator[str]:
    header, readings = sheet.header, sheet.readings
    errors = [field for field in header.columns if field.startswith("error ")]
    if errors and not split_header(header.spelling_of(errors[0]))[0]:
        yield f"the values under '{header.name_of(errors[0])}' lie about zero, and are read as errors"
    has_repeats = readings and min(readings.rows.height, sheet.table.records.height) > readings.visits.height
    if has_repeats and header.unused and not header.fields & {"point", "reference"}:
        yield "a day's readings count as repeats; if a column names test points, map it to `point` under [columns]"
