"""Putting a rendered report and its workbook into the workspace, and keeping a receipt for it in the store."""

import re
from collections.abc import Mapping
from pathlib import Path

from filelock import FileLock

from metrospan.files import write_file
from metrospan.reports.attachments import MANIFEST, SEAL, WORKBOOK, sha256
from metrospan.reports.document import Rendered
from metrospan.reports.evidence import Subject
from metrospan.reports.paths import revision_path
from metrospan.workspace import Workspace


def issue(workspace: Workspace, subject: Subject, place: Path, rendered: Rendered) -> Path:
    """Returns the PDF's path. If `place` holds other content, this becomes its next revision."""
    workspace.store.mkdir(exist_ok=True)
    # `report` and `passport` may be used during a run.
    with FileLock(workspace.store / "issuing.lock"):
        first = workspace.reports / place
        revision, workbook = _latest_revision(first), rendered.attachments[WORKBOOK]
        while not (
            _is_free(path := revision_path(first, revision), rendered.pdf)
            and _is_free(path.with_suffix(".xlsx"), workbook)
        ):
            revision += 1
        contents = {
            receipt_path(workspace, subject, rendered.attachments): rendered.attachments[MANIFEST],
            path.with_suffix(".xlsx"): workbook,
            path: rendered.pdf,
        }
        for target, content in contents.items():
            if not target.exists():
                write_file(target, content)
    return path


def receipt_path(workspace: Workspace, subject: Subject, attachments: Mapping[str, bytes]) -> Path:
    """Its name stands for all that is attached and drawn. Those on one subject share a folder."""
    report = sha256(subject.model_dump_json().encode())[:16]
    return workspace.receipts / report / f"{sha256(attachments[MANIFEST] + attachments[SEAL])}.json"


def _latest_revision(first: Path) -> int:
    stem, _, ending = first.name.partition(".")
    revised = re.compile(rf"{re.escape(stem)}\.r([0-9]+)\.{re.escape(ending)}")
    matches = (revised.fullmatch(path.name) for path in first.parent.glob("*.r*.pdf"))
    return max((int(match[1]) for match in matches if match), default=1)


def _is_free(path: Path, content: bytes) -> bool:
    return not path.exists() or path.read_bytes() == content
