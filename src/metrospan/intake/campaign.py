"""A folder under sampling/ as a campaign."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.config.loading import load_toml
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.campaign_cells import Cells
from metrospan.intake.campaign_checks import checked_records
from metrospan.intake.campaign_tables import SCHEMAS, TableReader
from metrospan.intake.discovery import files_in, text_of
from metrospan.transforms.sampling.design import Note, Records, listed

KEYS_FILE = "campaign.toml"
_MOST_REMARKS = 30
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class CampaignFile:
    name: str
    kind: str
    content: bytes
    n_rows: int | None


@dataclass(frozen=True)
class Campaign:
    name: str
    keys: CampaignKeys
    records: Records
    files: list[CampaignFile]
    notes: list[Note]


def campaign_folders(sampling: Path) -> list[Path]:
    return sorted(path for path in sampling.glob("[!.]*") if path.is_dir())


def campaign_name(folder: Path) -> str:
    return text_of(Path(folder.name))


def is_of_a_campaign(path: Path) -> bool:
    """For a file that is no log."""
    if path.name == KEYS_FILE:
        return True
    try:
        header = Cells(path.read_bytes(), ("round", "unit", "parameter", "index", "population"), Settings()).header
    except (OSError, RefusedFileError):
        return False
    return "round" in header.columns and len(header.columns) >= 3


def read_keys(folder: Path) -> CampaignKeys:
    return load_toml(folder / KEYS_FILE, CampaignKeys)


def read_campaign(folder: Path, keys: CampaignKeys, settings: Settings) -> Campaign:
    """A table whose name begins with scores, conditions or populations is one of those. Any other holds tests."""
    name = campaign_name(folder)
    reader = TableReader(name, keys, settings)
    files = [CampaignFile(KEYS_FILE, "settings", (folder / KEYS_FILE).read_bytes(), None)]
    tables = {kind: [pl.DataFrame(schema=schema)] for kind, schema in SCHEMAS.items()}
    skipped = []
    for path in files_in(folder):
        file = text_of(path.relative_to(folder))
        if path.suffix.lower() not in _TABLE_SUFFIXES or path.parent != folder:
            if file != KEYS_FILE:
                skipped.append(file)
            continue
        kind = next((kind for kind in SCHEMAS if file.lower().startswith(kind)), "tests")
        try:
            content = path.read_bytes()
            tables[kind].append(reader.read(kind, file, content))
        except RefusedFileError as error:
            is_placed = str(error).startswith("row ")
            is_misnamed = not is_placed and "header" in str(error) and not file.lower().startswith(kind)
            hint = ". By its name, the file holds tests" if is_misnamed else ""
            raise MetrospanError(f"{path}{',' if is_placed else ':'} {error}{hint}") from None
        files.append(CampaignFile(file, kind, content, tables[kind][-1].height))
    try:
        records = checked_records({kind: pl.concat(parts) for kind, parts in tables.items()}, keys)
    except RefusedFileError as error:
        raise MetrospanError(f"{folder}: {error}") from None
    unread = {"unread_files": skipped, "unread_columns": list(dict.fromkeys(reader.unread))}
    notes = [Note(None, code, listed(names)) for code, names in unread.items() if names]
    for number, remarks in sorted(reader.remarks.items()):
        notes.append(Note(number, "remarks", listed(dict.fromkeys(remarks), _MOST_REMARKS, longest=200)))
    return Campaign(name, keys, records, files, notes)
