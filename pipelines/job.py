"""What a run is asked to do, and what it has done. The assets share it as their one resource."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

from metrospan.analysis.analyses import Analysis
from metrospan.config.settings import Language, Settings
from metrospan.progress import Progress
from metrospan.reports.issue.ledger import Ledger
from metrospan.reports.issue.renderer import Press
from metrospan.store.loading import Intake
from metrospan.workspace import Workspace


@dataclass
class Job:
    """No `regions` means all of them; no `languages` means no reports. `reissued` names campaigns.

    `inbox_files`, if given, are those that are complete. With `only_changed`, a report of an earlier date stands
    unless its data have changed. A job that `is_served` leaves each region's record in Dagster.
    It `is_over` once repeating it could achieve no more.
    """

    workspace: Workspace
    settings: Settings
    as_of: date
    paths: tuple[Path, ...] = ()
    regions: tuple[str, ...] = ()
    languages: tuple[Language, ...] = ()
    progress: Progress = field(default_factory=Progress)
    sheet_languages: tuple[Language, ...] = ()
    reissued: tuple[str, ...] = ()
    cluster: str | None = None
    rebuilds: bool = False
    inbox_files: frozenset[Path] | None = None
    only_changed: bool = False
    is_served: bool = False

    executor: Executor | None = field(init=False, default=None)
    intake: Intake = field(init=False, default_factory=lambda: Intake({}))
    analysis: Analysis = field(init=False, default_factory=lambda: Analysis({}, [], [], {}))
    is_over: bool = field(init=False, default=False)
    reports: list[Path] = field(init=False, default_factory=list)
    passports: list[Path] = field(init=False, default_factory=list)
    fix_sheets: list[Path] = field(init=False, default_factory=list)
    campaigns: list[str] = field(init=False, default_factory=list)
    refused_campaigns: list[str] = field(init=False, default_factory=list)
    campaign_reports: dict[str, list[Path]] = field(init=False, default_factory=dict)
    sheets: dict[str, list[Path]] = field(init=False, default_factory=dict)

    @cached_property
    def press(self) -> Press:
        return Press(Ledger(self.workspace, self.only_changed), self.progress, self.executor)

    @property
    def renewed_regions(self) -> tuple[str, ...] | None:
        """Those whose results this run has stored; None if it has stored all, with those for all regions together."""
        if not self.analysis.failed:
            return self.regions or None
        return tuple(sorted(scope for scope in (*self.analysis.analysed, *self.analysis.reused) if scope is not None))

    @property
    def has_problems(self) -> bool:
        return bool(self.intake.refused or self.refused_campaigns or self.analysis.failed or self.press.failed)
