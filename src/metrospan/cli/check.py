"""`metrospan check`: how files would be read, and the settings for what is not understood."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl
import pyarrow as pa

from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.cli.row_counts import COUNT_FRAMES, print_counts
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.campaigns.folder import KEYS_FILE, read_campaign, read_keys
from metrospan.intake.campaigns.kinds import KIND_FIELDS, campaign_vocabulary, kind_of
from metrospan.intake.certificates.bundles import Bundle, bundled, certificate_hash
from metrospan.intake.discovery import OfferedFile, offered_at
from metrospan.intake.formats.detection import file_content, read_grids
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.tables import Table, find_tables, known_tables
from metrospan.intake.logs.advice import Advice
from metrospan.intake.logs.file import MISPLACED, read_log_grids
from metrospan.intake.values.vocabulary import Vocabulary
from metrospan.reports.language.sampling_sentences import note_table
from metrospan.store.corrections import corrected_files
from metrospan.store.inventory import next_file_id, read_inventory
from metrospan.store.raw import stored_files
from metrospan.store.trial_cleaning import try_cleaning
from metrospan.workspace import Workspace

_MOST_SPELLINGS, _MOST_CHANGES = 20, 100
_OUTCOMES = {"joined": "counts as", "configured": "counts as", "suggested": "is kept apart from the similar"}
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "，": "full-width commas"}
_SAMPLE_ROWS = 20_000
_MOST_COLUMNS = 60
_WORD_FIELDS = ("result", "kind", "adjusted", "failure_cause", "service_status")
_UNITS = {"interval_days": " days", "interval_months": " days", "usage_hours": " hours"}
_READ_FIELDS = ("date", "result", *_UNITS)


def check_paths(paths: Sequence[Path], workspace: Workspace, settings: Settings) -> int:
    """Returns the exit status. Each file is checked by itself, so rows repeated between files do not show."""
    advice, verdicts = Advice(), []
    for path in paths:
        folder = path if path.is_dir() else path.parent
        if path.exists() and (folder / KEYS_FILE).is_file():
            verdicts.append(_check_campaign(folder, path, settings))
        elif files := offered_at(path, workspace):
            certificates = [file for file in files if certificate_hash(file.path)]
            offers = bundled(files, certificates, Vocabulary(settings))
            verdicts += [_check_file(offer, workspace, settings, advice) for offer in offers]
        else:
            verdicts.append(_refused(f"{path}: it holds no files"))
    if lines := advice.lines():
        print(f"\n# Settings to paste into {workspace.settings_file.name}. Remove the # before those that are right.")
        print("# Keys without a section go at the top, and a section that is there already is not repeated.")
        print("\n".join(map(printable, lines)))
    return 0 if all(verdicts) else 1


def _check_file(offer: OfferedFile | Bundle, workspace: Workspace, settings: Settings, advice: Advice) -> bool:
    vocabulary, grids = Vocabulary(settings), []
    file, content, notes = (offer.file, offer.content, [offer.note]) if isinstance(offer, Bundle) else (offer, b"", [])
    try:
        grids = read_grids(content or file_content(file.path, settings), vocabulary)
        print(printable(f"{file.path}: {_describe_container(grids[0]) if grids else 'empty'}"))
        log = read_log_grids(grids, vocabulary, file.name)
    except RefusedFileError as error:
        advice.add_choices(error.choices)
        if str(error) != MISPLACED:
            _show_unread(grids, vocabulary, advice)
        return _refused(f"{file.path}: {error}")
    if log.returned is not None:
        return _check_returned(file, log.returned, workspace, settings)
    for sheet in log.sheets:
        _show_table(sheet.table, sheet.kind, sheet.header, sheet.terms.rows)
        advice.add_unknown_words(sheet, vocabulary)
        advice.add_unknown_causes(sheet)
        advice.add_unused_kinds(sheet, vocabulary)
    for note in (*notes, *log.notes):
        print(printable(f"  Note: {note}"))
    frames = try_cleaning(file, log, settings, date.today(), COUNT_FRAMES)
    _show_cleaning(frames, is_register=all(sheet.kind == "register" for sheet in log.sheets))
    advice.add_spellings(frames["spellings"])
    if "month_only" in frames["rules"]["rule"]:
        advice.add("cleaning", "#missing_day = 15  # the day for dates that have none")
    return True


def _check_returned(file: OfferedFile, returned: pl.DataFrame, workspace: Workspace, settings: Settings) -> bool:
    stored, inventory = stored_files(workspace).values(), read_inventory(workspace)
    withdrawn = list(inventory.withdrawn.values()) if inventory else []
    file_id = next_file_id([*stored, *withdrawn])
    try:
        for corrected in corrected_files(workspace, returned, file_id, stored, withdrawn, settings):
            print(printable(f"  Cells that it corrects in {corrected.source.file}: {corrected.changes.height:,}"))
            if (changes := corrected.changes.head(_MOST_CHANGES)).height:
                listed = changes.select("corrected_row", "field", "old_text", "text")
                print_table(pa.table(listed), absent="", indent="    ")
    except RefusedFileError as error:
        return _refused(f"{file.path}: {error}")
    return True


def _show_unread(grids: list[Grid], vocabulary: Vocabulary, advice: Advice) -> None:
    try:
        tables, _ = find_tables(grids, vocabulary)
    except RefusedFileError:
        return
    most_fields = max((len(table.header.columns) for table in tables), default=0)
    for table in tables:
        if table.records.height and 2 * len(table.header.columns) >= most_fields:
            _show_table(table, "not read", table.header)
            advice.add_missing_columns(table, vocabulary)


def _show_cleaning(frames: dict[str, pl.DataFrame], *, is_register: bool) -> None:
    if not is_register:
        print_counts(frames)
    if (extent := frames["extent"].row(0, named=True))["n_instruments"]:
        print(f"  Instruments: {extent['n_instruments']:,}, verified from {extent['first_on']} to {extent['last_on']}")
    if (rules := frames["rules"]).height:
        listed = rules.select(
            "status", "rule", rows="n_rows", first="first_row", reason=pl.col("example").str.slice(0, 160)
        )
        print_table(pa.table(listed), indent="    ")
    for field, spelling, name, outcome in frames["spellings"].head(_MOST_SPELLINGS).iter_rows():
        print(printable(f"  The {field} '{spelling}' {_OUTCOMES[outcome]} '{name}'"))
    if (n_more := frames["spellings"].height - _MOST_SPELLINGS) > 0:
        print(f"  After a run, core.spellings has these and {n_more:,} more.")


def _check_campaign(folder: Path, path: Path, settings: Settings) -> bool:
    """A campaign's tables are checked against each other, so one of them stands for all."""
    try:
        campaign = read_campaign(folder, read_keys(folder), settings)
    except MetrospanError as error:
        return _refused(str(error).removesuffix("."))
    print(printable(f"{folder}: a sampling campaign of {campaign.records.tests['unit'].n_unique():,} tested units"))
    for file in campaign.files:
        if file.n_rows is not None and path.name in (file.name, folder.name, KEYS_FILE):
            vocabulary = campaign_vocabulary(settings)
            tables = known_tables(read_grids(file.content, vocabulary), vocabulary)
            print(printable(f"{folder / file.name}: {_describe_container(tables[0].grid)}"))
            for table in tables:
                kind = kind_of(table, file.name)
                _show_table(table, kind, table.header.with_only(KIND_FIELDS[kind]))
    for message in (*campaign.file_notes, *(note_table(campaign.notes)["message"] if campaign.notes else ())):
        print(printable(f"  Note: {message}"))
    return True


