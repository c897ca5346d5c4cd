"""Taking offered files into the store: new ones are read, known ones cost only their hash."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.campaign import is_of_a_campaign
from metrospan.intake.discovery import OfferedFile
from metrospan.intake.log_file import read_log
from metrospan.progress import Progress
from metrospan.warehouse.raw import FileRecord, store_file, stored_files
from metrospan.workspace import Workspace

_MISPLACED = "it belongs to a sampling campaign. Put it in that campaign's folder, under sampling/ in the workspace"
_SAME_NAME = (
    "an earlier file of this name still counts. Rows that both hold count once, but a corrected row replaces "
    "the old one only through its certificate number; otherwise run the files into a new workspace"
)


@dataclass
class Intake:
    """What became of each offered file, and every file that is now in the store."""

    stored: dict[str, FileRecord]
    loaded: list[OfferedFile] = field(default_factory=list)
    known: list[OfferedFile] = field(default_factory=list)
    refused: list[OfferedFile] = field(default_factory=list)


def load_files(workspace: Workspace, offered: Sequence[OfferedFile], settings: Settings, progress: Progress) -> Intake:
    """A refused file stores nothing and does not stop the others.

    A stored file keeps the mapping that it was read with, so sources with different settings can share a
    workspace. It is read again when it is offered again with another mapping or default region.
    """
    intake = Intake(stored_files(workspace))
    read_with = settings.model_dump_json(include=READING_SETTINGS, by_alias=True, exclude_defaults=True)
    first_copies: dict[str, OfferedFile] = {}
    for file in offered:
        try:
            content = _content(file)
            digest = hashlib.sha256(content).hexdigest()
            record = FileRecord(
                len(intake.stored) + 1, digest, file.name, file.default_region, file.default_class, read_with
            )
            if earlier := intake.stored.get(digest):
                record = replace(record, file_id=earlier.file_id)
                if file.default_region in (None, earlier.default_region):
                    record = replace(earlier, read_with=read_with)
            if digest in first_copies:
                progress.note(f"{file.path}: the same content as {first_copies[digest].path}; counted once")
            if record == earlier or digest in first_copies:
                intake.known.append(file)
            else:
                progress.step(f"Reading {file.name}")
                log = read_log(content, settings)
                store_file(workspace, record, content, log)
                if not earlier and any(other.file == file.name for other in intake.stored.values()):
                    progress.note(f"{file.path}: {_SAME_NAME}")
                intake.stored[digest] = record
                intake.loaded.append(file)
                for note in log.notes:
                    progress.note(f"{file.path}: {note}")
            first_copies.setdefault(digest, file)
        except RefusedFileError as error:
            intake.refused.append(file)
            progress.problem(f"Refused {file.path}: {_MISPLACED if is_of_a_campaign(file.path) else error}.")
    return intake


def _content(file: OfferedFile) -> bytes:
    try:
        return file.path.read_bytes()
    except OSError as error:
        raise RefusedFileError(f"it cannot be read ({error.strerror})") from None
