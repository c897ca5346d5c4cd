"""What was last written to each place under `reports`, so that an unaffected report is not made again."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from metrospan.files import write_file
from metrospan.fingerprint import code_fingerprint
from metrospan.reports.evidence import Evidence, Frames
from metrospan.workspace import Workspace

# They change with any file of any region, and say nothing new about this one.
_OF_THE_RUN = ("sources", "previous_run", "previous_decisions")
# Any new row anywhere moves the pooled model's figures a little. Only what they lead to calls for a new report.
_OF_OTHER_REGIONS = ("regions", "curves", "decision_steps", "factors")
_POOLED = ("recommendations", "due", "workload", "workload_total")
_POOLED_FIGURES = pl.selectors.float() | pl.selectors.by_name("reason", "borrowed_spans", require_all=False)
_DECIDED = ("region", "level", "group_name", "n_spans", "n_failures", "decision", "recommended_days")


class Keys(NamedTuple):
    """Digests of all that a document says about its own subject, and of the part that does not move with the date."""

    content: str
    data: str


@dataclass(frozen=True)
class Ledger:
    """With `across_dates`, a document of an earlier date stands until its data change."""

    workspace: Workspace
    across_dates: bool = False

    def standing(self, place: Path, keys: Keys) -> Path | None:
        """`place` counts from the reports folder, and starts with the date."""
        if self.across_dates and not (self.workspace.reports / place).exists():
            return self._entered(_undated(place), keys.data)
        return self._entered(place, keys.content)

    def enter(self, place: Path, keys: Keys, written: Path) -> None:
        name = written.relative_to(self.workspace.reports).as_posix()
        for slot, key in ((place, keys.content), (_undated(place), keys.data)):
            write_file(self._entry(slot), json.dumps([key, name]).encode())

    def _entered(self, slot: Path, key: str) -> Path | None:
        try:
            entered, name = json.loads(self._entry(slot).read_bytes())
        except (OSError, ValueError):
            return None
        path: Path = self.workspace.reports / name
        return path if entered == key and path.exists() and path.with_suffix(".xlsx").exists() else None

    def _entry(self, slot: Path) -> Path:
        return self.workspace.issued / f"{hashlib.sha256(slot.as_posix().encode()).hexdigest()[:32]}.json"


def keys_of(evidence: Evidence, letterhead: Mapping[str, str]) -> Keys:
    """An interval report's inputs need not be there: its results and its list of files follow them."""
    subject, form = evidence.subject, [evidence.settings.model_dump_json(), letterhead]
    if subject.kind == "sampling":
        data = evidence.inputs | {"sources": evidence.records["sources"]}
        return Keys(digest(evidence.frames, subject.run_id, form), digest(data, form))
    own = {name: frame for name, frame in evidence.frames.items() if name not in _OF_THE_RUN}
    if subject.kind == "passport":
        return Keys(digest(own | evidence.inputs, form), digest(evidence.inputs, form))
    if subject.region is not None:
        own = {name: frame for name, frame in own.items() if name not in _OF_OTHER_REGIONS}
        own |= {name: own[name].drop(_POOLED_FIGURES) for name in _POOLED}
        own["due"] = own["due"].sort("instrument_id")
        own["homogeneity"] = _own_tests(own["homogeneity"])
    data = {"files": own["files"], "decisions": own["recommendations"].select(_DECIDED)}
    return Keys(digest(own, form), digest(data, form))


def digest(frames: Frames, *settings: object) -> str:
    summary = hashlib.sha256(json.dumps([code_fingerprint(), *settings]).encode())
    for name, frame in sorted(frames.items()):
        rows = frame.drop("run_id", strict=False)
        summary.update(f"{name} {rows.columns} {rows.height}".encode())
        if rows.height:
            summary.update(rows.hash_rows(seed=0).to_numpy().tobytes())
    return summary.hexdigest()


def _own_tests(tests: pl.DataFrame) -> pl.DataFrame:
    """Of the comparisons with other regions, only the finding that this one differs."""
    is_within = pl.col("region").is_not_null()
    figures = pl.when(is_within).then(pl.col("expected_failures", "p_value", "pool_p_value")).name.keep()
    own = tests.filter(is_within | ~pl.col("is_alike")).with_columns(figures)
    return own.sort("region", "level", "group_name", "axis", "part")


def _undated(place: Path) -> Path:
    return Path(*place.parts[1:])
