"""What a run has done, read back from the metadata of its assets."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import dagster as dg

from metrospan.analysis.analyses import Analysis
from metrospan.intake.discovery import OfferedFile
from metrospan.store.loading import Intake
from metrospan.store.raw import stored_files
from metrospan.workspace import Workspace

# Several steps add to these lists.
_COLLECTED = ("problems", "rendered", "not_rendered")


@dataclass(frozen=True)
class RunOutcome:
    """Of all its documents, those in `rendered` were made anew. `settled` is the inbox as the run saw it."""

    workspace: Workspace
    intake: Intake
    settled: dict[str, str]
    analysis: Analysis
    campaigns: list[str]
    reports: list[Path]
    passports: list[Path]
    fix_sheets: list[Path]
    campaign_reports: dict[str, list[Path]]
    sheets: dict[str, list[Path]]
    rendered: list[Path]
    not_rendered: list[str]
    problems: list[str]

    @property
    def has_problems(self) -> bool:
        return bool(self.problems)

    @property
    def is_worth_repeating(self) -> bool:
        """A refused file or campaign would only be refused again."""
        return bool(self.analysis.failed or self.not_rendered)

    @classmethod
    def of(cls, workspace: Workspace, materializations: Iterable[dg.AssetMaterialization]) -> Self:
        facts: dict[str, Any] = {key: [] for key in _COLLECTED}
        for key, entry in (item for each in materializations for item in each.metadata.items()):
            facts[key] = facts[key] + entry.value if key in _COLLECTED else entry.value

        def paths(key: str) -> list[Path]:
            return list(map(Path, facts.get(key, ())))

        def by_campaign(key: str) -> dict[str, list[Path]]:
            return {name: list(map(Path, given)) for name, given in facts.get(key, {}).items()}

        files = {
            fate: [OfferedFile(**file | {"path": Path(file["path"])}) for file in offered]
            for fate, offered in facts.get("files", {}).items()
        }
        analysis = facts.get("analysis", {"row_counts": {}, "analysed": [], "reused": [], "failed": []})
        return cls(
            workspace,
            Intake(stored_files(workspace), **files),
            facts.get("settled", {}),
            Analysis(**analysis | {"failed": dict(analysis["failed"])}),
            facts.get("campaigns", []),
            paths("reports"),
            paths("passports"),
            paths("fix_sheets"),
            by_campaign("campaign_reports"),
            by_campaign("sheets"),
            paths("rendered"),
            facts["not_rendered"],
            facts["problems"],
        )
