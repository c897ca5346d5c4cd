"""What the assets are configured with: the workspace, and the options of one run."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from datetime import date, datetime
from pathlib import Path
from typing import Self, cast, get_args
from zoneinfo import ZoneInfo

import dagster as dg
from pydantic import Field, PrivateAttr
from tzlocal import get_localzone_name

from metrospan.config.loading import choose_settings
from metrospan.config.settings import Language, Settings
from metrospan.errors import MetrospanError
from metrospan.pipelines.cluster import cluster_executor
from metrospan.store.connection import kept_open
from metrospan.store.maintenance.takeover import make_ready, sole_writer
from metrospan.store.maintenance.withdrawal import clear_if_empty
from metrospan.workspace import Workspace


class WorkspaceResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A Metrospan workspace. A run is its only writer, and keeps its store open."""

    path: str = Field(description="The workspace's folder.")
    settings_file: str | None = Field(
        default=None, description="Settings to use in place of the workspace's metrospan.toml."
    )
    settings_json: str | None = Field(
        default=None, description="The settings themselves, as history.runs records them."
    )
    cluster: str | None = Field(
        default=None, description="The address of a Dask scheduler, to analyse and render there."
    )
    waits_for_other_runs: bool = Field(
        default=True, description="Otherwise a run fails while another uses the workspace."
    )

    _settings: Settings | None = PrivateAttr(None)
    _executor: Executor | None = PrivateAttr(None)

    @property
    def folder(self) -> Workspace:
        return Workspace(Path(self.path))

    @property
    def settings(self) -> Settings:
        """As they were when the run began."""
        return self._settings or self.read_settings()

    @property
    def executor(self) -> Executor | None:
        """None means this machine."""
        return self._executor

    def read_settings(self) -> Settings:
        if self.settings_json:
            return Settings.recorded(self.settings_json)
        return choose_settings(self.folder, Path(self.settings_file) if self.settings_file else None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        self._settings = self.read_settings()
        with (
            cluster_executor(self.cluster) if self.cluster else nullcontext() as self._executor,
            sole_writer(self.folder, waits=self.waits_for_other_runs),
            kept_open(self.folder),
        ):
            make_ready(self.folder)
            clear_if_empty(self.folder)
            yield self


class RunOptions(dg.ConfigurableResource):  # type: ignore[type-arg]
    """What one run is asked to do. All of it is optional."""

    as_of: str | None = Field(
        default=None,
        description="YYYY-MM-DD; later rows are left out. A whole run defaults to today, and a selection of tables "
        "to the date of those that it reads.",
    )
    regions: list[str] = Field(
        default=[], description="Analyse and render only these. A partition does the same for one."
    )
    languages: list[str] = Field(default=[], description="Of the reports and sheets. The default is in the settings.")
    paths: list[str] = Field(default=[], description="Files or folders to read besides the inbox.")
    reissue: list[str] = Field(default=[], description="Campaigns whose untested plan is drawn anew.")
    only_changed: bool = Field(
        default=False, description="Let a report of an earlier date stand unless its data changed."
    )
    waits_for_inbox: bool = Field(default=True, description="Take an inbox file only once it has stopped growing.")

    @property
    def day(self) -> date | None:
        try:
            return date.fromisoformat(self.as_of) if self.as_of else None
        except ValueError:
            raise MetrospanError(f"as_of: '{self.as_of}' is not a date; write it like 2026-06-30.") from None

    def chosen_languages(self, settings: Settings) -> list[Language]:
        if unknown := sorted(set(self.languages) - set(get_args(Language))):
            raise MetrospanError(f"languages: '{unknown[0]}' is not one of {', '.join(get_args(Language))}.")
        chosen = cast(list[Language], self.languages) or settings.schedule.languages or [settings.language]
        return list(dict.fromkeys(chosen))


def time_zone(settings: Settings) -> str:
    return settings.schedule.time_zone or get_localzone_name() or "UTC"


def today(settings: Settings) -> date:
    return datetime.now(ZoneInfo(time_zone(settings))).date()
