"""What a run is asked to do, and what it has done. The assets share it as their one resource."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from metrospan.config.settings import Language, Settings
from metrospan.progress import Progress
from metrospan.warehouse.loading import Intake
from metrospan.workspace import Workspace


@dataclass
class Job:
    """No `regions` means all of them; no `languages` means no reports. `reissued` names campaigns."""

    workspace: Workspace
    settings: Settings
    as_of: date
    paths: tuple[Path, ...] = ()
    regions: tuple[str, ...] = ()
    languages: tuple[Language, ...] = ()
    progress: Progress = field(default_factory=Progress)
    sheet_languages: tuple[Language, ...] = ()
    reissued: tuple[str, ...] = ()

    intake: Intake = field(init=False, default_factory=lambda: Intake({}))
    reports: list[Path] = field(init=False, default_factory=list)
    passports: list[Path] = field(init=False, default_factory=list)
    fix_sheets: list[Path] = field(init=False, default_factory=list)
    campaigns: list[str] = field(init=False, default_factory=list)
    refused_campaigns: list[str] = field(init=False, default_factory=list)
    campaign_reports: dict[str, list[Path]] = field(init=False, default_factory=dict)
    sheets: dict[str, list[Path]] = field(init=False, default_factory=dict)
