"""Keeping in `raw` only the rows that no later edition of their file has replaced.

Which rows those are follows from the originals and their order alone, so every history of loading and withdrawing
ends as a rebuild does. A file whose `n_replaced_rows` is NULL has yet to be compared with its other editions.
"""

import hashlib
import shutil
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.files import replacing
from metrospan.fingerprint import code_fingerprint
from metrospan.intake.logs.editions import Changes, series_of, with_edition
from metrospan.store.catalog import sql_text
from metrospan.store.cleaning_state import forget_cleaning
from metrospan.store.connection import reading, transaction, writing
from metrospan.store.raw import SHEETS_PER_FILE, FileRecord
from metrospan.workspace import Workspace

_KEY = ["sheet_id", "row"]


def other_editions(record: FileRecord, files: Iterable[FileRecord]) -> list[FileRecord]:
    """The files that may be earlier or later editions of this one."""
    series = series_of(record.file)
    return [other for other in files if other.sha256 != record.sha256 and series_of(other.file) == series]


def drop_replaced_rows(
    workspace: Workspace,
    files: Collection[FileRecord],
    index_of: Callable[[FileRecord], pl.DataFrame],
    store_again: Callable[[FileRecord], object],
) -> dict[int, Changes]:
    """Bring each series that has a new or a withdrawn edition up to date. Returns what each edition changed, by id.

    `index_of` gives a file's `row_index`, and `store_again` puts all rows of a file back into `raw`.
    """
    with reading(workspace.working_database) as connection:
        counts = connection.execute(sql_text("editions.replaced_counts")).fetchall()
    replaced, sizes = ({row[0]: row[column] for row in counts} for column in (1, 2))
    series: dict[str, list[FileRecord]] = {}
    for record in sorted((file for file in files if file.file_id in replaced), key=lambda file: file.order):
        series.setdefault(series_of(record.file), []).append(record)
    changes: dict[int, Changes] = {}
    whole: list[int] = []
    for editions in series.values():
        if all(replaced[record.file_id] is not None for record in editions):
            continue
        if len(editions) == 1 and not has_replaced_rows(workspace, editions[0]):
            whole.append(editions[0].file_id)
            continue
        kept, found = _surviving_rows(workspace, editions, index_of)
        changes |= found
        # The files that are yet to be compared come last, so that the next run takes the series up again after a crash.
        for record in sorted(editions, key=lambda record: replaced[record.file_id] is None):
            own = kept.filter(file_id=record.file_id)
            if (n_replaced := sizes[record.file_id] - own.height) != replaced[record.file_id]:
                _keep_only(workspace, record, own, n_replaced, store_again)
    if whole:
        with writing(workspace) as connection:
            connection.execute("update raw.files set n_replaced_rows = 0 where list_contains(?, file_id)", [whole])
    return changes


def compare_editions_again(connection: DuckDBPyConnection) -> None:
    """After a file is withdrawn or the order has changed, the replaced rows may count again."""
    connection.execute("update raw.files set n_replaced_rows = null where n_replaced_rows > 0")


def make_latest(workspace: Workspace, record: FileRecord) -> None:
    """Store an edition's new place in the order."""
    with writing(workspace) as connection, transaction(connection):
        connection.execute(
            "update raw.files set restored_as = ?, is_from_inbox = ? where file_id = ?",
            [record.restored_as, record.is_from_inbox, record.file_id],
        )
        compare_editions_again(connection)


def has_replaced_rows(workspace: Workspace, record: FileRecord) -> bool:
    with reading(workspace.working_database) as connection:
        query = "select n_rows < n_original_rows from raw.files where file_id = ?"
        return bool(connection.execute(query, [record.file_id]).fetchall()[0][0])


def _keep_only(
    workspace: Workspace,
    record: FileRecord,
    kept: pl.DataFrame,
    n_replaced: int,
    store_again: Callable[[FileRecord], object],
) -> None:
    keys = kept.select("row", sheet_id=record.file_id * SHEETS_PER_FILE + pl.col("sheet").cast(pl.Int64))
    if has_replaced_rows(workspace, record):
        with reading(workspace.working_database) as connection:
            held = connection.sql(sql_text("editions.held_rows"), params={"file_id": record.file_id}).pl()
        if keys.join(held, on=_KEY, how="anti").height:
            store_again(record)
    with writing(workspace) as connection, transaction(connection):
        if n_replaced:
            forget_cleaning(connection)
            connection.register("kept", keys.to_arrow())
            for statement in connection.extract_statements(sql_text("editions.keep_only")):
                connection.execute(statement, {"file_id": record.file_id})
        connection.execute(
            "update raw.files set n_rows = ?, n_replaced_rows = ? where file_id = ?",
            [kept.height, n_replaced, record.file_id],
        )


def _surviving_rows(
    workspace: Workspace, editions: list[FileRecord], index_of: Callable[[FileRecord], pl.DataFrame]
) -> tuple[pl.DataFrame, dict[int, Changes]]:
    """The outcome is cached under a hash of the editions, so that the next one need not read them all again."""
    folder = workspace.cache / "editions" / _digest(series_of(editions[0].file))
    paths = [folder / _digest(code_fingerprint(), editions[: count + 1]) for count in range(len(editions))]
    kept, n_done = pl.DataFrame(), 0
    changes: dict[int, Changes] = {}
    for count, path in enumerate(paths, 1):
        with suppress(OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            kept, n_done = pl.read_parquet(path.read_bytes()), count
    for record in editions[n_done:]:
        new = index_of(record).with_columns(file_id=pl.lit(record.file_id, pl.Int32))
        namesakes = [other.file_id for other in editions if other.file == record.file]
        kept, found = with_edition(kept if kept.width else new.clear(), new, namesakes)
        changes |= {record.file_id: found} if found else {}
    if n_done < len(editions):
        shutil.rmtree(folder, ignore_errors=True)
        with replacing(paths[-1]) as draft, draft.open("wb") as file:
            kept.write_parquet(file, compression="lz4")
    return kept, changes


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
