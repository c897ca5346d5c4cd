"""Applying a returned sheet of rows to fix to the stored files that have its rows.

A correction is made on one file, its source. It is carried to the same row in that file's other editions and in later
files of its folder, and it stays in force when its source is replaced or withdrawn.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import file_content
from metrospan.intake.logs.corrections import HASH_DIGITS, TEXT_SEPARATOR, leading_text
from metrospan.intake.logs.editions import series_of
from metrospan.intake.logs.file import LogFile, read_log
from metrospan.store.catalog import sql_text
from metrospan.store.connection import reading, transaction, writing
from metrospan.store.raw import FileRecord, append_corrections, replace_rows, store_original
from metrospan.workspace import Workspace

_CELL_KEY = ["sheet_number", "corrected_row", "field"]


@dataclass(frozen=True)
class Corrected:
    """A source as read with a returned sheet, and the rows of `raw.corrections` that the sheet adds."""

    source: FileRecord
    size: int
    log: LogFile
    changes: pl.DataFrame


def corrections_for(workspace: Workspace, record: FileRecord, known: Iterable[FileRecord]) -> pl.DataFrame | None:
    """The cells that were made on this file or may be carried to it. `known` includes the withdrawn files."""
    if not workspace.working_database.exists():
        return None
    cells = _cells(workspace, record, known)
    return cells if cells.height else None


def corrected_files(
    workspace: Workspace,
    returned: pl.DataFrame,
    file_id: int,
    stored: Collection[FileRecord],
    withdrawn: Collection[FileRecord],
    settings: Settings,
) -> Iterator[Corrected]:
    """Read each source of a returned sheet, with the corrections in place. This writes nothing.

    `file_id` is that of the returned sheet.
    """
    by_hash = {source.sha256[:HASH_DIGITS]: source for source in (*stored, *withdrawn)}
    if returned.is_empty():
        raise RefusedFileError("it is a sheet of rows to fix, and has no rows")
    for row in returned.filter(~pl.col("hash").is_in(list(by_hash)))["row"]:
        raise RefusedFileError(f"row {row} corrects a file that this workspace does not have; load that file too")
    for (digest,), cells in returned.group_by("hash", maintain_order=True):
        source = by_hash[digest]
        earlier = _cells(workspace, source, by_hash.values()).filter(pl.col("file_id") != file_id)
        try:
            original = file_content(workspace.originals / source.sha256)
            own = _new_cells(cells, _shown(original, source, earlier, settings), file_id, source)
            every = pl.concat([earlier, own], how="diagonal")
            log = read_log(original, settings_of(source, settings), source.file, every)
        except RefusedFileError as error:
            if source in withdrawn:
                continue
            raise error.at(f"it cannot be applied to {source.file}: ") from None
        if log.changes is not None and (changes := log.changes.filter("is_new")).height:
            yield Corrected(source, len(original), log, changes)


def store_returned(
    workspace: Workspace,
    record: FileRecord,
    content: bytes,
    log: LogFile,
    files: Iterable[Corrected],
    stored: Collection[FileRecord],
) -> int:
    """Store a returned sheet and the `files` that it corrects, in one transaction.

    The other `stored` files that may have its rows are marked to be read again. Returns the number of the sheet's
    rows that change something.
    """
    n_changed = 0
    with writing(workspace) as connection, transaction(connection):
        replace_rows(connection, record, len(content), log)
        for file in files:
            if file.source in stored:
                replace_rows(connection, file.source, file.size, file.log)
            append_corrections(connection, file.source, file.changes)
            n_changed += file.changes["row"].n_unique()
            if heirs := [other.file_id for other in stored if _is_carried(file.source, other)]:
                starts = leading_text(file.changes["row_text"]).unique().to_list()
                parameters = {"heirs": heirs, "starts": starts, "separator": TEXT_SEPARATOR}
                connection.execute(sql_text("editions.await_corrections"), parameters)
        store_original(workspace.originals / record.sha256, content)
    return n_changed


def settings_of(source: FileRecord, present: Settings) -> Settings:
    """The present settings, but with the reading settings that a stored file was read with."""
    recorded = Settings.model_validate(json.loads(source.read_with))
    return present.model_copy(update={key: getattr(recorded, key) for key in READING_SETTINGS})


def _is_carried(source: FileRecord, other: FileRecord) -> bool:
    """An earlier file is left alone: its row may be the one that the corrected row was wrongly taken to repeat."""
    is_related = other.file_id > source.file_id or series_of(other.file) == series_of(source.file)
    return is_related and other.file_id != source.file_id and other.default_region == source.default_region


def _cells(workspace: Workspace, record: FileRecord, known: Iterable[FileRecord]) -> pl.DataFrame:
    sources = [record.file_id, *(source.file_id for source in known if _is_carried(source, record))]
    with reading(workspace.working_database) as connection:
        parameters = {"file_id": record.file_id, "sources": sources}
        cells: pl.DataFrame = connection.sql(sql_text("editions.corrections"), params=parameters).pl()
    return cells


def _shown(original: bytes, source: FileRecord, earlier: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """What each earlier returned sheet made of the source's cells. Only reading it tells where carried ones went."""
    if earlier["corrected_row"].has_nulls():
        placed = read_log(original, settings_of(source, settings), source.file, earlier).changes
        earlier = earlier.clear() if placed is None else placed
    return earlier.select(*_CELL_KEY, edition="file_id", shown=pl.col("text").fill_null("")).sort("edition")


def _new_cells(cells: pl.DataFrame, shown: pl.DataFrame, file_id: int, source: FileRecord) -> pl.DataFrame:
    own = cells.sort("edition").join_asof(shown, on="edition", by=_CELL_KEY, check_sortedness=False)
    ids = {"file_id": pl.lit(file_id, pl.Int32), "source_file_id": pl.lit(source.file_id, pl.Int32)}
    return own.drop("hash", "edition").with_columns(**ids, is_new=True)
