"""Which inbox files have stopped growing, and which of those no run has dealt with yet."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock

from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import MetrospanError
from metrospan.files import write_file
from metrospan.intake.discovery import paths_in
from metrospan.pipelines.resources import RunOptions, WorkspaceResource
from metrospan.store.inventory import read_inventory
from metrospan.store.loading import Intake
from metrospan.workspace import Workspace

JOB = "metrospan_run"
NONE_WITHDRAWN = "none"
# On a run of all regions that achieved all that it could: which reports it was for, and which files were withdrawn.
DONE_TAG, WITHDRAWN_TAG = "metrospan/done", "metrospan/withdrawn"
EVERY_REPORT, CHANGED_REPORTS = "every_report", "changed_reports"


@dataclass(frozen=True)
class Sighting:
    """`settled` gives each such file's size and time. `waiting` are those of them that no run has dealt with."""

    settled: dict[Path, str]
    growing: list[Path]
    waiting: list[Path]


@dataclass(frozen=True)
class InboxWatch:
    """It goes by what it has seen itself, since a copy may keep its old time and a file server has its own clock."""

    workspace: Workspace
    settings: Settings
    clock: Callable[[], float] = time.time

    def look(self) -> Sighting:
        now, sighting = self.clock(), Sighting({}, [], [])
        with self._entries() as entries:
            earlier = dict(entries)
            entries.clear()
            for path, state in self._states():
                entry = earlier.get(str(path), {})
                if entry.get("state") != state:
                    entry = {"state": state, "since": now}
                entries[str(path)] = entry
                if abs(now - entry["since"]) < self.settings.schedule.settle_seconds:
                    sighting.growing.append(path)
                    continue
                sighting.settled[path] = state
                if entry.get("outcome") not in ("taken", self._refusal):
                    sighting.waiting.append(path)
        return sighting

    def look_patiently(self) -> Sighting:
        """A file that is new to the watch gets the time to show that it is complete."""
        if not (sighting := self.look()).growing:
            return sighting
        time.sleep(min(self.settings.schedule.settle_seconds, 600))
        return self.look()

    def mark(self, settled: Mapping[str, str], refused: set[str]) -> None:
        """A run has dealt with these files, as they were when it began."""
        with self._entries() as entries:
            for path, state in settled.items():
                if entries.get(path, {}).get("state") == state:
                    entries[path]["outcome"] = self._refusal if path in refused else "taken"

    def withdrawn(self) -> str:
        """A digest of the files that are left out. A run names an inventory that cannot be read."""
        try:
            inventory = read_inventory(self.workspace)
        except MetrospanError:
            inventory = None
        if not (inventory and inventory.withdrawn):
            return NONE_WITHDRAWN
        return hashlib.sha256(" ".join(sorted(inventory.withdrawn)).encode()).hexdigest()[:16]

    @property
    def _refusal(self) -> str:
        """Other settings may make a refused file readable."""
        return self.settings.model_dump_json(include=READING_SETTINGS, exclude_defaults=True)

    def _states(self) -> Iterator[tuple[Path, str]]:
        for path in paths_in(self.workspace.inbox):
            with suppress(OSError):
                # A broken link has a state too, so that a run refuses it by name.
                status = path.stat() if path.exists() else path.lstat()
                yield path, f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"

    @contextmanager
    def _entries(self) -> Iterator[dict[str, Any]]:
        file = self.workspace.dagster_home / "inbox.json"
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(file.with_suffix(".lock")):
            try:
                before = file.read_text(encoding="ascii")
                entries = json.loads(before)
            except (FileNotFoundError, ValueError):
                before, entries = "{}", {}
            yield entries
            if (after := json.dumps(entries)) != before:
                write_file(file, after.encode())


def record_dealt_with(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    settled: Mapping[str, str],
    intake: Intake,
) -> None:
    """Tell the sensor that no run is owed for these files. After a part of the work, the rest still needs them."""
    is_whole = context.job_name == JOB and not context.run.asset_selection
    if is_whole and not context.has_partition_key and not options.regions:
        watch = InboxWatch(workspace.folder, workspace.settings)
        watch.mark(settled, {str(file.path) for file in intake.refused})
        done = CHANGED_REPORTS if options.only_changed else EVERY_REPORT
        context.instance.add_run_tags(context.run.run_id, {DONE_TAG: done, WITHDRAWN_TAG: watch.withdrawn()})
