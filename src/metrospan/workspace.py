"""The folder that holds one institute's settings, inputs, store and outputs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from metrospan.errors import MetrospanError


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "metrospan.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def sampling(self) -> Path:
        return self.root / "sampling"

    @property
    def templates(self) -> Path:
        return self.root / "templates"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def exports(self) -> Path:
        return self.root / "exports"

    @property
    def published_database(self) -> Path:
        return self.root / "metrospan.duckdb"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def originals(self) -> Path:
        return self.store / "originals"

    @property
    def receipts(self) -> Path:
        return self.store / "receipts"

    @property
    def inventory(self) -> Path:
        return self.store / "inventory.json"

    @property
    def issued(self) -> Path:
        return self.store / "issued"

    @property
    def failures(self) -> Path:
        return self.store / "failures"

    @property
    def dagster_home(self) -> Path:
        return self.store / "dagster"

    @property
    def cache(self) -> Path:
        """Deleting it costs time and changes no result."""
        return self.store / "cache"

    @property
    def working_database(self) -> Path:
        return self.store / "working.duckdb"

    def is_own(self, path: Path) -> bool:
        """Whether `path` is a setting, a template, a campaign or something that Metrospan wrote, and so not a log."""
        folders = (self.store, self.reports, self.exports, self.templates, self.sampling)
        own = (*folders, self.settings_file, self.published_database, Path(f"{self.published_database}.wal"))
        return any(path.resolve().is_relative_to(place.resolve()) for place in own)

    @contextmanager
    def claimed(self, *, waits: bool = False) -> Iterator[None]:
        """Be the only writer. Folders made for the claim go again if nothing came to be stored in them."""
        made = [folder for folder in (self.store, *self.store.parents) if not folder.exists()]
        self.store.mkdir(parents=True, exist_ok=True)
        lock_file = self.store / "writer.lock"
        lock = FileLock(lock_file, timeout=-1 if waits else 0)
        try:
            lock.acquire()
        except Timeout:
            raise MetrospanError(f"Another run is using {self.root}. Try again when it has finished.") from None
        try:
            yield
        finally:
            lock.release()
            if made and not self.working_database.exists():
                with suppress(OSError):
                    lock_file.unlink(missing_ok=True)
                    for folder in made:
                        folder.rmdir()
