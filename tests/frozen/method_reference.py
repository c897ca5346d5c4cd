"""Makes the method's reference results, and compares today's results with them."""

import json
import sys
import tempfile
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from frozen.fleet import write_fleet
from metrospan.config.loading import load_settings
from metrospan.method import METHOD_VERSION
from metrospan.report_format.format_1 import ROLES
from metrospan.reports.issue.stored_evidence import campaign_evidence, interval_evidence, passport_evidence
from metrospan.reports.pdf.attachments import evidence_files
from metrospan.verify.reference import (
    ARCHIVE,
    CONSTANTS,
    SUBJECT,
    changed_constants,
    named_constants,
    reference_evidence,
    reference_files,
)
from metrospan.verify.table_comparison import table_differences
from metrospan.workspace import Workspace
from support import run


def computed(folder, settings):
    """By the name of its folder in the archive."""
    workspace = Workspace(folder)
    run(folder, settings=settings)
    database = workspace.published_database
    return {
        "intervals": interval_evidence(database, None),
        "passport": passport_evidence(database, "|Drifting|R4"),
        "sampling": campaign_evidence(database, workspace.originals, "filters", settings),
    }


def frozen_version():
    return int(reference_files("method")["version"])


def differences_from_reference(folder):
    """From the files onwards, under the settings as they were, since a default is no part of the method."""
    for name, content in reference_files("files").items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return changed_constants() + [
        difference
        for kind, now in computed(folder, reference_evidence("intervals").settings).items()
        for role in ROLES
        for difference in table_differences(
            getattr(reference_evidence(kind), role), getattr(now, role), role, "today has"
        )
    ]


def freeze(folder):
    write_fleet(folder, n_more_models=30)
    contents = {f"files/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in folder.glob("*/**/*.*")}
    contents["method/version"] = str(METHOD_VERSION).encode()
    contents[f"method/{CONSTANTS}"] = json.dumps(named_constants(), indent=1).encode()
    for kind, evidence in computed(folder, load_settings(folder / "metrospan.toml")).items():
        attached = evidence_files(evidence) | {SUBJECT: evidence.subject.model_dump_json().encode()}
        contents |= {f"{kind}/{name}": content for name, content in attached.items()}
    with ZipFile(str(ARCHIVE), "w") as archive:
        for name, content in sorted(contents.items()):
            archive.writestr(ZipInfo(name), content, ZIP_DEFLATED, 9)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        is_same_method = ARCHIVE.is_file() and frozen_version() >= METHOD_VERSION
        if is_same_method and (found := differences_from_reference(Path(scratch, "frozen"))):
            sys.exit("\n".join([*found, "The results have changed. Raise METHOD_VERSION in method.py first."]))
        freeze(Path(scratch, "new"))
