"""Applying a returned sheet of rows to fix to the stored files that its rows came from."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import file_content
from metrospan.intake.logs.corrections import HASH_DIGITS
from metrospan.intake.logs.file import LogFile, read_log
from metrospan.store.connection import append, reading, transaction, writing
from metrospan.store.raw import FileRecord, replace_rows, store_original
from metrospan.workspace import Workspace

_CELL_KEY = ["sheet_number", "corrected_row", "field"]
_CELLS = """
    select file_id, "row", sheet_number, corrected_row, field, text, null::varchar as shown, false as is_new
    from raw.corrections where corrected_file_id = ? and file_id <> ? order by file_id, "row"
"""


@dataclass(frozen=True)
class Corrected:
    """A stored file as read with a returned sheet, and the rows of `raw.corrections` that the sheet adds."""

    source: FileRecord
    size: int
    log: LogFile
    changes: pl.DataFrame


def stored_corrections(workspace: Workspace, record: FileRecord) -> pl.DataFrame | None:
    """The corrections to this file, the earliest first."""
    with reading(workspace.working_database) as connection:
        cells: pl.DataFrame = connection.sql(_CELLS, params=[record.file_id, 0]).pl()
    return cells if cells.height else None


def corrected_files(
    workspace: Workspace,
    returned: pl.DataFrame,
    file_id: int,
    stored: Iterable[FileRecord],
    withdrawn: Iterable[FileRecord],
    settings: Settings,
) -> Iterator[Corrected]:
    """Read each file that a returned sheet corrects, with the corrections in place. This writes nothing.

    `file_id` is that of the returned sheet. Its rows that come from `withdrawn` files are ignored.
    """
    by_hash = {source.sha256[:HASH_DIGITS]: source for source in stored}
    if returned.is_empty():
        raise RefusedFileError("it is a sheet of rows to fix, and has no rows")
    returned = returned.filter(~pl.col("hash").is_in([source.sha256[:HASH_DIGITS] for source in withdrawn]))
    for row in returned.filter(~pl.col("hash").is_in(list(by_hash)))["row"]:
        raise RefusedFileError(f"row {row} corrects a file that this workspace does not have; load that file too")
    for (digest,), cells in returned.group_by("hash", maintain_order=True):
        source = by_hash[digest]
        with reading(workspace.working_database) as connection:
            earlier = connection.sql(_CELLS, params=[source.file_id, file_id]).pl()
        shown = earlier.select(*_CELL_KEY, edition="file_id", shown=pl.col("text").fill_null(""))
        own = cells.sort("edition").join_asof(shown, on="edition", by=_CELL_KEY, check_sortedness=False)
        own = own.with_columns(file_id=pl.lit(file_id, pl.Int32), is_new=True).select(earlier.columns)
        try:
            original = file_content(workspace.originals / source.sha256)
            log = read_log(
                original, settings_of(source, settings), source.file, pl.concat([earlier, own]).sort("file_id", "row")
            )
        except RefusedFileError as error:
            raise error.at(f"it cannot be applied to {source.file}: ") from None
        changes = pl.concat(sheet.changes for sheet in log.sheets if sheet.changes is not None).filter("is_new")
        changes = changes.drop("shown", "is_new").with_columns(corrected_file_id=source.file_id)
        yield Corrected(source, len(original), log, changes)


def store_returned(
    workspace: Workspace, record: FileRecord, content: bytes, log: LogFile, files: Iterable[Corrected]
) -> int:
    """Store a returned sheet and the `files` that it corrects, in one transaction.

    Returns the number of the sheet's rows that change something.
    """
    n_changed = 0
    with writing(workspace) as connection, transaction(connection):
        replace_rows(connection, record, len(content), log)
        for file in files:
            replace_rows(connection, file.source, file.size, file.log)
            append(connection, "raw.corrections", file.changes)
            n_changed += file.changes["row"].n_unique()
        store_original(workspace.originals / record.sha256, content)
    return n_changed


def settings_of(source: FileRecord, present: Settings) -> Settings:
    """The present settings, but with the reading settings that a stored file was read with."""
    recorded = Settings.model_validate(json.loads(source.read_with))
    return present.model_copy(update={key: getattr(recorded, key) for key in READING_SETTINGS})
