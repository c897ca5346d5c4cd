"""Putting a rendered report and its workbook into the workspace, and keeping a receipt for it in the store."""

import re
from pathlib import Path

from filelock import FileLock

from metrospan.files import write_file
from metrospan.report_format.format_1 import MANIFEST, WORKBOOK, Subject
from metrospan.report_format.reader import receipt_name
from metrospan.reports.document import Rendered
from metrospan.reports.issue.paths import revision_path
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
            workspace.receipts / receipt_name(subject, rendered.attachments): rendered.attachments[MANIFEST],
            path.with_suffix(".xlsx"): workbook,
            path: rendered.pdf,
        }
        for target, content in contents.items():
            if not target.exists():
                write_file(target, content)
    return path


def _latest_revision(first: Path) -> int:
    stem, _, ending = first.name.partition(".")
    revised = re.compile(rf"{re.escape(stem)}\.r([0-9]+)\.{re.escape(ending)}")
    matches = (revised.fullmatch(path.name) for path in first.parent.glob("*.r*.pdf"))
    return max((int(match[1]) for match in matches if match), default=1)


def _is_free(path: Path, content: bytes) -> bool:
    return not path.exists() or path.read_bytes() == content
