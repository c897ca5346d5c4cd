"""The analysis's inputs out of the store, and its results and history in."""

import hashlib
import json
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan import __version__
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.method import METHOD_VERSION
from metrospan.store.campaigns import SAMPLING_RESULTS
from metrospan.store.catalog import sql_text, tables
from metrospan.store.connection import append, reading, transaction, writing
from metrospan.store.raw import FileRecord
from metrospan.store.report_data import read_frame, read_frames, regions_with_rows
from metrospan.transforms.fleet import PARTIES, Fleet
from metrospan.workspace import Workspace

RESULT_TABLES = tuple(name for name in tables() if name.startswith("results.") and name not in SAMPLING_RESULTS)
_SPANS_AT_ONCE = 250_000
# Bounds the memory, where rows are made faster than they are written.
_MOST_WAITING = 12


@dataclass(frozen=True)
class RunInputs:
    """All that a run's results depend on. No regions means all of them."""

    files: Sequence[FileRecord]
    settings: Settings
    as_of: date
    regions: Sequence[str]

    @cached_property
    def settings_json(self) -> str:
        return self.settings.model_dump_json(by_alias=True)

    @cached_property
    def run_id(self) -> str:
        parts = [
            # Where a file came from changes no result.
            [asdict(replace(file, is_from_inbox=True)) for file in self.files],
            self.settings_json,
            str(self.as_of),
            sorted(self.regions),
            __version__,
            METHOD_VERSION,
        ]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def require_regions(workspace: Workspace, regions: Sequence[str]) -> None:
    known = regions_with_rows(workspace.working_database) if regions else []
    if unknown := sorted(set(regions) - set(known)):
        raise MetrospanError(f"There is no region '{unknown[0]}'. The regions are: {', '.join(known)}.")


def read_fleet(workspace: Workspace, settings: Settings, as_of: date) -> Fleet:
    with reading(workspace.working_database) as connection:
        # A few names repeated on millions of spans would take more room than all their numbers.
        batches = connection.sql(sql_text("analysis.spans")).to_arrow_reader(_SPANS_AT_ONCE)
        frames = map(pl.DataFrame, chain([batches.schema.empty_table()], batches))
        spans = pl.concat((frame.cast(dict.fromkeys(PARTIES, pl.Categorical)) for frame in frames), rechunk=True)
    database = workspace.working_database
    assignments = read_frame(database, "analysis.assignments", always_renews=settings.renewal == "always")
    others = read_frames(database, ["analysis.unknown_states", "analysis.losses"])
    instrument = assignments["instrument_id"].rle_id().gather(spans["assignment"]).cast(pl.Int64)
    spans = spans[(instrument * 2**32 + spans["ended_on"].cast(pl.Int64)).arg_sort()]
    return Fleet(assignments, spans, others["unknown_states"], as_of, losses=others["losses"])


def read_reading_sets(database: Path, settings: Settings, instrument_id: str | None = None) -> pl.DataFrame:
    always_renews = settings.renewal == "always"
    return read_frame(database, "analysis.reading_sets", always_renews=always_renews, instrument_id=instrument_id)


def read_usage_hours(workspace: Workspace, settings: Settings) -> pl.DataFrame:
    return read_frame(workspace.working_database, "analysis.usage_hours", usage_hours=settings.usage_hours)


def store_results(
    workspace: Workspace, inputs: RunInputs, results: Iterable[tuple[str, pl.DataFrame]]
) -> dict[str, int]:
    """Replace the results of the run's regions with these lots of rows, all or none, and count them by table.

    They are written in the background, while the analysis makes the next.
    """
    counts = dict.fromkeys(RESULT_TABLES, 0)
    with writing(workspace) as connection, transaction(connection):
        with ThreadPoolExecutor(1) as background:
            pending = deque([background.submit(_clear, connection, inputs.regions)])
            for name, rows in results:
                table = f"results.{name}"
                own = rows.filter(pl.col("region").is_in(inputs.regions)) if inputs.regions else rows
                counts[table] += own.height
                pending.append(background.submit(_add, connection, table, own, inputs))
                while pending and (pending[0].done() or len(pending) > _MOST_WAITING):
                    pending.popleft().result()
        for written in pending:
            written.result()
        _record_run(connection, inputs)
    return counts


def _clear(connection: DuckDBPyConnection, regions: Sequence[str]) -> None:
    for name in RESULT_TABLES:
        if regions:
            connection.execute(f"delete from {name} where list_contains(?, region)", [list(regions)])
        else:
            connection.execute(tables()[name].definition())


def _add(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, inputs: RunInputs) -> None:
    stamps = {"run_id": pl.lit(inputs.run_id), "as_of": pl.lit(inputs.as_of)}
    rows = rows.select(
        stamps.get(column.name, pl.col(column.name)).alias(column.name) for column in tables()[table].columns
    )
    if table == "results.due" and inputs.regions:
        _forget_moved(connection, rows)
    append(connection, table, rows)


def _record_run(connection: DuckDBPyConnection, inputs: RunInputs) -> None:
    """Mark the run as the latest, and add it to the history unless it is there."""
    connection.execute(
        "update history.runs set renewed_at = now() at time zone 'UTC' "
        "where run_id = ? and run_id not in (from meta.latest_run)",
        [inputs.run_id],
    )
    connection.execute("delete from meta.latest_run")
    connection.execute("insert into meta.latest_run values (?)", [inputs.run_id])
    if connection.execute("select 1 from history.runs where run_id = ?", [inputs.run_id]).fetchall():
        return
    connection.execute(
        "insert into history.runs "
        "(run_id, as_of, recorded_at, version, regions, input_sha256, settings, method_version) "
        "values (?, ?, now() at time zone 'UTC', ?, ?, ?, ?, ?)",
        [
            inputs.run_id,
            inputs.as_of,
            __version__,
            sorted(inputs.regions) or None,
            [file.sha256 for file in inputs.files],
            inputs.settings_json,
            METHOD_VERSION,
        ],
    )
    connection.execute(
        "insert into history.recommendations by name select * from results.recommendations where run_id = ?",
        [inputs.run_id],
    )


def _forget_moved(connection: DuckDBPyConnection, due: pl.DataFrame) -> None:
    """An instrument that has moved is still in the last run of the region that it left."""
    connection.register("arrived", due.select("instrument_id"))
    connection.execute("delete from results.due where instrument_id in (from arrived)")
    connection.unregister("arrived")


class PastRun(NamedTuple):
    """No `regions` means all of them."""

    run_id: str
    settings_json: str
    as_of: date
    regions: list[str]
    input_sha256: list[str]


def latest_run(workspace: Workspace) -> PastRun | None:
    return latest_run_in(workspace.working_database) if workspace.working_database.exists() else None


def latest_run_in(database: Path) -> PastRun | None:
    with reading(database) as connection:
        rows = connection.sql(
            "select run_id, settings, as_of, coalesce(regions, []), input_sha256 "
            "from history.runs semi join meta.latest_run using (run_id)"
        ).fetchall()
    return PastRun(*rows[0]) if rows else None
