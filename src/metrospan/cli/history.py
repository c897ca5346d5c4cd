"""`metrospan history`: the runs in the published database, those that failed, and the files in the store."""

import json
from contextlib import suppress
from datetime import date
from textwrap import shorten
from typing import Any

import duckdb
import pyarrow as pa

from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.store.failures import failed_runs
from metrospan.store.inventory import SHOWN_DIGITS, read_inventory
from metrospan.store.published import query, readable
from metrospan.store.results import latest_run_in
from metrospan.workspace import Workspace

_RUNS = """
    select
        run_id, strftime(coalesce(renewed_at, recorded_at), '%Y-%m-%d %H:%M') as "made, UTC", as_of, version,
        coalesce(method_version, 1) as method,
        coalesce(array_to_string(regions, ', '), 'all') as regions, len(input_sha256) as files,
        case when run_id in (from meta.latest_run) then 'latest' end as " "
    -- A database published in an earlier format lacks these columns.
    from (from history.runs union all by name select null::timestamp as renewed_at, 1 as method_version where false)
    order by coalesce(renewed_at, recorded_at)
"""


def print_runs(workspace: Workspace) -> None:
    failures = failed_runs(workspace)
    if workspace.published_database.exists() or not failures:
        print_table(query(workspace, _RUNS), absent="")
    if failures:
        print("\nRuns that failed or did not finish. `metrospan history ID` gives the whole cause.")
        rows = [
            {
                "id": each.id,
                "began, UTC": f"{each.at:%Y-%m-%d %H:%M}",
                "outcome": each.outcome,
                "cause": shorten(each.cause, 100, placeholder=" …"),
            }
            for each in failures
        ]
        print_table(pa.Table.from_pylist(rows))


def print_run(workspace: Workspace, name: str) -> None:
    for failure in (each for each in failed_runs(workspace) if each.id == name.lower()):
        print(f"Run {failure.id}, begun {failure.at:%Y-%m-%d %H:%M:%S} UTC: {failure.outcome}")
        print(*map(printable, f"{failure.cause}\n{failure.details or ''}".splitlines()), sep="\n")
        return
    runs = query(workspace, "from history.runs where starts_with(run_id, $name)", {"name": name.lower()}).to_pylist()
    if len(runs) != 1:
        raise MetrospanError(f"{len(runs) or 'No'} runs have an id that starts with '{name}'. See `metrospan history`.")
    run, names = runs[0], {file["sha256"]: file["file"] for file in _files(workspace)}
    print(f"Run {run['run_id']}, as of {run['as_of']}, by Metrospan {run['version']}")
    print(f"Method: version {run.get('method_version', 1)}")
    print(f"First made: {run['recorded_at']:%Y-%m-%d %H:%M:%S} UTC")
    if renewed_at := run.get("renewed_at"):
        print(f"Made again, after another run: {renewed_at:%Y-%m-%d %H:%M:%S} UTC")
    print(f"Regions: {printable(', '.join(run['regions'] or ['all']))}")
    settings = _unlike(json.loads(run["settings"]), Settings().model_dump(mode="json", by_alias=True))
    listed = json.dumps(settings, ensure_ascii=False, separators=(",", ":"))
    print(f"Settings that differ from the defaults: {printable(listed) if settings else 'none'}")
    print("Files, by SHA-256:")
    for digest in run["input_sha256"]:
        print(f"  {digest}  {printable(str(names.get(digest, '')))}")


def _unlike(recorded: Any, defaults: Any) -> Any:
    """Without validating them: today's ranges may refuse what an earlier release took."""
    if isinstance(recorded, list):
        return [_unlike(each, None) for each in recorded]
    if not isinstance(recorded, dict):
        return recorded
    defaults = defaults or {}
    return {key: _unlike(value, defaults.get(key)) for key, value in recorded.items() if value != defaults.get(key)}


def print_files(workspace: Workspace) -> None:
    rows = [file | {"sha256": str(file["sha256"])[:SHOWN_DIGITS]} for file in _files(workspace)]
    if not rows:
        raise MetrospanError(f"No file has been loaded into {workspace.root}.")
    print_table(pa.Table.from_pylist(rows), absent="")


def latest_as_of(workspace: Workspace) -> date | None:
    """From whichever database can still be read."""
    databases = [workspace.working_database]
    with suppress(MetrospanError):
        databases.insert(0, readable(workspace))
    for database in databases:
        with suppress(MetrospanError, duckdb.Error):
            if run := latest_run_in(database):
                return run.as_of
    return None


def _files(workspace: Workspace) -> list[dict[str, object]]:
    """The inventory is ahead of the published database by any withdrawal since the last run."""
    inventory = read_inventory(workspace)
    if inventory is None:
        published = "select file_id as number, sha256, file from raw.files order by file_id"
        return list(query(workspace, published).to_pylist()) if workspace.published_database.exists() else []
    withdrawn = {entry.record.sha256: entry for entry in inventory.withdrawals if entry.restored_at is None}
    return [
        {
            "number": file.file_id,
            "sha256": file.sha256,
            "file": file.file,
            "withdrawn": entry.withdrawn_at.date() if entry else None,
            "reason": entry.reason if entry else None,
        }
        for file in sorted([*inventory.files, *inventory.withdrawn.values()], key=lambda file: file.file_id)
        for entry in [withdrawn.get(file.sha256)]
    ]
