"""What `metrospan serve` was started with. Dagster's processes get it through their environment."""

import json
import os
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from tzlocal import get_localzone_name

from metrospan.config.loading import choose_settings
from metrospan.config.settings import Settings
from metrospan.workspace import Workspace

_VARIABLE = "METROSPAN_SERVICE"


@dataclass(frozen=True)
class Service:
    workspace: Workspace
    config: Path | None = None
    cluster: str | None = None

    @classmethod
    def from_environment(cls) -> Self:
        root, config, cluster = json.loads(os.environ[_VARIABLE])
        return cls(Workspace(Path(root)), Path(config) if config else None, cluster)

    def environment(self) -> dict[str, str]:
        given = json.dumps([str(self.workspace.root), self.config and str(self.config), self.cluster])
        return {_VARIABLE: given, "DAGSTER_HOME": str(self.workspace.dagster_home)}

    def settings(self) -> Settings:
        """As the file now has them."""
        return choose_settings(self.workspace, self.config)


def time_zone(settings: Settings) -> str:
    return settings.schedule.time_zone or get_localzone_name() or "UTC"


def today(settings: Settings) -> date:
    return datetime.now(ZoneInfo(time_zone(settings))).date()
