"""Applying a returned sheet of rows to fix to the stored files that its rows came from."""

import json
from collections.abc import Iterable

import polars as pl

from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.containers.formats import file_content
from metrospan.intake.corrections import HASH_DIGITS
from metrospan.intake.log_file import LogFile, read_log
from metrospan.warehouse.raw import FileRecord, replace_rows, store_original
from metrospan.warehouse.store import append, reading, transaction, writing
from metrospan.workspace import Workspace

_CELLS = """
    select file_id, "row", sheet_number, corrected_row, field, text
    from raw.corrections where corrected_file_id = ? order by file_id, "row"
"""


def stored_corrections(workspace: Workspace, record: FileRecord) -> pl.DataFrame | None:
    """Those to this file, the earliest first."""
    with reading(workspace.working_database) as connection:
        cells: pl.DataFrame = connection.sql(_CELLS, params=[record.file_id]).pl()
    return cells if cells.height else None


def store_returned(
    workspace: Workspace,
    record: FileRecord,
    content: bytes,
    log: LogFile,
    stored: Iterable[FileRecord],
    settings: Settings,
) -> str:
    """Read each of those files again with its corrections, all or none. Returns a note of what changed."""
    assert log.returned is not None
    by_hash = {source.sha256[:HASH_DIGITS]: source for source in stored}
    for row in log.returned.filter(~pl.col("hash").is_in(list(by_hash)))["row"]:
        raise RefusedFileError(f"row {row} corrects a file that this workspace does not have; load that file too")
    if not by_hash:
        raise RefusedFileError("it is a sheet of rows to fix, and has no rows")
    n_changed = 0
    with writing(workspace) as connection, transaction(connection):
        replace_rows(connection, record, len(content), log)
        for (digest,), cells in log.returned.group_by("hash", maintain_order=True):
            source = by_hash[digest]
            earlier = connection.sql(_CELLS, params=[source.file_id]).pl()
            own = cells.with_columns(file_id=pl.lit(record.file_id, pl.Int32)).select(earlier.columns)
            offered = pl.concat([earlier, own]).sort("file_id", maintain_order=True)
            try:
                original = file_content(workspace.originals / source.sha256)
                corrected = read_log(original, _settings_of(source, settings), source.file, offered)
            except RefusedFileError as error:
                raise error.at(f"it cannot be applied to {source.file}: ") from None
            changes = pl.concat(sheet.changes for sheet in corrected.sheets if sheet.changes is not None)
            changes = changes.filter(file_id=record.file_id).with_columns(corrected_file_id=source.file_id)
            replace_rows(connection, source, len(original), corrected)
            append(connection, "raw.corrections", changes)
            n_changed += changes["row"].n_unique()
        store_original(workspace.originals / record.sha256, content)
    n_rows = log.returned["row"].n_unique()
    return f"it is a sheet of rows to fix, in which {n_changed:,} of {n_rows:,} rows differ from their files"


def _settings_of(source: FileRecord, present: Settings) -> Settings:
    recorded = Settings.model_validate(json.loads(source.read_with))
    return present.model_copy(update={key: getattr(recorded, key) for key in READING_SETTINGS})