def _describe_container(grid: Grid) -> str:
    separator = grid.separator and f"separated by {_SEPARATORS[grid.separator]}"
    return ", ".join(filter(None, (grid.container, grid.encoding, separator)))


def _show_table(table: Table, kind: str, header: Header, terms: pl.DataFrame | None = None) -> None:
    """Print what each column was taken for. `header` has the columns in use, and `terms` what their texts mean."""
    rows = header.rows
    where = f"rows {rows.start} to {rows[-1]}" if len(rows) > 1 else f"row {rows.start}" if rows.start else "its keys"
    place = f"Sheet '{table.grid.sheet}'" if table.grid.sheet else "Table"
    print(printable(f"  {place}: {kind}; header in {where}; rows: {table.records.height:,}"))
    fields = {at: field for field, at in header.columns.items()}
    spare = "(your own)" if kind in ("log", "log and readings", "register") else "(not used)"
    shown = [at for at, name in enumerate(table.header.names) if name and (at in fields or at < _MOST_COLUMNS)]
    columns = {
        "column": [at + 1 for at in shown],
        "header": [_short(header.names[at]) for at in shown],
        "read as": [fields.get(at, spare) for at in shown],
        "values": [_values(_sample(table, header, at), fields.get(at, ""), terms) for at in shown],
    }
    print_table(pa.table(columns), indent="    ")


def _sample(table: Table, header: Header, at: int) -> pl.Series:
    """A column's first cells. An interval comes with the unit beside it, as in `raw.terms`."""
    cells = table.records[:_SAMPLE_ROWS, at + 1]
    if "interval_unit" in header.columns and at in map(header.columns.get, ("interval_days", "interval_months")):
        return (cells + " " + table.records[:_SAMPLE_ROWS, header.columns["interval_unit"] + 1]).fill_null(cells)
    return cells


def _values(cells: pl.Series, field: str, terms: pl.DataFrame | None) -> str:
    texts = (
        cells.filter(cells.str.strip_chars() != "").unique(maintain_order=True).head(8 if field in _WORD_FIELDS else 3)
    )
    meanings = {} if terms is None else dict(terms.filter(field=field).select("text", "meaning").iter_rows())

    def shown(text: str) -> str:
        if text not in meanings:
            return f"{_short(text)} → ?" if terms is not None and field in _READ_FIELDS else _short(text)
        meaning = meanings[text] + _UNITS.get(field, "")
        return _short(text) if meaning == text else f"{_short(text)} → {meaning}"

    return ", ".join(map(shown, texts))


def _short(text: str) -> str:
    plain = " ".join(text.split())
    return plain if len(plain) <= 36 else f"{plain[:35]}…"


def _refused(cause: str) -> bool:
    print(printable(f"Refused {cause}."))
    return False
