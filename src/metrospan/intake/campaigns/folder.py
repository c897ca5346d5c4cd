"""A folder under sampling/ as a campaign."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.config.loading import load_toml
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.campaigns.checks import checked_records
from metrospan.intake.campaigns.kinds import KIND_FIELDS, campaign_vocabulary, kind_by_name, kind_of
from metrospan.intake.campaigns.tables import SCHEMAS, TableReader
from metrospan.intake.discovery import paths_in, text_of
from metrospan.intake.formats.detection import file_content, read_grids
from metrospan.intake.formats.grid import Grid
from metrospan.intake.layout.table_checks import refuse_cut_short
from metrospan.intake.layout.tables import IS_CLOSING, Table, known_tables
from metrospan.intake.layout.workbook_cells import explaining_unseen, notes_on_rows, notes_on_sheets
from metrospan.transforms.sampling.design import Note, Records, listed

KEYS_FILE = "campaign.toml"
_MOST_REMARKS = 30
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".json", ".jsonl", ".ndjson")


@dataclass(frozen=True)
class CampaignFile:
    name: str
    kind: str
    content: bytes
    n_rows: int | None


@dataclass(frozen=True)
class Campaign:
    """`notes` go into its reports. `file_notes` tell whoever loads it what its workbooks hide."""

    name: str
    keys: CampaignKeys
    records: Records
    files: list[CampaignFile]
    notes: list[Note]
    file_notes: list[str]


def campaign_folders(sampling: Path) -> list[Path]:
    return sorted(path for path in sampling.glob("[!.]*") if path.is_dir())


def campaign_name(folder: Path) -> str:
    return text_of(Path(folder.name))


def read_keys(folder: Path) -> CampaignKeys:
    return load_toml(folder / KEYS_FILE, CampaignKeys)


def read_campaign(folder: Path, keys: CampaignKeys, settings: Settings) -> Campaign:
    contents, skipped = {KEYS_FILE: (folder / KEYS_FILE).read_bytes()}, []
    for path in paths_in(folder):
        file = text_of(path.relative_to(folder))
        if _is_table(path) and path.parent == folder:
            with _naming(path):
                contents[file] = file_content(path, settings)
        elif file != KEYS_FILE:
            skipped.append(file)
    return campaign_of(folder, keys, settings, contents, skipped)


def campaign_of(
    folder: Path, keys: CampaignKeys, settings: Settings, contents: Mapping[str, bytes], skipped: Sequence[str] = ()
) -> Campaign:
    """From its files' `contents` by name. The folder is only named, and is not read."""
    name = campaign_name(folder)
    reader = TableReader(name, keys, settings)
    files = [CampaignFile(KEYS_FILE, "settings", contents[KEYS_FILE], None)]
    tables = {kind: [pl.DataFrame(schema=schema | {"sheet": pl.String()})] for kind, schema in SCHEMAS.items()}
    passed_over, file_notes = [], []
    for file, content in contents.items():
        if file == KEYS_FILE:
            continue
        with _naming(folder / file):
            grids = read_grids(content, campaign_vocabulary(settings))
            parts = _read_file(reader, file, grids)
        file_notes += [f"{file}: {note}" for note in notes_on_sheets(grids)]
        for table, kind, rows in parts:
            tables[kind].append(rows)
            file_notes += [
                f"{file}: {table.grid.place}{note}" for note in notes_on_rows(table.grid, table.records["row"])
            ]
            passed_over += [f"{file}:{row}" for row in table.skipped.filter(IS_CLOSING)["row"]]
        kinds = ", ".join(dict.fromkeys(kind for _, kind, _ in parts))
        files.append(CampaignFile(file, kinds, content, sum(rows.height for _, _, rows in parts)))
    try:
        records = checked_records({kind: pl.concat(parts) for kind, parts in tables.items()}, keys)
    except RefusedFileError as error:
        raise MetrospanError(f"{folder}: {error}") from None
    unread = {"unread_files": skipped, "unread_columns": list(dict.fromkeys(reader.unread)), "unread_rows": passed_over}
    notes = [Note(None, code, listed(names)) for code, names in unread.items() if names]
    for number, remarks in sorted(reader.remarks.items()):
        notes.append(Note(number, "remarks", listed(dict.fromkeys(remarks), _MOST_REMARKS, longest=200)))
    return Campaign(name, keys, records, files, notes, file_notes)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except RefusedFileError as error:
        is_placed = str(error).startswith(("row ", "sheet "))
        raise MetrospanError(f"{path}{',' if is_placed else ':'} {error}") from None


def _is_table(path: Path) -> bool:
    """A text file is more often a note than a table."""
    return path.suffix.lower() in _TABLE_SUFFIXES or (path.suffix.lower() == ".txt" and bool(kind_by_name(path.name)))


def _read_file(reader: TableReader, file: str, grids: list[Grid]) -> list[tuple[Table, str, pl.DataFrame]]:
    vocabulary, parts = campaign_vocabulary(reader.settings), []
    for table in known_tables(grids, vocabulary):
        kind = kind_of(table, file)
        try:
            refuse_cut_short(table, vocabulary)
            parts.append((table, kind, reader.read(kind, file, table)))
        except RefusedFileError as error:
            is_unsure = "the header reads" in str(error) and not kind_by_name(file)
            hint = f". It is taken to hold {kind}; a name that starts with its kind would say otherwise" * is_unsure
            error.args = (f"{error}{hint}",)
            raise error.at(table.grid.place) from None
    if not parts:
        fields = KIND_FIELDS[kind_by_name(file) or "tests"]
        with explaining_unseen(grids):
            raise RefusedFileError(f"no header is known; its columns are to be {', '.join(fields)}")
    return parts
